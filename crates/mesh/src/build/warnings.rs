//! Warns of a mesh that is empty, or too coarse to show a shape that should cut it.

use octweave_base::Message;
use octweave_base::text::rounded;

use super::state::Build;
use crate::{Refine, Void};

fn sizes(lengths: &[f64]) -> String {
    Vec::from_iter(lengths.iter().map(|length| rounded(*length, 4))).join(" × ")
}

impl Build<'_> {
    /// All warnings about the finished mesh, which has so many elements.
    pub fn warnings(&self, elements: u64) -> Vec<Message> {
        let mut own = self.source.map_or(Vec::new(), |source| {
            source.warnings(self.domain, self.plan.deepest(self.domain))
        });
        own.extend(self.plan.cuts.iter().filter_map(|cut| self.too_coarse(cut, elements)).take(3));
        if elements == 0 && own.is_empty() {
            own.push("the mesh has no elements, since every leaf is void".into());
        }
        let lists = self.plan.cells.iter().flat_map(|list| list.warnings()).map(Message::from);
        self.plan.warnings.iter().cloned().chain(lists).chain(own).collect()
    }

    /// A leaf is kept or left out by its centre, so a shape between the centres is lost.
    fn too_coarse(&self, cut: &Refine, elements: u64) -> Option<Message> {
        let ([min, max], axes) = (cut.extent()?, self.domain.dimension());
        let level = cut.level_in(self.domain).ok()?.min(self.plan.deepest(self.domain));
        let (cell, origin) = (self.domain.cell_size(level), self.domain.origin());
        let is_between_centres = (0..axes).any(|axis| {
            let [low, high] = [min[axis], max[axis]].map(|x| (x - origin[axis]) / cell[axis] - 0.5);
            low.ceil() > high.floor()
        });
        let is_part = cut.void == Some(Void::Outside);
        if !(is_between_centres && elements > 0 || is_part && elements == 0)
            || cut.misses(self.domain)
        {
            return None;
        }
        let lengths = Vec::from_iter(min.iter().zip(&max).map(|(min, max)| max - min));
        let halvings = (0..axes)
            .map(|axis| (4.0 * cell[axis] / lengths[axis]).log2().ceil())
            .fold(1.0, f64::max);
        let needed = (f64::from(level) + halvings).min(self.domain.max_level().into());
        let effect = if elements == 0 {
            "the mesh has no elements"
        } else {
            "a shape that cuts the mesh may be lost"
        };
        let (shape, cell) = (sizes(&lengths), sizes(&cell[..axes]));
        Some(format!("{effect}: the shape measures {shape}, and holds no centre of the cells at level {level}, which measure {cell}; raise its level to {needed} or more").into())
    }
}
