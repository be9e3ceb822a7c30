//! How the work is done changes nothing.

use fearless_simd::Level;
use octweave_base::{ErrorKind, Job};
use octweave_iso::{ExtractOptions, Samples, SlabReader, StoredIndex, write_index};
use octweave_volume::{MinMax, SampleType, offset, positions};

use crate::support::{Case, Tape, job, oriented, sweep};

/// A job whose budget leaves room for about so many planes at once.
fn tight(case: &Case, samples: Samples, tree: Option<&MinMax>, planes: u64, threads: usize) -> Job {
    let mut job = job(threads);
    let plane = case.description.plane_bytes() as u64;
    let held = match samples {
        Samples::StoredIndex(_) => threads as u64 * StoredIndex::THREAD_BYTES,
        _ => plane,
    };
    job.memory = job.reserve + held + tree.map_or(0, MinMax::bytes) + (4 + 2 * planes) * plane;
    job
}

#[test]
fn threads_instruction_sets_and_leaves_give_the_same_bytes() {
    let mut levels = vec![Level::new(), Level::baseline()];
    #[cfg(target_arch = "x86_64")]
    levels.extend(
        Level::new()
            .as_sse4_2()
            .map(Level::Sse4_2)
            .into_iter()
            .chain(Level::new().as_avx2().map(Level::Avx2)),
    );
    for seed in 0..220 {
        let (case, close) = (Case::random(seed), seed % 2 == 0);
        let (expected, bytes) = (case.extract(close), case.bytes());
        let (samples, job) = (Samples::Memory(&bytes), job(2 + seed as usize % 4));
        for (level, leaf) in levels.iter().zip([1, 2, 5, 8].into_iter().cycle().skip(seed as usize))
        {
            let request = ExtractOptions { level: *level, ..case.request(close) };
            assert!(case.extract_from(samples, None, &request, &job) == expected, "seed {seed}");
            let slab_reader =
                SlabReader::new(&case.description, samples, None, None, |_| 0, &job).unwrap();
            let (tree, _) = slab_reader.index(leaf, &job).unwrap();
            assert!(
                case.extract_from(samples, Some(&tree), &request, &job) == expected,
                "seed {seed}"
            );
        }
    }
}

#[test]
fn the_memory_order_gives_the_same_triangles() {
    for seed in 0..220 {
        let (mut case, close) = (Case::random(seed), seed % 2 == 0);
        let (expected, counts) = case.extract(close);
        case.description.z_fastest = true;
        let found = case.extract(close);
        assert!((oriented(&found.0), found.1) == (oriented(&expected), counts), "seed {seed}");
    }
}

#[test]
fn slabs_and_pieces_of_any_size_leave_no_seam() {
    let mut spilled = 0;
    for seed in 0..220 {
        let (mut case, close) = (Case::random(seed), seed % 2 == 0);
        case.description.z_fastest = seed % 3 == 0;
        let (expected, tape) = (case.extract(close), Tape(case.bytes()));
        let job = tight(&case, Samples::Stream(&tape), None, seed % 5, 3);
        let slab_reader =
            SlabReader::new(&case.description, Samples::Stream(&tape), None, None, |_| 0, &job)
                .unwrap();
        // The least room that is not refused.
        let found = (10..30)
            .map(|bits| (1 << bits, sweep(&slab_reader, &case.request(close), 1 << bits, &job)))
            .find(|(_, found)| {
                !found.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit)
            });
        let (room, found) = found.unwrap();
        spilled += usize::from(expected.0.bytes() > room);
        assert!(found.unwrap() == expected, "seed {seed}");
    }
    assert!(spilled > 50);
}

#[test]
fn a_stored_index_gives_the_same_bytes_and_any_box_of_it_too() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("index.owv");
    for seed in 0..110 {
        let (mut case, close, mut rng) =
            (Case::random(seed), seed % 2 == 0, fastrand::Rng::with_seed(seed));
        case.description.z_fastest = seed % 3 == 0;
        let (tape, whole) = (Tape(case.bytes()), &case.description);
        let writing = tight(&case, Samples::Stream(&tape), None, rng.u64(..70), 2);
        let slab_reader =
            SlabReader::new(whole, Samples::Stream(&tape), None, None, |_| 0, &writing).unwrap();
        write_index(&slab_reader, rng.usize(1..10), &path, &writing).unwrap();
        let stored = StoredIndex::open(&path, &job(2)).unwrap().unwrap();
        assert_eq!(stored.description, *whole);
        stored.check(&job(2)).unwrap();

        let tree = stored.tree(&job(2)).unwrap();
        let reading = tight(&case, Samples::StoredIndex(&stored), Some(&tree), rng.u64(..70), 2);
        let found = case.extract_from(
            Samples::StoredIndex(&stored),
            Some(&tree),
            &case.request(close),
            &reading,
        );
        assert!(found == case.extract(close), "seed {seed}");

        let low = whole.shape.map(|n| rng.usize(..n - 1));
        let high = [0, 1, 2].map(|a| rng.usize(low[a] + 2..=whole.shape[a]));
        let (part, mut cut) = ([0, 1, 2].map(|a| low[a]..high[a]), case.clone());
        cut.stored = positions(low, high).map(|at| case.stored[offset(whole.shape, at)]).collect();
        cut.description.shape = [0, 1, 2].map(|a| high[a] - low[a]);
        cut.description.placement = whole.placement.cropped(whole.shape, &part);
        for samples in
            [Samples::StoredIndex(&stored), Samples::Memory(&tape.0), Samples::Stream(&tape)]
        {
            let job = tight(&case, samples, Some(&tree), rng.u64(..9), 2);
            let slab_reader =
                SlabReader::new(whole, samples, Some(&tree), Some(part.clone()), |_| 0, &job)
                    .unwrap();
            assert!(
                sweep(&slab_reader, &case.request(close), 1 << 30, &job).unwrap()
                    == cut.extract(close),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn only_the_bricks_beside_the_surface_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("index.owv");
    // The dot's cells are in one brick, and then where eight meet.
    for (dot, bricks) in [
        ([48.0, 80.0, 48.0], 1),
        ([64.0, 32.0, 64.0], 8),
        ([55.0, 80.0, 48.0], 1),
        ([57.0, 80.0, 48.0], 2),
    ] {
        let mut case = Case::of([128, 128, 100], 0.5, |at| f64::from(at == dot));
        case.description.kind = SampleType::U8;
        let (bytes, job) = (case.bytes(), job(2));
        let slab_reader =
            SlabReader::new(&case.description, Samples::Memory(&bytes), None, None, |_| 0, &job)
                .unwrap();
        write_index(&slab_reader, 8, &path, &job).unwrap();
        let stored = StoredIndex::open(&path, &job).unwrap().unwrap();
        let found = case.extract_from(
            Samples::StoredIndex(&stored),
            Some(&stored.tree(&job).unwrap()),
            &case.request(false),
            &job,
        );
        assert_eq!((found.0.triangles.len(), stored.bricks()), (8, [bricks, 64]));
    }
}
