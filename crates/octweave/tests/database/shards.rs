//! A folder of shards through the library, and batches of points that are large enough to sweep.

use octweave::{Database, Domain, ErrorKind, Mesher, Octant, Resources, Rule, VelocityModel};

fn basin(fmax: f64) -> Mesher<'static> {
    let model = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/basin.nc");
    Mesher::from_model(&VelocityModel::new(model, fmax)).unwrap()
}

#[test]
fn shards_are_edited_only_after_a_merge() {
    let folder = tempfile::tempdir().unwrap();
    let [path, one] = ["a", "one"].map(|name| folder.path().join(name));
    let square = Domain::new(&[0.0; 2], &[1.0; 2], &[1; 2]).unwrap();
    let mesher = |level| Mesher::new(square.clone()).refine(Rule::everywhere(level)).shards(true);
    let built = mesher(7).build(&path).unwrap();
    let mut sharded = Database::open(&path).unwrap();
    assert_eq!((built.shards(), sharded.summary().format_version()), (Some(1), 2));
    let refusal = sharded.transaction().map(drop).unwrap_err();
    assert!(refusal.kind() == ErrorKind::Input && refusal.hint().unwrap().contains("merge"));

    // An open database outlives its folder.
    mesher(2).build(&path).unwrap();
    let merged = sharded.merge(&one).unwrap();
    assert_eq!((merged.digest(), merged.shards()), (built.digest(), None));
    let mut database = Database::open(&one).unwrap();
    let mut edit = database.transaction().unwrap();
    edit.subdivide(Octant::new([5, 5, 0], 7)).unwrap();
    edit.commit().unwrap();
    assert_eq!(database.summary().elements(), (1 << 14) + 3);
    database.check().unwrap();
}

#[test]
fn a_large_batch_agrees_with_one_search_for_each_point() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(6));
    let path = folder.path().join("a");
    // Many lie on faces, where a void sends the search back to an earlier block. Some lie outside,
    // and a quarter in one place.
    let points = Vec::from_iter((0..140_000).map(|n| {
        let share = [0; 3].map(|_| match n % 4 {
            0 => 0.3,
            1 => random.f64() * 1.1,
            _ => f64::from(random.u8(..=64)) / 64.0,
        });
        [2e4 * share[0], 2e4 * share[1], -1e4 * share[2]]
    }));
    for shards in [false, true] {
        let is_void = |cell: Octant| cell.index().iter().sum::<u32>() % 3 == 0;
        basin(0.25).void(is_void).shards(shards).build(&path).unwrap();
        let open =
            || Database::open(&path).unwrap().resources(&Resources::new().threads(3)).unwrap();
        let (hits, single) = (open().search_points(&points).unwrap(), open());
        let (columns, mut found) = (hits.columns(), 0);
        for (n, point) in points.iter().enumerate() {
            assert_eq!(hits.get(n), single.search_point(*point).unwrap());
            let vs = hits.get(n).map_or(Some(0.0), |record| record.values()[1].as_f64());
            assert_eq!(columns[1].get(n).unwrap().as_f64(), vs);
            found += usize::from(hits.element(n).is_some());
        }
        assert!((70_000..135_000).contains(&found), "{found}");
    }
}
