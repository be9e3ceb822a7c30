//! Cuts one block's elements into cells, whose nodes have numbers of the block's own.

use octweave_base::{Result, Sections};
use octweave_mesh::SURFACE;
use octweave_store::DecodedBlock;
use octweave_tree::Cell;
use rustc_hash::FxHashMap;

use super::numbering::Node;
use super::templates::{Outer, Template};
use crate::batch::{Batch, Beyond, Cells, Face, Order, Task};
use crate::frame::Frame;
use crate::neighbours::{Neighbours, OUTSIDE, SPLIT, VOID, stepped};
use crate::patterns::Pattern;
use crate::quality::Cosines;

/// One block on its way to the sink.
#[derive(Default)]
pub(super) struct Piece {
    pub block: DecodedBlock,
    pub nodes: Vec<Node>,
    pub ids: Vec<u64>,
    pub batch: Batch,
    pub sections: Sections,
    /// In the lattice's unit cubes.
    pub volume: f64,
}

/// One thread's state.
pub(super) struct Cutter<'a> {
    task: Task<'a>,
    frame: &'a Frame,
    neighbours: Neighbours<'a>,
    templates: FxHashMap<Pattern, std::sync::Arc<Template>>,
    numbers: FxHashMap<u128, u32>,
    pub cosines: Cosines,
}

impl<'a> Cutter<'a> {
    pub fn new(task: Task<'a>, frame: &'a Frame) -> Self {
        let (templates, numbers, cosines) = Default::default();
        Self { task, frame, neighbours: Neighbours::new(task.store), templates, numbers, cosines }
    }

    /// The block's number for a node of a leaf.
    #[inline]
    fn node(&mut self, leaf: Cell, (place, is_middle): ([u8; 3], bool), piece: &mut Piece) -> u64 {
        let Self { task, frame, numbers, .. } = self;
        let (space, is_flat) = (task.store.space(), frame.domain.dimension() == 2);
        // In quarters of the deepest cells. A flat mesh's layer has one thickness on all levels.
        let shift = |axis| if is_flat && axis == 2 { 0 } else { space.max_level() - leaf.level };
        let ticks =
            [0, 1, 2].map(|a| (4 * u64::from(leaf.index[a]) + u64::from(place[a])) << shift(a));
        let key = u128::from(ticks[0]) | u128::from(ticks[1]) << 40 | u128::from(ticks[2]) << 80;
        let number = numbers.entry(key).or_insert_with(|| {
            let (level, range) = (space.max_level(), &piece.block.block.range);
            let code = |back: u64| {
                let index =
                    |a: usize| (ticks[a].saturating_sub(back) / 4).min(space.last(level)[a].into());
                space.key(Cell { index: [0, 1, 2].map(|a| index(a) as u32), level }).code()
            };
            let mut point = frame.domain.point(leaf.octant(), place.map(|n| f64::from(n) / 4.0));
            point[2] += if is_flat { f64::from(place[2]) / 4.0 * frame.thickness() } else { 0.0 };
            piece.nodes.push(Node {
                key,
                point,
                is_apart: is_middle && task.cells == Cells::Simplices(Order::MiddlesApart),
                may_be_old: code(1) < range.start,
                until: Some(code(0)).filter(|code| *code >= range.end),
            });
            piece.nodes.len() as u32 - 1
        });
        u64::from(*number)
    }

    /// What is beyond a face of the leaf in a row.
    fn beyond(
        &mut self,
        leaf: Cell,
        row: usize,
        face: &Outer,
        block: &DecodedBlock,
    ) -> Result<Beyond> {
        let (Self { task, frame, .. }, side) = (&*self, face.side);
        if side >= 2 * frame.domain.dimension() {
            return Ok(Beyond::Flat);
        }
        let (named, frame) = (task.named, *frame);
        let set = match self.neighbours.across(leaf, side)?[face.eighth] {
            VOID if !frame.is_past_end(stepped(leaf, side), side / 2) => SURFACE,
            VOID | OUTSIDE => frame.sets[side],
            other => return Ok(Beyond::Cell(other)),
        };
        let centre = frame.domain.point(leaf.octant(), face.centre);
        Ok(Beyond::Boundary(set, named.find(centre, set, named.object(block, row, side))))
    }

    /// Adds the leaf's faces that the batch lists. A face between polyhedra belongs to the lower one.
    fn add_faces(
        &mut self,
        leaf: Cell,
        row: usize,
        template: &Template,
        piece: &mut Piece,
    ) -> Result<()> {
        let (is_polyhedron, mut found) = (self.task.cells == Cells::Polyhedra, Vec::new());
        let may_be_open = |side| matches!(self.neighbours.beside(side), VOID | OUTSIDE | SPLIT);
        if !is_polyhedron && !(0..2 * self.frame.domain.dimension()).any(may_be_open) {
            return Ok(());
        }
        for face in &template.faces {
            match self.beyond(leaf, row, face, &piece.block)? {
                Beyond::Cell(_) if !is_polyhedron || face.side % 2 == 0 => {}
                beyond => found.push((beyond, face)),
            }
        }
        found.sort_by_key(|(beyond, _)| *beyond);
        for (beyond, Outer { simplex: [cell, opposite], nodes, .. }) in found {
            let side = if is_polyhedron { nodes.len() as u32 } else { *opposite };
            piece.batch.faces.push(Face {
                cell: piece.batch.sets.len() as u32 + cell,
                side,
                beyond,
            });
            for node in nodes {
                let number = self.node(leaf, template.places[usize::from(*node)], piece);
                piece.batch.nodes.push(number);
            }
        }
        Ok(())
    }

    /// Reads a block, and cuts it.
    pub fn cut(&mut self, number: u64, piece: &mut Piece) -> Result<()> {
        let (Task { store, cells, sets, .. }, frame) = (self.task, self.frame);
        piece.block.read(store, &store.block(None, number)?)?;
        piece.batch.clear(store.header().fields.len());
        piece.nodes.clear();
        self.numbers.clear();
        piece.volume = 0.0;
        for (row, leaf) in Vec::from_iter(piece.block.cells()).into_iter().enumerate() {
            let pattern = self.neighbours.visit(leaf)?;
            let fresh = || Template::new(pattern, cells, frame).into();
            let (template, mut numbers) =
                (self.templates.entry(pattern).or_insert_with(fresh).clone(), [0; 256]);
            if cells != Cells::Polyhedra {
                for (number, place) in numbers.iter_mut().zip(&template.places) {
                    *number = self.node(leaf, *place, piece);
                }
                piece
                    .batch
                    .nodes
                    .extend(template.nodes.iter().map(|node| numbers[usize::from(*node)]));
            }
            self.add_faces(leaf, row, &template, piece)?;
            let Piece { batch, block, volume, .. } = piece;
            batch.sets.extend(std::iter::repeat_n(sets.of(block, row) as u32, template.cells));
            let fields = store.header().fields.iter().zip(&block.columns);
            for (column, (field, words)) in batch.columns.iter_mut().zip(fields) {
                match &words[row * field.kind().words()..][..field.kind().words()] {
                    [word] => column.resize(column.len() + template.cells, *word),
                    value => (0..template.cells).for_each(|_| column.extend_from_slice(value)),
                }
            }
            *volume += frame.size(leaf.level).powi(frame.domain.dimension() as i32);
            self.cosines = self.cosines.with(template.cosines);
        }
        Ok(())
    }
}
