//! Questions to a database.

use octweave_base::vector::add;
use octweave_base::{Error, ErrorKind, Result, message, option};
use octweave_geometry::Projection;
use octweave_mesh::{Node, NodeTable};
use octweave_store::{Cursor, Finder, Hits, Record};
use octweave_tree::{Cell, Key, Octant, WorldBox, bits};

use super::handle::Database;

/// Queries. Each fails if a block that it reads is damaged, or was replaced by another program.
/// Points are in world coordinates, and in two dimensions their third is ignored.
impl Database {
    /// The smallest stored octant that is this one or holds it: a leaf, or else an interior octant.
    /// It decodes one block, and one more for each level of interior octants that it tries.
    pub fn search(&self, octant: Octant) -> Result<Option<Record>> {
        self.store.search_octant(octant)
    }

    /// The z of the top of the highest element at each x and y, if there is an element.
    ///
    /// # Errors
    /// If the mesh has two dimensions.
    pub fn ground(&self, places: &[[f64; 2]]) -> Result<Vec<Option<f64>>> {
        if self.store.header().domain.dimension() != 3 {
            return Err(
                Error::input("a mesh of two dimensions has no ground").in_file(self.store.path())
            );
        }
        let (_lock, mut finder) = (self.store.hold()?, Finder::new(&self.store, None));
        places
            .iter()
            .map(|place| Ok(self.store.ground(&mut finder, *place)?.map(|ground| ground.height)))
            .collect()
    }

    /// The smallest stored octant that holds a point.
    ///
    /// A point on a face belongs to the element on the side of higher indices, or to the one below
    /// it where that side is void or outside the domain.
    pub fn search_point(&self, point: [f64; 3]) -> Result<Option<Record>> {
        self.store.search_point(point)
    }

    /// The same for many points. They are sorted inside and answered on all threads, so each
    /// block is decoded once. It needs about 100 bytes a point, beside the values.
    ///
    /// ```
    /// # use octweave::{Database, Domain, Mesher, Rule};
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("cube.owv");
    /// Mesher::new(Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3])?).refine(Rule::everywhere(1)).build(&path)?;
    /// let hits = Database::open(&path)?.search_points(&[[1.0; 3], [0.1, 0.6, 0.1], [2.0; 3]])?;
    /// assert_eq!([0, 1, 2].map(|point| hits.element(point)), [Some(7), Some(2), None]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn search_points(&self, points: &[[f64; 3]]) -> Result<Hits> {
        octweave_store::search_points(&self.store, &self.job, points)
    }

    /// The map that gives the x and y of a longitude and a latitude. A depth is then minus z.
    ///
    /// # Errors
    /// If the database has none.
    pub fn projection(&self) -> Result<Projection> {
        let text = self.store.header().projection.as_deref().ok_or_else(|| {
            Error::input("the database has no map from longitude and latitude").with_hint(message![
                "mesh a model in degrees, or say with ",
                option("projection"),
                " which map a model in metres is in"
            ])
        });
        text.and_then(str::parse)
            .map_err(|e| e.with_kind(ErrorKind::Input).in_file(self.store.path()))
    }

    /// A point's coordinates in an octant that holds it, each from -1 to 1. They run along the edges of
    /// an exported element from its first node to its second, fourth and fifth. In two dimensions the
    /// third is 0.
    pub fn local_coordinates(&self, octant: Octant, point: [f64; 3]) -> [f64; 3] {
        let (domain, position) =
            (&self.store.header().domain, self.store.locator().position(point));
        let size = 2f64.powi(self.store.space().max_level() - i32::from(octant.level()));
        let mut local = [0.0; 3];
        for axis in 0..domain.dimension() {
            let share = (position[axis] / size - f64::from(octant.index()[axis])).clamp(0.0, 1.0);
            local[axis] =
                2.0 * if axis == 0 && domain.is_mirrored() { 1.0 - share } else { share } - 1.0;
        }
        local
    }

    /// The element with this id. Ids count elements in Z-order, so edits move them.
    pub fn element(&self, id: u64) -> Result<Option<Record>> {
        self.store.element(id)
    }

    /// Walks through every stored octant from this one on, in Z-order. It need not be stored, and
    /// `Octant::default()` is the very first. From one outside the domain there is nothing.
    ///
    /// ```
    /// # use octweave::{Database, Mesher, Octant, VelocityModel};
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("basin.owv");
    /// # let model = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/basin.nc");
    /// # Mesher::from_model(&VelocityModel::new(model, 0.2))?.build(&path)?;
    /// let database = Database::open(&path)?;
    /// let (mut cursor, mut soft) = (database.cursor(Octant::default()), 0);
    /// while let Some(batch) = cursor.next_batch()? {
    ///     let vs: &[f32] = batch.columns()[1].as_slice().expect("vs is f32");
    ///     soft += vs.iter().filter(|vs| **vs < 1000.0).count();
    /// }
    /// assert!(soft > 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn cursor(&self, from: Octant) -> Cursor<'_> {
        let is_inside = self.store.header().domain.validate(from).is_ok();
        self.store.cursor(if is_inside {
            self.store.space().key(Cell::from(from))
        } else {
            Key::END
        })
    }

    /// Walks through the elements whose closed boxes meet a closed box, in Z-order.
    ///
    /// # Errors
    /// Unless `min` and `max` have a number for each dimension, and `min` is nowhere above `max`.
    pub fn cursor_in_box(&self, min: &[f64], max: &[f64]) -> Result<Cursor<'_>> {
        Ok(self.store.cursor_in(WorldBox::new(&self.store.header().domain, min, max)?))
    }

    /// The elements across one face, edge or corner of an octant, in Z-order. `step` has -1, 0 or
    /// 1 for each index: `[1, 0, 0]` is a face, `[1, -1, 0]` an edge. The tree need not be balanced.
    ///
    /// # Errors
    /// If the step is not one of those 26, or the octant is outside the domain.
    pub fn neighbours(&self, octant: Octant, step: [i8; 3]) -> Result<Vec<Record>> {
        self.store.header().domain.validate(octant)?;
        if step == [0; 3] || step.iter().any(|axis| !(-1..=1).contains(axis)) {
            return Err(Error::argument(format!("{step:?} is no step to a neighbour")));
        }
        self.store.neighbours(octant, step)
    }
}

