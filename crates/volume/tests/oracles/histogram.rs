//! Histograms against counting each bin's values.

use std::collections::BTreeMap;

use fastrand::Rng;
use octweave_volume::{Description, Histogram, Sample, Scaling};

use crate::arrays::{Bytes, job};

fn check<T: Sample>(scaling: Scaling, mut sample: impl FnMut(&mut Rng) -> T) -> Histogram {
    // Wide samples need several reads at this size.
    let (mut random, shape) = (Rng::with_seed(5), [50, 40, 35]);
    let samples = Vec::from_iter((0..shape.iter().product()).map(|_: usize| sample(&mut random)));
    let description = Description { scaling, ..Description::new(shape, T::KIND) };
    let found =
        Histogram::of(&description, &Bytes(bytemuck::cast_slice(&samples)), &job()).unwrap();

    let values = || samples.iter().map(|x| x.to_f64() * scaling.slope + scaling.intercept);
    let finite = || values().filter(|x| x.is_finite());
    assert_eq!(found.missing, values().filter(|x| x.is_nan()).count() as u64);
    assert_eq!(found.infinite, values().filter(|x| x.is_infinite()).count() as u64);
    assert_eq!(found.range, Some([f64::min, f64::max].map(|pick| finite().reduce(pick).unwrap())));
    assert!((1..=20).contains(&found.counts.len()));
    assert_eq!(found.counts.iter().sum::<u64>(), finite().count() as u64);
    for (bin, (count, ends)) in found.counts.iter().zip(found.edges.windows(2)).enumerate() {
        let is_last = bin + 1 == found.counts.len();
        let is_in = |x: &f64| (ends[0]..ends[1]).contains(x) || (is_last && *x == ends[1]);
        assert_eq!(*count, finite().filter(is_in).count() as u64);
    }
    let mut labels = BTreeMap::new();
    finite().for_each(|x| *labels.entry(x as i128).or_insert(0) += 1);
    let are_labels = labels.len() <= 128 && finite().all(|x| x.fract() == 0.0);
    assert_eq!(found.labels, are_labels.then_some(labels));
    found
}

#[test]
fn integers_get_bins_of_a_whole_width() {
    assert_eq!(check(Scaling::NONE, |random| random.u8(..)).edges[..3], [0.0, 13.0, 26.0]);
    assert_eq!(check(Scaling::NONE, |random| random.i32(-64..64)).edges[..2], [-64.0, -57.0]);
    check(Scaling::NONE, |random| random.i8(-64..=64));
    check(Scaling { slope: -1.0, intercept: 1024.0 }, |random| random.i16(..));
}

#[test]
fn floats_and_scaled_samples_are_all_counted() {
    check(Scaling { slope: -0.25, intercept: 3.0 }, |random| random.u16(..900));
    check(Scaling::NONE, |_| 2.5f64);
    let found = check(Scaling::NONE, |random| match random.u8(..40) {
        0 => f32::NAN,
        1 => f32::NEG_INFINITY,
        _ => random.f32() * 7.0 - 3.0,
    });
    assert_eq!(found.counts.len(), 20);
}
