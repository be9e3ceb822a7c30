//! The min-max octree against a plain scan of the samples under each node.

use std::array::from_fn;

use fastrand::Rng;
use octweave_volume::{Leaves, MinMax, Sample, f16, offset, positions};

use crate::arrays::job;

/// The least and greatest of the values that are not NaN.
fn range(values: &[f64]) -> Option<[f64; 2]> {
    let present = || values.iter().copied().filter(|value| !value.is_nan());
    Some([present().reduce(f64::min)?, present().reduce(f64::max)?])
}

/// What a node over these values must hold.
fn bounds(values: &[f64]) -> [f64; 2] {
    match range(values) {
        None => [f64::INFINITY, f64::NEG_INFINITY],
        Some(_) if values.iter().any(|value| value.is_nan()) => [f64::NEG_INFINITY, f64::INFINITY],
        Some(range) => range,
    }
}

fn check<T: Sample>(mut sample: impl FnMut(&mut Rng, [usize; 3]) -> T) {
    let (mut random, job) = (Rng::with_seed(4), job());
    // The widths reach each vector size of the scan.
    for shape in [[1, 1, 1], [9, 17, 12], [17, 1, 9], [37, 6, 5], [70, 9, 4], [131, 4, 10]] {
        let samples = Vec::from_iter(positions([0; 3], shape).map(|at| sample(&mut random, at)));
        let values = Vec::from_iter(samples.iter().map(|sample| sample.to_f64()));
        for leaf in [1, 2, 3, 8] {
            let mut leaves = Leaves::new(T::KIND, shape, leaf).unwrap();
            let planes = random.usize(1..=shape[2]);
            for (n, slab) in samples.chunks(planes * shape[0] * shape[1]).enumerate() {
                let progress = job.progress("read", 0);
                leaves.add(n * planes, bytemuck::cast_slice(slab), 2, &progress).unwrap();
            }
            let (tree, found) = leaves.finish(2).unwrap();
            assert_eq!(found, range(&values));
            assert_eq!(tree.shape(tree.height()), [1; 3]);
            assert_eq!(tree.bytes(), MinMax::bytes_for(T::KIND, tree.shape(0)));
            for height in 0..=tree.height() {
                let side = leaf << height;
                assert_eq!(tree.shape(height), shape.map(|n| n.div_ceil(side)));
                for node in positions([0; 3], tree.shape(height)) {
                    let high = from_fn(|a| shape[a].min((node[a] + 1) * side + 1));
                    let under = positions(node.map(|n| n * side), high);
                    let under = Vec::from_iter(under.map(|at| values[offset(shape, at)]));
                    let found = tree.bounds::<T>(height, node).map(T::to_f64);
                    assert_eq!(found, bounds(&under), "{shape:?} {leaf} {height} {node:?}");
                }
            }
        }
    }
}

#[test]
fn nodes_bound_integers() {
    check(|random, _| random.u8(..));
    check(|random, _| random.i16(..));
    check(|random, _| random.u32(..));
    check(|random, _| random.i64(..) >> 12);
}

#[test]
fn nodes_bound_floats_and_flag_nan() {
    // Some planes and one corner are all NaN, and a few other samples are too.
    let float = |random: &mut Rng, [x, y, z]: [usize; 3]| {
        let is_missing = (3..7).contains(&z) || (x > 20 && y < 3) || random.u8(..) == 0;
        if is_missing { f32::NAN } else { random.f32() - 0.5 }
    };
    check(float);
    check(|random, at| f16::from_f32(float(random, at)));
    check(|random, at| f64::from(float(random, at)));
}