/// The node table. These fail if the tree has no nodes, as after an edit to its shape. Nodes are
/// derived a block at a time, which takes about a millisecond, and then cached.
impl Database {
    fn node_table(&self) -> Result<NodeTable<'_>> {
        NodeTable::new(&self.store, &self.nodes)
    }

    /// The node with this id.
    pub fn node(&self, id: u64) -> Result<Option<Node>> {
        self.node_table()?.node(id)
    }

    /// The node at a position, give or take a millionth of the leaf there.
    pub fn node_at(&self, position: [f64; 3]) -> Result<Option<Node>> {
        self.node_table()?.node_at(position)
    }

    /// An element's node ids, in VTK's corner order.
    pub fn element_nodes(&self, element: u64) -> Result<Option<Vec<u64>>> {
        self.node_table()?.element_nodes(element)
    }

    /// A numeric node field at each point that lies in an element, interpolated from its corners.
    /// Hanging nodes count with the values that they were given.
    pub fn interpolate(&self, field: &str, points: &[[f64; 3]]) -> Result<Vec<Option<f64>>> {
        let (table, header) = (self.node_table()?, self.store.header());
        let mut values = table.interpolate(field, points, &self.job)?;
        // A periodic forest puts a node on the lower side, even if only the upper has an element at it.
        for axes in (1..8u8).filter(|axes| bits::each(*axes).all(|axis| header.periodic[axis])) {
            // Positions count in finest cells, so this allows for rounding alone.
            let is_missed = |n: &usize| {
                values[*n].is_none()
                    && bits::each(axes)
                        .all(|axis| self.store.locator().position(points[*n])[axis].abs() < 1e-3)
            };
            let missed = Vec::from_iter((0..points.len()).filter(is_missed));
            let image = |n: &usize| {
                bits::each(axes)
                    .fold(points[*n], |point, axis| add(point, header.domain.edges()[axis]))
            };
            let found =
                table.interpolate(field, &Vec::from_iter(missed.iter().map(image)), &self.job)?;
            missed.into_iter().zip(found).for_each(|(n, value)| values[n] = value);
        }
        Ok(values)
    }
}
