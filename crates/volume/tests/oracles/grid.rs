//! Axes, tiles, interpolation and minima against formulas on a plain array.

use std::array::from_fn;

use fastrand::Rng;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use octweave_volume::{
    Axis, AxisPosition, BadSamples, Families, Grid, Minima, TileReader, positions, survey,
};

use crate::arrays::{Array, job};

fn load(array: &Array, resident: bool) -> Grid {
    let job = job();
    Grid::load(array, array.shape, resident, 1 << 20, &job, &job.progress("read", 0)).unwrap()
}

/// Calls `check` on grids that end before, on and after a tile's border, in memory and on disk.
fn for_each_grid(mut check: impl FnMut(&mut Rng, &Array, &Grid)) {
    let mut random = Rng::with_seed(1);
    for shape in [[2, 2, 2], [17, 16, 18], [50, 3, 33], [35, 40, 37]] {
        for (resident, fits_f32) in [(true, false), (false, false), (false, true)] {
            let value = |_| 1.0 + if fits_f32 { random.u16(..).into() } else { random.f64() };
            let array = Array { shape, values: (0..shape.iter().product()).map(value).collect() };
            check(&mut random, &array, &load(&array, resident));
        }
    }
}

/// Rising positions within `width` of each other, in samples. Many lie on sample planes.
fn coordinates<const N: usize>(random: &mut Rng, samples: usize, width: usize) -> [f64; N] {
    let start = random.usize(..samples);
    let mut eighths = from_fn(|_| (8 * start + random.usize(..=8 * width)).min(8 * (samples - 1)));
    eighths.sort_unstable();
    eighths.map(|n| n as f64 / 8.0)
}

fn place(x: f64) -> AxisPosition {
    AxisPosition { sample: x as usize, share: x.fract() }
}

/// The sum of the samples around a point, weighted by their hat functions.
fn trilinear(array: &Array, point: [f64; 3]) -> f64 {
    let weight = |at: [usize; 3]| (0..3).map(move |a| 1.0 - (point[a] - at[a] as f64).abs());
    positions(point.map(|x| x as usize), point.map(|x| x.ceil() as usize + 1))
        .map(|at| weight(at).product::<f64>() * array.at(at))
        .sum()
}

/// The least value over the crossings of a box's faces and the sample planes inside it.
fn minimum(array: &Array, ends: [[f64; 2]; 3]) -> f64 {
    let stops = ends.map(|[low, high]| {
        let planes = (low.ceil() as usize..=high as usize).map(|n| n as f64);
        Vec::from_iter(planes.chain([low, high]))
    });
    positions([0; 3], stops.each_ref().map(Vec::len))
        .map(|at| trilinear(array, from_fn(|a| stops[a][at[a]])))
        .fold(f64::INFINITY, f64::min)
}

fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-10 * expected.abs(), "{found} is not {expected}");
}

#[test]
fn an_axis_locates_what_was_interpolated_and_clamps_the_rest() {
    let mut random = Rng::with_seed(2);
    for count in 2..40 {
        let stops = Vec::from_iter((0..count).map(|n| n as f64 + 0.9 * random.f64() - 7.0));
        let axis = Axis::new(stops.clone()).unwrap();
        for (sample, pair) in stops.windows(2).enumerate() {
            let share = 0.01 + 0.98 * random.f64();
            let found = axis.locate(pair[0] + share * (pair[1] - pair[0]));
            assert_eq!((found.sample, found.above()), (sample, sample + 1));
            assert_close(found.share, share);
            assert_eq!(axis.locate(pair[1]), AxisPosition::at(sample + 1));
            assert!(axis.locate(pair[1].next_down()).share < 1.0);
        }
        assert_eq!(
            [-1e9, 1e9].map(|x| axis.locate(x)),
            [AxisPosition::at(0), AxisPosition::at(count - 1)]
        );
    }
    for bad in [vec![1.0], vec![1.0, 1.0], vec![2.0, 1.0], vec![0.0, f64::INFINITY]] {
        assert!(Axis::new(bad).is_err());
    }
}

#[test]
fn tiles_give_back_the_samples() {
    for_each_grid(|random, array, grid| {
        let (mut tiles, mut out) = (TileReader::new(grid, 8), Vec::new());
        for _ in 0..20 {
            let low = array.shape.map(|n| random.usize(..n));
            let high: [usize; 3] = from_fn(|a| random.usize(low[a] + 1..=array.shape[a]));
            tiles.copy(&from_fn(|a| low[a]..high[a]), &mut out);
            assert!(out.iter().copied().eq(positions(low, high).map(|at| array.at(at))));
            let point = array.shape.map(|n| coordinates::<1>(random, n, 1)[0]);
            let corner = |c: usize| from_fn(|a| [point[a], point[a].ceil()][c >> a & 1] as usize);
            assert_eq!(tiles.corners(point.map(place)), from_fn(|c| array.at(corner(c))));
        }
        tiles.check().unwrap();
    });
}

