use std::collections::HashSet;
use std::f64::consts::PI;

use octweave_base::ErrorKind;
use octweave_base::vector::{Vector, add, cross, dot, length, sub, unit};
use octweave_volume::SampleType;

use super::sheet::positions;
use crate::fixtures::{ball, contour, job};
use crate::measure::hash;
use crate::{Piece, Surface, widen};

const HOME: Vector = [0.0; 3];
const UTM: Vector = [500_000.0, 4_000_000.0, 100.0];

fn volume(surface: &Surface) -> f64 {
    surface.measure(&job(2)).unwrap().volume.unwrap()
}

/// Checks that a surface is manifold, and returns its open edges and Euler characteristic.
fn topology(surface: &Surface) -> (usize, i64) {
    let (mut edges, mut faces) = (HashSet::new(), HashSet::new());
    let check = |piece: &Piece, _| {
        for &[a, b, c] in &piece.triangles {
            assert!([[a, b], [b, c], [c, a]].into_iter().all(|edge| edges.insert(edge)));
            assert!(faces.insert([a.min(b).min(c), a ^ b ^ c, a.max(b).max(c)]));
            let [a, b, c] = [a, b, c].map(|vertex| piece.points.get(vertex as usize));
            assert!(length(cross(sub(b, a), sub(c, a))) > 0.0);
        }
        Ok(())
    };
    surface.for_each(check).unwrap();
    let open = edges.iter().filter(|[a, b]| !edges.contains(&[*b, *a])).count();
    (open, (surface.vertices() + surface.triangles()) as i64 - (edges.len() + open) as i64 / 2)
}

fn noise(seed: u32, is_closed: bool) -> impl Fn(Vector) -> f64 {
    move |point| match is_closed && point.iter().any(|x| *x == 0.0 || *x == 18.0) {
        true => -1.0,
        false => (hash(seed, dot(point, [1.0, 32.0, 1024.0]) as u32) % 5) as f64 - 2.0,
    }
}

#[test]
fn the_outer_shell_stays_though_a_cavity_has_more_triangles() {
    for (centre, is_open) in [([16.0; 3], false), ([16.0, 16.0, 12.0], true)] {
        let body = ball(centre, 14.5);
        let comb = |p: Vector| (-ball(centre, 11.0)(p)).max(p[0] % 2.0 - 0.5).max(p[1] % 2.0 - 0.5);
        let cavity =
            |p: Vector| comb(p).min((-ball(centre, 11.0)(p)).max((p[2] - centre[2]).abs() - 0.5));
        let field = |p| body(p).min(4.0 * cavity(p)).max(ball([3.0, 3.0, 29.0], 1.5)(p));
        let (mut surface, alone) = (contour(32, UTM, field), contour(32, UTM, &body));
        assert!(surface.triangles() > 2 * alone.triangles() + 1000);
        assert_eq!(surface.keep_largest_component(&job(2)).unwrap(), 2);
        assert_eq!(surface.counts(), alone.counts());
        assert_eq!(topology(&surface).0 > 0, is_open);
    }
}

#[test]
fn a_flat_sheet_beats_a_speck() {
    let mut surface = contour(12, HOME, |p| (2.5 - p[2]).max(ball([6.0, 6.0, 8.0], 1.5)(p)));
    assert_eq!(surface.keep_largest_component(&job(1)).unwrap(), 1);
    assert!((surface.measure(&job(1)).unwrap().area - 144.0).abs() < 1e-6);
}

#[test]
fn smoothing_rounds_a_label_and_keeps_volumes() {
    for (radius, origin) in [(0.5, HOME), (2.2, HOME), (10.2, UTM)] {
        let field = ball([12.0; 3], radius);
        for mut surface in [contour(24, origin, &field), contour(24, origin, |p| field(p).signum())]
        {
            let before = volume(&surface);
            surface.smooth(30, &job(2)).unwrap();
            let area = surface.measure(&job(1)).unwrap().area;
            assert!((volume(&surface) / before - 1.0).abs() < 1e-3, "{radius}");
            assert_eq!(topology(&surface), (0, 2));
            if radius > 10.0 {
                assert!(area < 1.02 * (36.0 * PI * before * before).cbrt(), "{area}");
                let piece = surface.take(0, 1).unwrap();
                let radial = |n| unit(sub(piece.points.get(n), add(origin, [12.0; 3]))).unwrap();
                let cosines = || (0..piece.own).map(|n| dot(radial(n), widen(piece.normals[n])));
                assert!(cosines().all(|cosine| cosine > 0.7));
                assert!(cosines().sum::<f64>() > 0.98 * piece.own as f64);
            }
        }
    }
}

