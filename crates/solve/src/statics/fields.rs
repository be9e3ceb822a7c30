//! Brings the results to the first rank, one field at a time, in the database's order.

use bytemuck::{Pod, Zeroable};
use octweave_base::Result;
use octweave_base::vector::Vector;

use super::apply::to_modes;
use super::grid::HANGS;
use super::model::Specimen;
use super::team::{PIECE, Team};
use crate::operator::links::deliver;

/// One field, for all of a mesh's nodes or elements. What was left out of the solve has zeros.
#[derive(Clone, Copy)]
pub enum Values<'a> {
    /// By node.
    Nodes(&'a [f64]),
    /// By element.
    Elements(&'a [f32]),
}

/// Takes a field with its name. Only the first rank's is called.
pub type Sink<'a> = &'a mut dyn FnMut(&str, Values) -> Result<()>;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct NodeValue {
    id: u64,
    value: f64,
}

/// The gradient of each component at an element's centre, along the body's axes.
pub(super) fn gradients<const C: usize>(
    specimen: &Specimen,
    vector: &[f64],
    element: usize,
) -> [Vector; C] {
    let corners =
        specimen.grid.corners[element].map(|node| specimen.grid.nodes.value::<C>(vector, node));
    let edge = 4.0 * f64::from(specimen.edge(element));
    std::array::from_fn(|c| {
        let modes = to_modes(corners.map(|values| values[c]));
        [0, 1, 2].map(|axis| modes[1 << axis] / (edge * specimen.edges[axis]))
    })
}

/// What `value` gives for each of a specimen's elements.
pub(super) fn for_elements<T: Copy + Default + Send>(
    specimen: &Specimen,
    team: &Team,
    value: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let mut all = vec![T::default(); specimen.rows.len()];
    team.each(all.chunks_mut(PIECE).enumerate(), |_, (piece, values)| {
        (piece * PIECE..).zip(values).for_each(|(element, own)| *own = value(element));
    });
    all
}

/// All ranks call each method.
pub(super) struct Fields<'a, 'b> {
    pub specimen: &'a Specimen<'a>,
    pub team: &'a Team,
    pub sink: Sink<'b>,
}

impl Fields<'_, '_> {
    fn to_first<T: Pod>(&self, own: Vec<T>) -> Vec<T> {
        let mut lists = vec![Vec::new(); self.specimen.group().size];
        lists[0] = own;
        deliver(self.specimen.group(), lists)
    }

    fn hand_over(&mut self, name: &str, values: Values) -> Result<()> {
        let group = self.specimen.group();
        group.agree(if group.rank == 0 { (self.sink)(name, values) } else { Ok(()) })
    }

    /// A field on the nodes, from each one's number in the grid.
    pub fn on_nodes(&mut self, name: &str, value: &dyn Fn(u32) -> f64) -> Result<()> {
        let Specimen { ids, store, .. } = self.specimen;
        let nodes = (0..).zip(&ids[0]).chain((HANGS..).zip(&ids[1]));
        let own = nodes.map(|(node, id)| NodeValue { id: *id, value: value(node) + 0.0 });
        let mut all =
            vec![
                0.0;
                if self.specimen.group().rank == 0 { store.counts().nodes as usize } else { 0 }
            ];
        self.to_first(own.collect())
            .into_iter()
            .for_each(|NodeValue { id, value }| all[id as usize] = value);
        self.hand_over(name, Values::Nodes(&all))
    }

    /// A field on the elements, with `absent` for those that were left out.
    fn with_absent(
        &mut self,
        name: &str,
        absent: f32,
        value: &(dyn Fn(usize) -> f64 + Sync),
    ) -> Result<()> {
        let Specimen { rows, share, .. } = self.specimen;
        let mut own = vec![absent; (share.elements.end - share.elements.start) as usize];
        let values = for_elements(self.specimen, self.team, |element| value(element) as f32 + 0.0);
        rows.iter().zip(values).for_each(|(row, value)| own[*row as usize] = value);
        self.hand_over(name, Values::Elements(&self.to_first(own)))
    }

    pub fn on_elements(&mut self, name: &str, value: &(dyn Fn(usize) -> f64 + Sync)) -> Result<()> {
        self.with_absent(name, 0.0, value)
    }

    /// The field that marks the elements that were left out.
    pub fn left_out(&mut self) -> Result<()> {
        self.with_absent("left_out", 1.0, &|_| 0.0)
    }
}
