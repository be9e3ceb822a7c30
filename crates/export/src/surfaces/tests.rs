use octweave_base::{Job, Resources};
use octweave_surface::{Piece, Points, Surface, narrow};

use super::SurfaceFormat::{Glb, Obj, Ply, Stl, Vtp};
use super::output::SurfaceWriter;
use super::*;

const UTM: [f64; 3] = [500_000.0, 4_000_000.0, 100.0];

fn job(threads: usize) -> Job {
    Job::new(&Resources::new().threads(threads)).unwrap()
}

/// Two sheets of tetrahedra. Each has a face and three vertices in the piece after its others.
fn tetrahedra(count: usize, origin: [f64; 3], resident: bool) -> Surface {
    let mut surface = Surface::new(vec![1.0, 2.5], origin == UTM, true, &job(1));
    for sheet in 0..2 {
        let corner = |n: usize, corner: usize| {
            let mut point = [origin[0] + n as f64, origin[1] + sheet as f64, origin[2]];
            point.iter_mut().skip(corner).take(1).for_each(|x| *x += 0.0625);
            point
        };
        let bases: Vec<_> = (0..3 * count).map(|n| corner(n / 3, n % 3)).collect();
        let all = (0..count).map(|n| corner(n, 3)).chain(bases.clone()).collect();
        let sides = (0..count as u32).flat_map(|n| {
            [[1, 0], [2, 1], [0, 2]]
                .map(|[a, b]| [n, count as u32 + 3 * n + a, count as u32 + 3 * n + b])
        });
        let lids = (0..count as u32).map(|n| [3 * n, 3 * n + 1, 3 * n + 2]);
        let parts: [(Vec<_>, _, _); 2] =
            [(all, count, sides.collect()), (bases, 3 * count, lids.collect())];
        for (points, own, triangles) in parts {
            let normals = vec![[0.0, 0.0, 1.0]; points.len()];
            let points = match surface.is_double {
                true => Points::Double(points),
                false => Points::Single(points.into_iter().map(narrow).collect()),
            };
            surface
                .push(
                    Piece { sheet, points, own, normals, triangles, ..Piece::default() },
                    resident,
                )
                .unwrap();
        }
    }
    surface
}

fn written(surface: &Surface, format: SurfaceFormat, threads: usize) -> (Vec<u8>, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("surface");
    let warnings = write(surface, &path, format, &job(threads)).unwrap();
    (
        std::fs::read(path).unwrap(),
        Vec::from_iter(
            warnings.iter().map(|warning| warning.spelled(&octweave_base::message::Plain)),
        )
        .join("\n"),
    )
}

#[test]
fn measures_lose_nothing_far_from_the_origin() {
    let measures = tetrahedra(5000, UTM, false).measure(&job(3)).unwrap();
    assert!((measures.volume.unwrap() * 6.0 * 4096.0 - 10_000.0).abs() < 1e-3);
    assert!((measures.area * 512.0 / (3.0 + 3f64.sqrt()) - 10_000.0).abs() < 1e-6);
    assert_eq!(measures.bounds, Some([UTM, [504_999.062_5, 4_000_001.062_5, 100.0625]]));
}

#[test]
fn bytes_depend_on_neither_threads_nor_spilling() {
    let surfaces = [true, false].map(|resident| tetrahedra(9000, [0.0; 3], resident));
    for format in [Ply, Stl, Obj, Glb, Vtp] {
        assert!(written(&surfaces[0], format, 4) == written(&surfaces[1], format, 1));
    }
}

#[test]
fn losses_are_warned_of() {
    let mut surface = tetrahedra(2, UTM, true);
    let warnings = written(&surface, Stl, 1).1;
    assert!(warnings.contains("merges vertices") && warnings.contains("no labels"));
    assert!(!warnings.contains("`close(true)`"));
    assert!(written(&surface, Glb, 1).1.contains("metres are assumed"));
    surface.units = Some("mm".into());
    assert_eq!([Ply, Obj, Glb, Vtp].map(|format| written(&surface, format, 1).1), [""; 4]);
    let mut piece = surface.take(1, 1).unwrap();
    piece.triangles.pop();
    surface.push(piece, true).unwrap();
    assert!(written(&surface, Stl, 1).1.contains("`close(true)`"));
}

#[test]
fn units_cannot_leave_their_comment() {
    let mut surface = tetrahedra(0, UTM, true);
    surface.units = Some("-->\nend_header\\".into());
    let comment = r"units: \u{2d}\u{2d}\u{3e}\u{a}end\u{5f}header\u{5c}";
    for format in [Ply, Stl, Obj, Vtp] {
        assert!(String::from_utf8_lossy(&written(&surface, format, 1).0).contains(comment));
    }
    assert_eq!(written(&surface, Stl, 1).0.len(), 84);
}

#[test]
fn wide_vtp_arrays_fill_the_lengths_that_they_declare() {
    let (surface, job) = (tetrahedra(3, UTM, true), job(1));
    let file = tempfile::NamedTempFile::new().unwrap();
    vtp::write_with(&surface, &mut SurfaceWriter::new(file.as_file(), &surface, &job), true)
        .unwrap();
    let bytes = std::fs::read(file.path()).unwrap();
    let mut rest = &bytes[bytes.windows(2).position(|pair| pair == b"\n_").unwrap() + 2..];
    for _ in 0..6 {
        rest = &rest[8 + u64::from_le_bytes(*rest.first_chunk().unwrap()) as usize..];
    }
    assert_eq!(rest, b"\n</AppendedData>\n</VTKFile>\n");
}
