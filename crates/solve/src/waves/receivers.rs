//! Records the motion at a chunk's stations and at its points of the map.

use std::ops::Range;

use octweave_base::pages::prefetch;
use octweave_base::vector::Matrix;

use super::spots::Spot;
use crate::operator::families::Families;
use crate::operator::lanes::Node;
use crate::operator::nodes::Numbering;

/// Nodes are prefetched this many weights before they are used.
const LOOKAHEAD: usize = 24;

/// Spots as weighted sums of a chunk's nodes.
#[derive(Default)]
pub(super) struct Taps {
    /// Each spot's owner, and its entries in `weights`.
    spots: Vec<(u32, Range<u32>)>,
    weights: Vec<(u16, f32)>,
}

impl Taps {
    pub fn new(spots: &[Spot], families: &Families, numbering: &Numbering) -> Self {
        let mut taps = Self::default();
        for spot in spots {
            let start = taps.weights.len() as u32;
            numbering.interpolate(families, spot.element(), spot.within(), &mut |node, weight| {
                taps.weights.push((node, weight as f32))
            });
            taps.spots.push((spot.owner, start..taps.weights.len() as u32));
        }
        taps.spots.shrink_to_fit();
        taps.weights.shrink_to_fit();
        taps
    }

    pub fn owners(&self) -> impl ExactSizeIterator<Item = u32> + '_ {
        self.spots.iter().map(|(owner, _)| *owner)
    }

    /// The nodes and the weights of each spot.
    pub fn weights(&self) -> impl Iterator<Item = &[(u16, f32)]> {
        self.spots.iter().map(|(_, at)| &self.weights[at.start as usize..at.end as usize])
    }

    /// At each spot, the displacement and its change in the last step.
    pub fn values(&self, nodes: &[Node], momenta: &[Node]) -> impl Iterator<Item = [[f32; 3]; 2]> {
        self.spots.iter().map(|(_, entries)| {
            for (node, _) in
                self.weights.iter().skip(entries.start as usize + LOOKAHEAD).take(entries.len())
            {
                prefetch(nodes, usize::from(*node));
                prefetch(momenta, usize::from(*node));
            }
            let [mut displacement, mut change] = [[0.0; 3]; 2];
            for (node, weight) in &self.weights[entries.start as usize..entries.end as usize] {
                let (node, momentum) = (nodes[usize::from(*node)], momenta[usize::from(*node)]);
                for c in 0..3 {
                    displacement[c] += weight * node[c];
                    change[c] += weight * (node[3] * momentum[c]);
                }
            }
            [displacement, change]
        })
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.spots[..]) + size_of_val(&self.weights[..])
    }
}

/// What a chunk has recorded, in the solver's scale. A *change* is that of the displacement in one step.
#[derive(Default)]
pub(super) struct Receivers {
    pub stations: Taps,
    /// For each step and then each station: the displacement after the step, and the change in it.
    pub traces: Vec<[[f32; 3]; 2]>,
    pub map: Taps,
    pub peaks: Vec<Peaks>,
}

/// What is kept of the horizontal motion at a point of the map.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Peaks {
    /// The greatest squares so far: of the change, of its difference between samples, and of the
    /// displacement.
    pub squares: [f64; 3],
    /// The change at the last sample, along the world's x and y.
    pub last: [f64; 2],
}

impl Receivers {
    pub fn new(stations: Taps, map: Taps) -> Self {
        Self { stations, traces: Vec::new(), peaks: vec![Peaks::default(); map.spots.len()], map }
    }

    pub fn record_stations(&mut self, nodes: &[Node], momenta: &[Node]) {
        self.traces.extend(self.stations.values(nodes, momenta));
    }

    /// `axes` are the body's.
    pub fn record_map(&mut self, axes: &Matrix, nodes: &[Node], momenta: &[Node]) {
        let horizontal = |vector: [f32; 3]| {
            [0, 1].map(|world| {
                (0..3).map(|axis| axes[axis][world] * f64::from(vector[axis])).sum::<f64>()
            })
        };
        for (peaks, [displacement, change]) in
            self.peaks.iter_mut().zip(self.map.values(nodes, momenta))
        {
            let [x, y] = horizontal(change);
            let vectors =
                [[x, y], [x - peaks.last[0], y - peaks.last[1]], horizontal(displacement)];
            for (greatest, [x, y]) in peaks.squares.iter_mut().zip(vectors) {
                *greatest = greatest.max(x * x + y * y);
            }
            peaks.last = [x, y];
        }
    }

    /// The memory that it takes without its traces.
    pub fn bytes(&self) -> usize {
        self.stations.bytes() + self.map.bytes() + size_of_val(&self.peaks[..])
    }
}