#[test]
fn a_family_is_interpolated_trilinearly() {
    for_each_grid(|random, array, grid| {
        let mut tiles = TileReader::new(grid, 8);
        for round in 0..300 {
            let at = array.shape.map(|n| coordinates::<2>(random, n, [1, 20][round % 2]));
            let [x, y, z] = from_fn(|axis| at[axis].map(|x| grid.address(axis, place(x))));
            let found = dispatch!(Level::new(), simd => {
                tiles.family(simd, [&x, &y, &z]).map(|half| half.to_array())
            });
            for (child, value) in found.as_flattened().iter().enumerate() {
                assert_close(*value, trilinear(array, from_fn(|a| at[a][child >> a & 1])));
            }
        }
    });
}

#[test]
fn many_families_at_once_get_the_bits_of_each_alone() {
    for_each_grid(|random, array, grid| {
        let (mut tiles, mut all, mut found) =
            (TileReader::new(grid, 8), Families::default(), [[0.0; 8]; Families::MOST]);
        for width in [1, 20] {
            // A few places on each axis, so that families share cells.
            let places: [[_; 4]; 3] = from_fn(|axis| {
                from_fn(|_| {
                    grid.address_pair(
                        axis,
                        coordinates(random, array.shape[axis], width).map(place),
                    )
                })
            });
            let chosen: [_; Families::MOST] =
                from_fn(|_| places.each_ref().map(|own| &own[random.usize(..4)]));
            all.clear();
            chosen.iter().for_each(|pairs| all.push(*pairs));
            dispatch!(Level::new(), simd => all.interpolate(simd, &mut tiles, &mut found));
            for (pairs, values) in chosen.iter().zip(found) {
                let alone = dispatch!(Level::baseline(), simd => {
                    tiles.family(simd, pairs.map(|pair| &pair.addresses)).map(|half| half.to_array())
                });
                assert_eq!(values, alone.as_flattened());
            }
        }
    });
}

#[test]
fn the_minima_of_a_brick_are_those_of_its_boxes() {
    for_each_grid(|random, array, grid| {
        let mut minima = Minima::new(TileReader::new(grid, 8));
        for width in [1, 3, 8, 16, 30].repeat(3) {
            let at = array.shape.map(|n| coordinates::<5>(random, n, width));
            let borders = at.map(|axis| axis.map(place));
            let found = dispatch!(Level::new(), simd => {
                let all = minima.of_brick(simd, &borders, |_| true, [0.0, f64::INFINITY]);
                all.map(|layer| layer.map(|row| row.to_array()))
            });
            for cell in positions([0; 3], [4; 3]) {
                let ends = from_fn(|a| [at[a][cell[a]], at[a][cell[a] + 1]]);
                assert_close(found[cell[2]][cell[1]][cell[0]], minimum(array, ends));
            }
        }
    });
}

#[test]
fn a_minimum_is_exact_between_floor_and_ceiling_and_on_the_right_side_beyond() {
    for_each_grid(|random, array, grid| {
        let mut minima = Minima::new(TileReader::new(grid, 8));
        for round in 0..20 {
            let ends = array.shape.map(|n| coordinates::<2>(random, n, 40));
            let ends = if round == 0 { array.shape.map(|n| [0.0, (n - 1) as f64]) } else { ends };
            let (expected, places) = (minimum(array, ends), ends.map(|axis| axis.map(place)));
            let mut search = |limits: [f64; 2]| {
                let limits = limits.map(|factor| factor * expected);
                dispatch!(Level::new(), simd => minima.of_box(simd, &places, limits))
            };
            assert_close(search([0.9, 1.1]), expected);
            assert!(search([1.1, 1.2]) < 1.1 * expected);
            assert!(search([0.8, 0.9]) >= 0.9 * expected);
        }
    });
}

#[test]
fn bad_samples_count_once_even_on_the_borders_of_tiles() {
    let (mut random, shape) = (Rng::with_seed(3), [33, 20, 18]);
    let value = |_| if random.u8(..50) == 0 { f64::NAN } else { random.f64() - 0.02 };
    let array = Array { shape, values: (0..shape.iter().product()).map(value).collect() };
    let scan = |is_bad: fn(f64) -> bool| {
        let bad = Vec::from_iter(positions([0; 3], shape).filter(|at| is_bad(array.at(*at))));
        (bad[0], bad.len() as u64)
    };
    let (grid, summary) = (load(&array, true), |flaw: BadSamples| (flaw.sample, flaw.count));
    assert_eq!(grid.missing.map(summary), Some(scan(f64::is_nan)));
    assert_eq!(grid.not_positive.map(summary), Some(scan(|value| value <= 0.0)));
    let range = [f64::min, f64::max].map(|pick| array.values.iter().copied().fold(f64::NAN, pick));
    assert_eq!(grid.bounds(), range);
    let found = survey(&array, shape, &job()).unwrap();
    assert_eq!((found.range, found.missing), (Some(range), scan(f64::is_nan).1));
}
