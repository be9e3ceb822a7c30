use octweave_base::vector::{Vector, add, dot, scale, sub};
use octweave_surface::fixtures::{ball, contour, job};
use octweave_volume::{Anatomy, Description, Leaves, Placement, SampleType, positions};

use super::*;
use crate::{Index, Slab, Threshold};

const VIEW: View = View {
    width: 80,
    height: 60,
    azimuth: 30.0,
    elevation: 20.0,
    zoom: 1.0,
    center: None,
    has_legend: false,
};
const ZERO: Threshold = Threshold::Value(0.0);

/// Casts rays through a field, in slabs of so many layers, each with its own index.
fn cast(
    (description, view): (&Description, &View),
    field: impl Fn(Vector) -> f64,
    (threshold, close): (Threshold, bool),
    thickness: usize,
) -> Picture {
    let (mut picture, job) = (Picture::new(description, view).unwrap(), job(2));
    let [columns, rows, count] = description.stored_shape();
    for start in (0..count - 1).step_by(thickness) {
        let layers = start..(count - 1).min(start + thickness);
        let planes = start.saturating_sub(1)..count.min(layers.end + 2);
        let point = |at| description.placement.point(description.shape, description.reorder(at));
        let places = positions([0, 0, planes.start], [columns, rows, planes.end]);
        let samples: Vec<f64> = places.map(|at| field(point(at))).collect();
        let bytes = bytemuck::cast_slice(&samples);
        let mut leaves = Leaves::new(SampleType::F64, [columns, rows, planes.len()], 3).unwrap();
        leaves.add(0, bytes, 1, &job.progress("", 0)).unwrap();
        let tree = leaves.finish(1).unwrap().0;
        let index = Some(Index { tree: &tree, shift: [0, 0, -(planes.start as isize)] });
        let slab = Slab { description, layers, planes, bytes, index };
        picture.cast(&slab, &[threshold], close, &job).unwrap();
    }
    picture
}

fn cube() -> Description {
    Description::new([25; 3], SampleType::F64)
}

/// The first sample of each pixel.
fn samples() -> impl Iterator<Item = [usize; 2]> {
    positions([0; 3], [80, 60, 1]).map(|[x, y, _]| [2 * x, 2 * y])
}

fn pixels(picture: &Picture) -> Vec<u8> {
    picture.pixels(&Default::default(), 1, &job(2)).unwrap()
}

/// Checks every sample that is not near the outline against a true ball.
fn check_ball(picture: &Picture, centre: Vector, radius: f64, [slack, cosine]: [f64; 2]) {
    let middle = picture.camera.project(centre);
    let rim = sub(picture.camera.project(add(centre, [radius, 0.0, 0.0])), middle);
    let (radius, mut seen) = (dot(rim, rim).sqrt(), 0);
    for at in samples() {
        let [x, y] = [0, 1].map(|axis| (at[axis] as f64 + 0.5 - middle[axis]) / radius);
        if x.hypot(y) > 1.0 + slack {
            assert!(picture.depth_buffer.hit(at).is_none());
        } else if x.hypot(y) < 0.85 {
            let (hit, normal) =
                (picture.depth_buffer.hit(at).unwrap(), [x, y, -(1.0 - x * x - y * y).sqrt()]);
            assert!((hit.depth - add(middle, scale(normal, radius))[2]).abs() < slack * radius);
            assert!(dot(hit.normal, normal) > cosine && !hit.is_back);
            seen += 1;
        }
    }
    assert!(seen > 125);
}

#[test]
fn a_ball_is_round_on_any_grid() {
    let sheared = [[-1.0, 0.2, 0.0, 22.0], [0.0, 0.1, 0.9, 0.0], [0.1, 1.2, 0.0, -3.0]];
    let uneven =
        |n: usize| (0..n).map(|i| 24.0 * (i as f64 / (n - 1) as f64).powf(1.3)).collect::<Vec<_>>();
    let axes = [uneven(25), uneven(22).into_iter().rev().collect(), uneven(27)];
    for placement in [Placement::Regular(sheared), Placement::from_axes(axes)] {
        for (z_fastest, azimuth, elevation) in
            [(false, 30.0, 20.0), (true, 200.0, -50.0), (true, 0.0, 90.0), (false, 0.0, 0.0)]
        {
            let description = Description {
                shape: [25, 22, 27],
                z_fastest,
                placement: placement.clone(),
                ..cube()
            };
            let scene = (&description, &View { azimuth, elevation, ..VIEW });
            let [whole, slabs] =
                [99, 4].map(|thickness| cast(scene, ball([12.0; 3], 8.5), (ZERO, true), thickness));
            check_ball(&whole, [12.0; 3], 8.5, [0.02, 0.995]);
            assert!(pixels(&whole) == pixels(&slabs));
        }
    }
}

#[test]
fn interpolated_pixels_do_not_depend_on_the_slabs() {
    let scene = (&cube(), &View { width: 301, height: 203, zoom: 2.0, ..VIEW });
    let [whole, slabs] =
        [99, 4].map(|thickness| cast(scene, ball([12.0; 3], 8.5), (ZERO, true), thickness));
    assert!(whole.first_step == 4 && pixels(&whole) == pixels(&slabs));
}

#[test]
fn labels_and_ties_leave_no_holes() {
    let field = |point| if ball([12.0; 3], 10.0)(point) > 0.0 { 7.0 } else { 3.0 };
    for threshold in [Threshold::label(7), Threshold::Value(7.0)] {
        check_ball(
            &cast((&cube(), &VIEW), field, (threshold, false), 5),
            [12.0; 3],
            10.0,
            [0.35, 0.7],
        );
    }
}

#[test]
fn triangles_look_like_rays() {
    for centre in [[12.0; 3], [12.0, 12.0, 20.0]] {
        let mut drawn = Picture::new(&cube(), &VIEW).unwrap();
        let mut surface = contour(24, [0.0; 3], ball(centre, 10.0));
        surface.smooth(2, &job(1)).unwrap();
        drawn.draw(&surface, &job(3)).unwrap();
        let rays = pixels(&cast((&cube(), &VIEW), ball(centre, 10.0), (ZERO, false), 99));
        let unlike = pixels(&drawn).into_iter().zip(&rays).filter(|(a, b)| a.abs_diff(**b) > 12);
        assert!(unlike.count() < rays.len() / 100 && rays.iter().any(|byte| *byte > 200));
    }
}

#[test]
fn caps_hide_the_inside_and_gaps_show_it() {
    let backs = |field: &dyn Fn(Vector) -> f64, close| {
        let picture = cast((&cube(), &VIEW), field, (ZERO, close), 4);
        samples().filter(|at| picture.depth_buffer.hit(*at).is_some_and(|hit| hit.is_back)).count()
    };
    let cut = ball([12.0, 2.0, 20.0], 9.0);
    assert!(backs(&cut, false) > 500 && backs(&cut, true) == 0);
    assert!(backs(&|p| if p[1] < 10.0 { f64::NAN } else { ball([12.0; 3], 9.0)(p) }, true) > 500);
}

#[test]
fn a_patient_faces_the_camera() {
    for (space, anterior) in [(Anatomy::Ras, 1.0), (Anatomy::Lps, -1.0)] {
        let camera =
            Picture::new(&Description { space: Some(space), ..cube() }, &VIEW).unwrap().camera;
        assert!(
            camera.rotate([0.0, anterior, 0.0])[2] < -0.7
                && camera.rotate([0.0, 0.0, 1.0])[1] < -0.9
        );
    }
    assert!(Picture::new(&cube(), &View { width: 0, ..VIEW }).is_err());
}
