//! A stored mesh as an elastic body: its axes, the shape of its elements, and their materials.

use std::ops::Range;

pub(crate) use octweave_base::text::place as shown;
use octweave_base::vector::{Matrix, Vector, add, dot, scale, unit};
use octweave_base::{Error, Result, command, message, option};
use octweave_store::{DecodedBlock, FieldType, Store};
use octweave_tree::{Cell, Code, Domain};

/// An element's values, in SI units. A Q is infinite where nothing attenuates.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Material {
    pub vp: f64,
    pub vs: f64,
    pub rho: f64,
    pub qs: f64,
    pub qp: f64,
}

impl Material {
    /// Lamé's λ and μ.
    pub fn lame(&self) -> [f64; 2] {
        let mu = self.rho * self.vs * self.vs;
        [self.rho * self.vp * self.vp - 2.0 * mu, mu]
    }
}

/// The shape of a mesh that can be solved on. Solvers work along the domain's edges, which are the body's axes.
pub(crate) struct Frame {
    /// The direction of each axis in the world.
    pub axes: Matrix,
    /// An element's longest edge over each of its edges.
    pub aspect: Vector,
}

impl Frame {
    /// Refuses a mesh that is flat, sheared, empty or without nodes.
    pub fn new(store: &Store) -> Result<Self> {
        let header = store.header();
        if header.domain.dimension() != 3 {
            return Err(Error::input("this mesh has two dimensions, and the solver needs three"));
        }
        header.require_nodes()?;
        if store.counts().elements == 0 {
            return Err(Error::input("the mesh has no elements"));
        }
        let axes = [0, 1, 2].map(|axis| unit(header.domain.edges()[axis]).unwrap_or_default());
        if (0..3).any(|axis| dot(axes[axis], axes[(axis + 1) % 3]).abs() > 1e-5) {
            return Err(Error::input("the mesh is sheared, and the solver needs right angles"));
        }
        let edges = header.domain.cell_size(0);
        let longest = edges.into_iter().fold(0.0, f64::max);
        // Edges that differ by rounding alone are a cube's, which has a faster kernel.
        let aspect =
            edges.map(|edge| if longest / edge < 1.0 + 1e-9 { 1.0 } else { longest / edge });
        Ok(Self { axes, aspect })
    }

    /// A vector of the world, along the body's axes.
    pub fn along_axes(&self, vector: Vector) -> Vector {
        self.axes.map(|axis| dot(axis, vector))
    }

    /// The inverse of [`Self::along_axes`].
    pub fn in_world(&self, vector: Vector) -> Vector {
        (0..3).fold([0.0; 3], |sum, axis| add(sum, scale(self.axes[axis], vector[axis])))
    }
}

/// A mesh whose fields make it an elastic body.
pub(crate) struct Body<'a> {
    pub store: &'a Store,
    /// The same file without its fields, for searches that need none.
    pub shapes: Store,
    pub frame: Frame,
    /// The side that faces up the most: its axis, and whether it is the upper one along that axis.
    pub top: (usize, bool),
    /// The places of vp, vs and rho among the fields.
    elastic: [usize; 3],
    /// Those of qs and qp, if they are used.
    quality: [Option<usize>; 2],
}

impl<'a> Body<'a> {
    /// Refuses a mesh that is no elastic body. Without `attenuates`, any Q is ignored.
    pub fn new(store: &'a Store, attenuates: bool) -> Result<Self> {
        let (header, frame @ Frame { axes, .. }) = (store.header(), Frame::new(store)?);
        let find = |name: &str| {
            let place = header.fields.iter().position(|field| field.name() == name);
            match place.map(|place| header.fields[place].kind()) {
                Some(FieldType::Bytes(_)) => {
                    Err(Error::input(format!("the field {name} holds no numbers")))
                }
                _ => Ok(place),
            }
        };
        let require = |name: &str| {
            find(name)?.ok_or_else(|| {
                Error::input(format!("the mesh has no field {name}, and needs vp, vs and rho"))
                    .with_hint(message![
                        command("mesh"),
                        " stores them from a model, and derives those that it lacks with ",
                        option("derive").entry("vp", "brocher"),
                        " and ",
                        option("derive").entry("rho", "brocher")
                    ])
            })
        };
        let elastic = [require("vp")?, require("vs")?, require("rho")?];
        let quality = match find("qs")?.filter(|_| attenuates) {
            Some(qs) => [Some(qs), find("qp")?],
            None => [None; 2],
        };
        let mut shapes = Store::open(store.path())?;
        if shapes.header().digest() != header.digest() {
            return Err(Error::input("the file has changed since it was opened")
                .with_hint("open the database again"));
        }
        shapes.narrow(None);
        let up = (0..3).max_by(|a, b| axes[*a][2].abs().total_cmp(&axes[*b][2].abs())).unwrap_or(2);
        Ok(Self { store, shapes, frame, top: (up, axes[up][2] > 0.0), elastic, quality })
    }

    pub fn domain(&self) -> &Domain {
        &self.store.header().domain
    }

    pub fn attenuates(&self) -> bool {
        self.quality[0].is_some()
    }

    /// The longest edge of an element of a level.
    pub fn longest_edge(&self, level: i32) -> f64 {
        self.domain().cell_size(level as u8).into_iter().fold(0.0, f64::max)
    }

    /// The code of a cell's lower corner, which gives its place in the Z-order.
    pub fn code(&self, cell: Cell) -> Code {
        self.store.space().key(cell).code()
    }

    /// The material in a row of a block.
    pub fn material(&self, block: &DecodedBlock, row: usize) -> Material {
        let value = |field: usize| {
            let kind = self.store.header().fields[field].kind();
            kind.number(&block.columns[field][row * kind.words()..][..kind.words()])
        };
        let ([vp, vs, rho], qs) =
            (self.elastic.map(value), self.quality[0].map_or(f64::INFINITY, value));
        Material { vp, vs, rho, qs, qp: self.quality[1].map_or(2.0 * qs, value) }
    }

    /// Passes on the elements that start in a range of codes, in order, each with its id.
    pub fn for_each_element(
        &self,
        range: &Range<Code>,
        each: &mut dyn FnMut(u64, Cell, Material),
    ) -> Result<()> {
        let (mut block, mut next) = (DecodedBlock::default(), range.start);
        while next < range.end {
            block.read(self.store, &self.store.block_at(None, next)?)?;
            let Range { start, end } = block.block.range;
            let is_whole = range.start <= start && end <= range.end;
            for (row, cell) in block.cells().enumerate() {
                if is_whole || range.contains(&self.code(cell)) {
                    each(
                        block.block.before.elements + row as u64,
                        cell,
                        self.material(&block, row),
                    );
                }
            }
            next = end;
        }
        Ok(())
    }

    /// The least and the greatest corner of the domain's bounding box.
    pub fn bounds(&self) -> [Vector; 2] {
        [f64::min, f64::max].map(|pick| {
            let edges = self.domain().edges().iter();
            edges.fold(self.domain().origin(), |corner, edge| {
                add(corner, edge.map(|x| pick(x, 0.0)))
            })
        })
    }
}
