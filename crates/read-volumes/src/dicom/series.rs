//! Sorts slices into volumes, and each volume's slices into a grid.

use std::collections::HashSet;

use octweave_base::text::rounded;
use octweave_base::vector::{Vector, cross, dot, length, scale, sub, unit};
use octweave_base::{Error, Message, Result, message, option};
use octweave_volume::Placement;

use super::slice::Slice;
use crate::header::{AXES, affine};

/// Slices closer than this, in millimetres, are at one position.
const SAME_POSITION: f64 = 1e-4;
/// The fraction of a step by which a slice may be off a regular grid, since positions are written
/// rounded.
const SPACING_TOLERANCE: f64 = 0.01;

fn belong_together(a: &Slice, b: &Slice) -> bool {
    let is_parallel = (0..2).all(|n| length(sub(a.directions[n], b.directions[n])) < 1e-3);
    let [p, q] = [a, b].map(|slice| slice.spacing.unwrap_or([1.0; 2]));
    (&a.series.uid, a.series.segment, a.pixels.format)
        == (&b.series.uid, b.series.segment, b.pixels.format)
        && is_parallel
        && (0..2).all(|n| (p[n] / q[n] - 1.0).abs() < 1e-3)
}

/// Groups slices into volumes, and names each by its series number, with a suffix where several
/// share one.
pub(super) fn volumes(slices: Vec<Slice>) -> Result<(Vec<String>, Vec<Vec<Slice>>)> {
    let mut volumes: Vec<Vec<Slice>> = Vec::new();
    for slice in slices {
        match volumes.iter_mut().rfind(|volume| belong_together(&volume[0], &slice)) {
            Some(volume) => volume.push(slice),
            None => volumes.push(vec![slice]),
        }
        if volumes.len() > 4096 {
            return Err(
                Error::limit("the images make over 4,096 volumes").with_hint("name fewer files")
            );
        }
    }
    volumes.sort_by_key(|volume| {
        (volume[0].series.number.parse::<i64>().ok(), volume[0].series.segment)
    });
    let numbers: Vec<_> = volumes.iter().map(|volume| &volume[0].series.number).collect();
    let name = |(n, number): (usize, &&String)| {
        let count = |among: &[&String]| among.iter().filter(|other| *other == number).count();
        let shown = if number.is_empty() { "series" } else { number };
        if count(&numbers) == 1 {
            shown.to_owned()
        } else {
            format!("{shown}.{}", count(&numbers[..=n]))
        }
    };
    Ok((numbers.iter().enumerate().map(name).collect(), volumes))
}

fn normal(slice: &Slice) -> Vector {
    unit(cross(slice.directions[0], slice.directions[1])).unwrap_or(AXES[2])
}

/// Groups slices by position, in ascending order along their normal. Every position gets the same
/// number of slices, one for each frame.
pub(super) fn stack(mut slices: Vec<Slice>, warnings: &mut Vec<Message>) -> Vec<Vec<Slice>> {
    let (count, mut seen, normal) = (slices.len(), HashSet::new(), normal(&slices[0]));
    let key = |slice: &Slice| {
        (slice.identity.clone(), slice.position.map(|p| p.map(f64::to_bits)), slice.order)
    };
    slices.retain(|slice| {
        slice.identity.0.is_empty() || slice.position.is_none() || seen.insert(key(slice))
    });
    if slices.len() < count {
        warnings.push(format!("{} copies of slices are left out", count - slices.len()).into());
    }
    if slices.iter().any(|slice| slice.position.is_none()) {
        slices.sort_by_key(|slice| slice.order[3]);
        warnings.push(message![
            format!(
                "the slices have no positions, so they are stacked by their numbers, {} mm apart; ",
                slices[0].thickness
            ),
            option("spacing"),
            " gives another step"
        ]);
        let step = scale(normal, slices[0].thickness);
        (0..).zip(&mut slices).for_each(|(n, slice)| slice.position = Some(scale(step, n.into())));
    }
    let height = |slice: &Slice| dot(slice.position.unwrap_or_default(), normal);
    slices.sort_by(|a, b| height(a).total_cmp(&height(b)));
    let mut levels: Vec<Vec<Slice>> = Vec::new();
    for slice in slices {
        match levels.last_mut() {
            Some(level) if height(&slice) - height(&level[0]) < SAME_POSITION => level.push(slice),
            _ => levels.push(vec![slice]),
        }
    }
    let frames = levels.iter().map(Vec::len).min().unwrap_or(1);
    let extra: usize = levels.iter().map(|level| level.len() - frames).sum();
    if extra > 0 {
        warnings.push(
            format!("{extra} slices repeat the position of an earlier one, and are left out")
                .into(),
        );
    }
    for level in &mut levels {
        level.sort_by_key(|slice| slice.order);
        level.truncate(frames);
    }
    levels
}

/// The grid through sorted slices. A tilted gantry shears it.
pub(super) fn placement(slices: &[Slice], warnings: &mut Vec<Message>) -> Result<Placement> {
    let (first, count) = (&slices[0], slices.len());
    let origin = first.position.unwrap_or_default();
    let offsets: Vec<_> =
        slices.iter().map(|s| sub(s.position.unwrap_or_default(), origin)).collect();
    let spacing = first.spacing.unwrap_or([1.0; 2]);
    if first.spacing.is_none() {
        warnings.push(message![
            "the slices have no pixel spacing; ",
            option("spacing"),
            " gives one"
        ]);
    }
    if slices.iter().any(|slice| slice.is_step_assumed) {
        warnings.push(message![
            "no step between the frames is given, so it is 1; ",
            option("spacing"),
            " gives another"
        ]);
    }
    let step = match count {
        1 => scale(normal(first), first.thickness),
        _ => offsets[count - 1].map(|x| x / (count - 1) as f64),
    };
    let map = affine(
        [scale(first.directions[0], spacing[0]), scale(first.directions[1], spacing[1]), step],
        origin,
    );
    let places: Vec<_> =
        offsets.iter().map(|offset| dot(*offset, step) / dot(step, step)).collect();
    let off_line =
        offsets.iter().zip(&places).map(|(offset, at)| length(sub(*offset, scale(step, *at))));
    let off_line = off_line.fold(0.0, f64::max);
    if off_line > 0.5 * spacing[0].abs().min(spacing[1].abs()) {
        return Err(Error::input(format!(
            "the slices do not lie along a line: one is {} mm off it",
            rounded(off_line, 3)
        )));
    }
    if (0..).zip(&places).all(|(n, at)| (at - f64::from(n)).abs() <= SPACING_TOLERANCE) {
        return Ok(Placement::Regular(map));
    }
    let gaps = || places.windows(2).map(|pair| (pair[1] - pair[0]) * length(step));
    let [least, most] =
        [gaps().fold(f64::MAX, f64::min), gaps().fold(0.0, f64::max)].map(|x| rounded(x, 4));
    warnings.push(format!("the slices are unevenly spaced, from {least} to {most} mm, so the grid is rectilinear; some may be missing").into());
    let [columns, rows] =
        first.pixels.format.size.map(|size| (0..size).map(|n| n as f64).collect());
    Ok(Placement::Rectilinear(map, [columns, rows, places]))
}
