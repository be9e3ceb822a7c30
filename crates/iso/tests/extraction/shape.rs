//! The triangles against plain marching, and the normals against known gradients.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use octweave_base::vector::{Vector, cross, dot, length, scale, sub, unit};
use octweave_surface::{Piece, Points, widen};
use octweave_volume::{Placement, apply, positions};

use crate::oracle::Name;
use crate::support::Case;

/// What a vertex lies on, unless it is inside a cell.
fn name(point: Vector) -> Option<Name> {
    let ends = [point.map(|x| x.floor() as usize), point.map(|x| x.ceil() as usize)];
    ((0..3).filter(|a| ends[0][*a] != ends[1][*a]).count() <= 1).then_some(ends)
}

fn corners(piece: &Piece, triangle: &[u32; 3]) -> [Vector; 3] {
    triangle.map(|vertex| piece.points.get(vertex as usize))
}

fn area_vector(piece: &Piece, triangle: &[u32; 3]) -> Vector {
    let [a, b, c] = corners(piece, triangle);
    scale(cross(sub(b, a), sub(c, a)), 0.5)
}

fn area(piece: &Piece) -> f64 {
    piece.triangles.iter().map(|triangle| length(area_vector(piece, triangle))).sum()
}

fn volume(piece: &Piece) -> f64 {
    piece.triangles.iter().map(|t| dot(corners(piece, t)[0], area_vector(piece, t)) / 3.0).sum()
}

/// The directed edges, none of which may repeat.
fn edges(piece: &Piece) -> BTreeSet<[u32; 2]> {
    let all = piece.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
    let edges: BTreeSet<_> = all.collect();
    assert_eq!(edges.len(), 3 * piece.triangles.len(), "an edge is used twice the same way");
    let sorted: BTreeSet<_> = piece.triangles.iter().map(|t| BTreeSet::from(*t)).collect();
    assert_eq!(sorted.len(), piece.triangles.len(), "a triangle repeats");
    assert!(piece.triangles.iter().all(|triangle| length(area_vector(piece, triangle)) > 0.0));
    assert_eq!(
        piece.triangles.as_flattened().iter().collect::<BTreeSet<_>>().len(),
        piece.points.count()
    );
    assert!(piece.normals.iter().all(|normal| (length(widen(*normal)) - 1.0).abs() < 1e-6));
    edges
}

#[test]
fn triangles_have_the_vertices_and_segments_of_plain_marching() {
    let mut centres = 0;
    for seed in 0..330 {
        let case = Case::random(seed);
        let ((piece, counts), field) = (case.extract(false), case.field());
        let (expected, points) =
            (field.march(), (0..piece.points.count()).map(|n| piece.points.get(n)));
        assert_eq!(counts.active_cells, expected.active_cells, "seed {seed}");
        assert_eq!(counts.edge_vertices, expected.crossings.len() as u64, "seed {seed}");
        let names: Vec<_> = points.clone().map(name).collect();
        assert_eq!(names.iter().flatten().count(), expected.crossings.len(), "seed {seed}");
        centres += names.len() - expected.crossings.len();
        for (name, point) in
            names.iter().zip(points).filter_map(|(name, point)| Some(((*name)?, point)))
        {
            assert!(length(sub(point, expected.crossings[&name])) < 2e-5, "seed {seed}");
        }
        let (edges, mut segments) = (edges(&piece), BTreeMap::new());
        for &[from, to] in &edges {
            let ends = names[from as usize].zip(names[to as usize]);
            let is_flat = |(a, b): &(Name, Name), n: usize| {
                [a[1], b[0], b[1]].iter().all(|at| at[n] == a[0][n])
            };
            match ends.filter(|ends| (0..3).any(|axis| is_flat(ends, axis))) {
                Some((a, b)) => *segments.entry([a.min(b), a.max(b)]).or_default() += 1,
                None => assert!(edges.contains(&[to, from]), "seed {seed}: a hole inside a cell"),
            }
        }
        assert!(segments == expected.segments, "seed {seed}");
    }
    assert!(centres > 100, "the volumes must have loops that need a centre");
}

#[test]
fn caps_cover_the_inside_of_the_border_and_move_nothing() {
    for seed in 0..220 {
        let case = Case::random(seed);
        let ((open, _), (closed, _), expected) =
            (case.extract(false), case.extract(true), case.field().march());
        let edges = edges(&closed);
        assert_eq!(
            closed.points.count(),
            open.points.count() + expected.corners.len(),
            "seed {seed}"
        );
        assert!((area(&closed) - area(&open) - expected.cap_area).abs() < 1e-2, "seed {seed}");
        let all = crate::support::oriented(&closed);
        assert!(crate::support::oriented(&open).iter().all(|one| all.binary_search(one).is_ok()));
        if !case.stored.iter().any(|value| value.is_nan()) {
            assert!(edges.iter().all(|[from, to]| edges.contains(&[*to, *from])), "seed {seed}");
            assert!(closed.triangles.is_empty() || volume(&closed) > 0.0, "seed {seed}");
        }
    }
}