#[test]
fn smoothed_noise_keeps_its_volume_and_has_no_flat_triangle() {
    let mut surface = contour(18, HOME, noise(5, true));
    let before = (volume(&surface), topology(&surface));
    surface.smooth(40, &job(2)).unwrap();
    assert!((volume(&surface) / before.0 - 1.0).abs() < 1e-3);
    assert_eq!(topology(&surface), before.1);
}

#[test]
fn smoothing_leaves_borders_and_caps() {
    let dome = |p| ball([10.0, 10.0, 2.0], 7.2)(p).signum();
    let mut capped = contour(20, [0.0, 0.0, -1.5], |p| if p[2] < 2.0 { -1.0 } else { dome(p) });
    capped.set_cap_planes(&octweave_volume::Description::new([21; 3], SampleType::U8));
    for mut surface in [contour(20, HOME, dome), capped] {
        let mut floor = || {
            let piece = surface.take(0, 1).unwrap();
            let points = positions(&piece);
            surface.push(piece, false).unwrap();
            surface.smooth(10, &job(2)).unwrap();
            points.into_iter().partition::<Vec<_>, _>(|point| point[2] <= 0.0)
        };
        let (before, after) = (floor(), floor());
        assert!(before.0.len() > 20 && before.0 == after.0 && before.1 != after.1);
    }
}

#[test]
fn a_decimated_ball_is_still_round() {
    for origin in [HOME, UTM] {
        let mut surface = contour(32, origin, ball([16.0; 3], 14.0));
        let before = volume(&surface);
        assert!((surface.decimate(0.05, &job(2)).unwrap() - 0.05).abs() < 1e-3);
        assert!((volume(&surface) / before - 1.0).abs() < 0.01);
        assert_eq!(topology(&surface), (0, 2));
        let depth = ball(add(origin, [16.0; 3]), 14.0);
        assert!(positions(&surface.take(0, 1).unwrap()).into_iter().all(|p| depth(p).abs() < 0.15));
    }
}

#[test]
fn decimated_noise_keeps_its_topology() {
    for (seed, ratio) in [(1, 0.5), (2, 0.25), (3, 1e-9), (4, 1e-9)] {
        let make = || contour(18, if seed < 3 { UTM } else { HOME }, noise(seed, seed % 2 == 1));
        let (mut surface, mut again) = (make(), make());
        let (open, euler) = topology(&surface);
        let reached = surface.decimate(ratio, &job(3)).unwrap();
        assert!(reached < ratio.max(0.3) + 0.001, "{reached}");
        let after = topology(&surface);
        assert_eq!((after.0 > 0, after.1), (open > 0, euler));
        let mut piece = again.take(0, 1).unwrap();
        piece.triangles.reverse();
        again.push(piece, false).unwrap();
        again.decimate(ratio, &job(1)).unwrap();
        assert!(surface.take(0, 1).unwrap() == again.take(0, 1).unwrap());
    }
}

#[test]
fn a_decimated_square_keeps_its_corners() {
    let mut surface = contour(20, HOME, |p| 2.5 - p[2]);
    assert!(surface.decimate(0.01, &job(1)).unwrap() < 0.011);
    assert!((surface.measure(&job(1)).unwrap().area - 400.0).abs() < 1e-6);
}

#[test]
fn a_refusal_leaves_the_surface_whole() {
    let (mut surface, mut small) = (contour(8, HOME, ball([4.0; 3], 3.0)), job(1));
    let before = volume(&surface);
    small.memory = small.reserve + 1000;
    assert_eq!(surface.smooth(1, &small).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(surface.decimate(f64::NAN, &small).unwrap_err().kind(), ErrorKind::Argument);
    assert_eq!(volume(&surface), before);
}
