//! A page of time series: a row for each station, and a panel for each of three components.

use super::canvas::Figure;
use super::layout::{PageLayout, PlotArea};
use super::marks::{Mark, Page, Style};
use super::text;
use super::ticks::ticks;
use crate::category;

const WIDTH: u32 = 1400;
const EM: f32 = 16.0;

/// The room above and below the panels, and on their left and right.
const MARGINS: [f32; 4] = [4.4 * EM, 4.0 * EM, 8.5 * EM, 7.5 * EM];

/// One row. Its three series share a scale, on which the greatest value fills the row.
pub struct TraceRow<'a> {
    /// What is written on its left, in two lines.
    pub label: [String; 2],
    /// What is written on its right.
    pub note: String,
    /// At even times from 0.
    pub samples: &'a [[f32; 3]],
}

impl Figure {
    /// `headings` are those of the three panels and of the notes.
    pub fn of_traces(title: &str, headings: [&str; 4], duration: f64, rows: &[TraceRow]) -> Self {
        let [top, below, left, beside] = MARGINS;
        let pitch = (900.0 / rows.len() as f32).clamp(2.6 * EM, 9.0 * EM).round();
        let (bottom, right) = (top + pitch * rows.len() as f32, WIDTH as f32 - beside);
        let size = [WIDTH, (bottom + below) as u32];
        let frame = PlotArea { window: [[0.0, 1.0]; 2], corner: [0; 2], size };
        let layout = PageLayout {
            page: size,
            frame,
            em: EM,
            divisor: 1.0,
            units: None,
            label_width: 0.0,
            stretch: None,
        };
        let mut figure = Self {
            layout,
            page: Page { size, frame: [[0; 2], size], inside: Vec::new(), around: Vec::new() },
        };
        figure.text(
            text::fitted(title, 1.15 * EM, WIDTH as f32 - left),
            1.15 * EM,
            [left, 1.8 * EM],
            0.0,
            false,
        );
        figure.text(headings[3].to_owned(), EM, [right + 0.7 * EM, top - 0.6 * EM], 0.0, false);
        let middle = |row: usize| top + (row as f32 + 0.5) * pitch;
        for (number, TraceRow { label: [name, detail], note, .. }) in rows.iter().enumerate() {
            let (x, y) = (left - 0.7 * EM, middle(number));
            figure.text(text::fitted(name, EM, left - EM), EM, [x, y - 0.1 * EM], 1.0, false);
            figure.text(detail.clone(), 0.8 * EM, [x, y + 0.9 * EM], 1.0, false);
            figure.text(note.clone(), 0.9 * EM, [right + 0.7 * EM, y + 0.3 * EM], 0.0, false);
        }
        let width = ((right - left - 4.8 * EM) / 3.0).floor();
        for panel in 0..3 {
            let start = left + panel as f32 * (width + 2.4 * EM);
            figure.border([[start, start + width], [top.round(), bottom.round()]]);
            figure.text(
                headings[panel].to_owned(),
                EM,
                [start + width / 2.0, top - 0.6 * EM],
                0.5,
                false,
            );
            figure.text(
                "time (s)".to_owned(),
                EM,
                [start + width / 2.0, bottom + 3.0 * EM],
                0.5,
                false,
            );
            for (time, label) in ticks([0.0, duration], 6) {
                let x = start + (time / duration) as f32 * width;
                figure.line([[x, bottom], [x, bottom + 0.35 * EM]]);
                figure.text(label, EM, [x, bottom + 1.45 * EM], 0.5, false);
            }
            let place = |(number, row): (usize, &TraceRow)| {
                let points = outline(row.samples, panel, 2 * width as usize).into_iter();
                points
                    .map(|[time, value]| {
                        [start + time * width, middle(number) - 0.47 * pitch * value]
                    })
                    .collect()
            };
            let style =
                Style { stroke: Some((category(1).map(|c| c / 4 * 3), 1.3)), ..Style::default() };
            figure
                .page
                .inside
                .push(Mark::Path { runs: rows.iter().enumerate().map(place).collect(), style });
        }
        figure
    }
}

/// A component's line, with times from 0 to 1 and values from -1 to 1. A long one keeps only the least and
/// the greatest sample in each of so many columns.
fn outline(samples: &[[f32; 3]], component: usize, columns: usize) -> Vec<[f32; 2]> {
    let peak =
        samples.as_flattened().iter().fold(f32::MIN_POSITIVE, |peak, value| peak.max(value.abs()));
    let (stride, mut points) = (samples.len().div_ceil(columns), Vec::new());
    for first in (0..samples.len()).step_by(stride) {
        let by_value =
            |a: &usize, b: &usize| samples[*a][component].total_cmp(&samples[*b][component]);
        let column = first..samples.len().min(first + stride);
        let mut ends = Vec::from_iter(
            column.clone().min_by(by_value).into_iter().chain(column.max_by(by_value)),
        );
        ends.sort_unstable();
        ends.dedup();
        points.extend(
            ends.into_iter()
                .map(|n| [n as f32 / (samples.len() - 1) as f32, samples[n][component] / peak]),
        );
    }
    points
}