/// The same skewed box as each kind of grid, and mirrored.
fn placements(shape: [usize; 3]) -> Vec<Placement> {
    let uneven =
        shape.map(|size| (0..size).map(|n| n as f64 + 0.3 * (n as f64).sin()).collect::<Vec<_>>());
    let mut all = Vec::new();
    for sign in [1.0, -1.0] {
        let map = [[sign, 0.25, 0.0, 3.0], [0.0, 2.0, 0.5, -7.0], [0.25 * sign, 0.0, 0.75, 1.0]];
        let bent = positions([0; 3], shape).map(|at| {
            let [u, v, w] = at.map(|n| n as f64);
            apply(&map, [u + 0.02 * v * v, v, w + 0.01 * u * v])
        });
        let mut falling = uneven.clone();
        falling[1].reverse();
        all.extend([Placement::Regular(map), Placement::Rectilinear(map, uneven.clone())]);
        all.extend([
            Placement::Rectilinear(map, falling),
            Placement::Curvilinear(Arc::new(bent.collect())),
        ]);
    }
    all
}

#[test]
fn a_linear_field_gives_its_plane_and_its_normal_on_any_grid() {
    let (shape, slope) = ([9, 8, 7], [0.6, -0.48, 0.64]);
    for (placement, z_fastest) in
        placements(shape).iter().flat_map(|one| [(one, false), (one, true)])
    {
        let value = |at: [usize; 3]| dot(placement.point(shape, at), slope);
        let level = value([4, 4, 3]) + 0.123;
        let mut case = Case::of(shape, level, |at| value(at.map(|n| n as usize)));
        (case.description.placement, case.description.z_fastest) = (placement.clone(), z_fastest);
        // Beside NaN the differences are one-sided, and still exact.
        case.stored[3 + 9 * (4 + 8 * 3)] = f64::NAN;
        let (piece, _) = case.extract(false);
        assert!(piece.triangles.len() > 50);
        for n in 0..piece.points.count() {
            assert!((dot(piece.points.get(n), slope) - level).abs() < 2e-3);
            assert!(dot(widen(piece.normals[n]), slope) < -0.999999, "{placement:?}");
        }
        let facing =
            piece.triangles.iter().map(|triangle| unit(area_vector(&piece, triangle)).unwrap());
        assert!(facing.map(|normal| dot(normal, slope)).all(|cosine| cosine < -0.8));
    }
}

#[test]
fn a_sphere_has_radial_normals_and_its_volume() {
    let centre = [14.3, 15.1, 13.8];
    let (piece, _) =
        Case::of([30, 31, 29], -144.0, |at| -dot(sub(at, centre), sub(at, centre))).extract(false);
    for n in 0..piece.points.count() {
        assert!(
            dot(widen(piece.normals[n]), unit(sub(piece.points.get(n), centre)).unwrap())
                > 0.999999
        );
    }
    assert!((volume(&piece) / (4.0 / 3.0 * std::f64::consts::PI * 1728.0) - 1.0).abs() < 0.01);
}

#[test]
fn without_a_gradient_the_triangles_give_the_normal() {
    // Central differences see nothing of slabs that are one sample thick.
    let (piece, _) = Case::of([3, 3, 9], 0.5, |[_, _, z]| z % 2.0).extract(false);
    for n in 0..piece.points.count() {
        let up = if piece.points.get(n)[2] % 2.0 > 1.0 { 1.0 } else { -1.0 };
        assert_eq!(piece.normals[n], [0.0, 0.0, up]);
    }
    assert_eq!(piece.points.count(), 72);
}

#[test]
fn infinite_samples_and_far_grids_keep_their_vertices_apart() {
    let mut case =
        Case::of(
            [3, 3, 3],
            0.0,
            |at| if at == [1.0; 3] { f64::INFINITY } else { f64::NEG_INFINITY },
        );
    assert!((volume(&case.extract(false).0) - 1.0 / 6.0).abs() < 1e-9);
    case = Case::of([3, 3, 3], 1.0, |at| f64::from(at == [1.0; 3]));
    assert!(matches!(case.extract(false).0.points, Points::Single(_)));
    case.description.placement = Placement::aligned([500_000.0, 6_000_000.0, 0.0], [0.5; 3]);
    let (piece, _) = case.extract(false);
    assert_eq!((edges(&piece).len(), matches!(piece.points, Points::Double(_))), (24, true));
}
