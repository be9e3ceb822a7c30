//! The two pictures of a wave simulation: the shaking map and the seismograms.

use std::f64::consts::TAU;

use octweave_base::Result;
use octweave_base::text::{grouped, rounded};
use octweave_plot::{Colormap, ColourScale, Figure, FigureOptions, Style, TraceRow};
use octweave_solve::waves::{Motion, Seismogram};

/// The most stations that a picture has room to name.
const NAMED: usize = 30;

/// The unit in which a velocity reads best, and its size.
fn unit(velocity: f64) -> (&'static str, f64) {
    let all = [("m/s", 1.0), ("cm/s", 1e-2), ("mm/s", 1e-3), ("µm/s", 1e-6), ("nm/s", 1e-9)];
    all.into_iter().find(|(_, size)| velocity >= *size).unwrap_or(all[0])
}

/// The peak velocity at a place: bilinear where there is ground all round, and else the nearest point's.
fn peak_at(motion: &Motion, place: [f64; 2]) -> f64 {
    let (grid, values) = (motion.grid, &motion.peaks[0]);
    let at = [0, 1].map(|axis| {
        ((place[axis] - grid.coordinate(axis, 0)) / grid.step)
            .clamp(0.0, (grid.shape[axis] - 1) as f64)
    });
    let value = |x: f64, y: f64| f64::from(values[y as usize * grid.shape[0] + x as usize]);
    let along_x = |y: f64| {
        value(at[0].floor(), y) * (1.0 - at[0].fract()) + value(at[0].ceil(), y) * at[0].fract()
    };
    let blended =
        along_x(at[1].floor()) * (1.0 - at[1].fract()) + along_x(at[1].ceil()) * at[1].fract();
    if blended.is_nan() { value(at[0].round(), at[1].round()) } else { blended }
}

/// The peak horizontal velocity, with the sources and the stations.
pub(super) fn map(motion: &Motion) -> Result<Figure> {
    let grid = motion.grid;
    let window = [0, 1].map(|axis| {
        [
            grid.coordinate(axis, 0) - grid.step / 2.0,
            grid.coordinate(axis, grid.shape[axis]) - grid.step / 2.0,
        ]
    });
    let (axes, title) =
        (["x".to_owned(), "y".to_owned()], "Peak horizontal ground velocity".to_owned());
    let mut figure = Figure::new(&FigureOptions {
        window,
        axes,
        units: Some("m".to_owned()),
        size: None,
        title,
        has_bar: true,
    })?;
    let greatest = motion.peaks[0].iter().fold(0.0, |greatest, peak| peak.max(greatest)).into();
    let ((units, size), frame) = (unit(greatest), figure.frame());
    let scale = ColourScale::Range(
        [0.0, if greatest > 0.0 { greatest / size } else { 1.0 }],
        Colormap::Magma,
    );
    let pixels = (0..frame.size[1] as usize)
        .flat_map(|row| (0..frame.size[0] as usize).map(move |column| frame.centre(column, row)));
    figure.image(pixels.map(|place| scale.colour(peak_at(motion, place) / size)).collect());
    figure.colour_bar(&scale, &format!("PGV ({units})"));
    // A mark whose corners take turns with some radii, in pixels.
    let mark = |[x, y]: [f64; 2], corners: usize, radii: &[f64]| {
        let corner = |n: usize| {
            let ((east, north), radius) =
                ((TAU * n as f64 / corners as f64).sin_cos(), radii[n % radii.len()]);
            [x + east * radius * frame.pixel()[0], y + north * radius * frame.pixel()[1]]
        };
        Vec::from_iter((0..corners).map(corner))
    };
    let outlined = |fill| Style { fill: Some(fill), stroke: Some(([20; 3], 1.2)), is_closed: true };
    for epicentre in
        motion.event.epicentres.iter().step_by(motion.event.epicentres.len().div_ceil(2000))
    {
        figure.path(
            [mark(*epicentre, 4, &[1.5])],
            Style { stroke: None, ..outlined([110, 220, 255]) },
        );
    }
    figure.path(
        [mark([motion.event.hypocentre[0], motion.event.hypocentre[1]], 10, &[15.0, 6.0])],
        outlined([110, 220, 255]),
    );
    let is_few = motion.seismograms.len() <= NAMED;
    for Seismogram { station, .. } in &motion.seismograms {
        let place = [station.position[0], station.position[1]];
        figure.path([mark(place, 3, &[if is_few { 9.0 } else { 5.0 }])], outlined([255; 3]));
        if is_few {
            figure.tag(place, &station.name);
        }
    }
    Ok(figure)
}

/// The stations' velocities, nearest first. Of many, an even choice is shown.
pub(super) fn seismograms(motion: &Motion) -> Option<Figure> {
    let (samples, source) = (motion.seismograms.first()?.velocity.len(), motion.event.hypocentre);
    let distance = |Seismogram { station, .. }: &Seismogram| {
        (station.position[0] - source[0]).hypot(station.position[1] - source[1])
    };
    let mut sorted = Vec::from_iter(&motion.seismograms);
    sorted.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    let count = sorted.len().min(NAMED);
    let row = |number: usize| {
        let seismogram = sorted[number * (sorted.len() - 1) / (count - 1).max(1)];
        let peak = seismogram
            .velocity
            .as_flattened()
            .iter()
            .fold(0.0, |peak, value| value.abs().max(peak))
            .into();
        let away = match distance(seismogram) {
            metres @ ..1000.0 => format!("{} m", rounded(metres, 3)),
            metres => format!("{} km", rounded(metres / 1000.0, 3)),
        };
        let ((units, size), label) = (unit(peak), [seismogram.station.name.clone(), away]);
        TraceRow {
            label,
            note: format!("{} {units}", rounded(peak / size, 3)),
            samples: &seismogram.velocity,
        }
    };
    let chosen = if count < sorted.len() {
        format!("{count} of {} stations", grouped(sorted.len() as u64))
    } else {
        "the stations".to_owned()
    };
    let title =
        format!("Velocity at {chosen}, by distance from the epicentre; each row has its own scale");
    let headings = ["x (east)", "y (north)", "z (up)", "peak"];
    Some(Figure::of_traces(
        &title,
        headings,
        motion.time_step * (samples - 1) as f64,
        &Vec::from_iter((0..count).map(row)),
    ))
}
