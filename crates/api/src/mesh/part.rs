//! A part, and how to mesh it.

use std::path::{Path, PathBuf};

use octweave_base::input::extension;
use octweave_base::text::{place, rounded};
use octweave_base::{Context, Error, Job, Message, Resources, Result, message, option};
use octweave_conform::Part as Solid;
use octweave_geometry::{AnyObjects, Bounds};
use octweave_mesh::{Computed, Members, NamedSets, Padding, Plan, Refine, Shape, Void};
use octweave_read_objects::ObjectOptions;
use octweave_tree::{Cell, Domain};
use serde_json::json;

/// The most cubes of the greatest size, each of which is tested against the part.
const MAX_ROOTS: f64 = 2e9;

/// A closed surface in an STL, OBJ, PLY or GLB file, whose inside or outside is to be meshed.
///
/// The mesh is stair-stepped, and [`Export::fit`](crate::Export::fit) puts its boundary on the surface. Each
/// named object of the file becomes a face set.
///
/// ```no_run
/// use octweave::{Database, Export, Format, Mesher, Part};
///
/// Mesher::from_part(&Part::new("plate.stl", 2.0).surface_size(1.0))?.build("plate.owv")?;
/// let how = Export::new(Format::Abaqus).tetrahedra(2).fit("plate.stl");
/// let exported = Database::open("plate.owv")?.export("plate.inp", how)?;
/// println!("{:?}", exported.conforming());
/// # Ok::<(), octweave::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Part {
    file: PathBuf,
    size: f64,
    pub(crate) surface_size: Option<f64>,
    is_outside: bool,
    pub(crate) region: Option<[[f64; 3]; 2]>,
    pub(crate) resources: Resources,
}

/// Whether a file is named as one of triangles.
pub(crate) fn is_part_file(path: &Path) -> bool {
    matches!(&*extension(path), "stl" | "obj" | "ply" | "glb" | "gltf")
}

/// Reads a part's surface.
pub(crate) fn read_solid(path: &Path, job: &Job) -> Result<(Solid, Vec<Message>)> {
    let options = ObjectOptions { planar: true, groups: true, ..ObjectOptions::default() };
    let read = octweave_read_objects::read(&[path.to_owned()], &options, job)?;
    let AnyObjects::Solid(objects) = read.shapes else {
        return Err(Error::input("a part needs triangles in three dimensions").in_file(path));
    };
    Ok((Solid::new(objects, read.names, job.threads).in_file(path)?, read.warnings))
}

impl Part {
    /// The inside of a file's surface, in cubes of at most this edge.
    pub fn new(file: impl Into<PathBuf>, size: f64) -> Self {
        Self {
            file: file.into(),
            size,
            surface_size: None,
            is_outside: false,
            region: None,
            resources: Resources::new(),
        }
    }

    /// Halves the cubes along the surface until their edge is at most this.
    pub fn surface_size(mut self, size: f64) -> Self {
        self.surface_size = Some(size);
        self
    }

    /// Meshes the space around the part. Unless there is a box, that reaches its longest extent beyond it.
    pub fn outside(mut self, is_outside: bool) -> Self {
        self.is_outside = is_outside;
        self
    }

    /// Makes this box the domain. Its cells are then cubes only if the size divides its edges.
    pub fn within(mut self, min: [f64; 3], max: [f64; 3]) -> Self {
        self.region = Some([min, max]);
        self
    }

    /// Sets the threads and the memory budget for reading it.
    pub fn resources(mut self, resources: &Resources) -> Self {
        self.resources = resources.clone();
        self
    }

    /// The domain, the level on the surface, and how many cells of that level span the part.
    fn lattice(&self, bounds: Bounds<3>) -> Result<(Domain, u8, Option<[u64; 3]>)> {
        let (mut size, surface) = (self.size, self.surface_size.unwrap_or(self.size));
        if !(size > 0.0 && size.is_finite() && surface > 0.0 && surface <= size) {
            return Err(Error::argument(message![
                option("size"),
                " must be above 0, and ",
                option("surface_size"),
                " above 0 and no larger"
            ]));
        }
        let (mut level, longest) =
            ((size / surface * (1.0 - 1e-9)).log2().ceil() as i32, bounds.longest().1);
        let is_too_deep = level >= 20;
        let too_fine = || {
            let cause = format!(
                "the part is {} long, which is too many cells of this size",
                rounded(longest, 4)
            );
            Error::limit(cause).with_hint(message![
                "give a larger ",
                option("size"),
                ", in the file's own units"
            ])
        };
        let roots = |counts: [f64; 3]| match counts.iter().all(|count| *count < 1e7)
            && counts.iter().product::<f64>() <= MAX_ROOTS
            && !is_too_deep
        {
            true => Ok(counts.map(|count| count.max(1.0) as u32)),
            false => Err(too_fine()),
        };
        if surface > 2.0 * longest {
            let cause =
                format!("the part is only {} long, which is less than a cell", rounded(longest, 4));
            return Err(Error::input(cause).with_hint(message![
                "give a smaller ",
                option("size"),
                ", in the file's own units"
            ]));
        }
        if let Some([min, max]) = self.region {
            if (0..3).any(|a| bounds.max[a] <= min[a] || bounds.min[a] >= max[a]) {
                return Err(Error::input(format!(
                    "the box misses the part, which lies between {} and {}",
                    place(&bounds.min),
                    place(&bounds.max)
                )));
            }
            let counts = [0, 1, 2].map(|a| ((max[a] - min[a]) / size * (1.0 - 1e-9)).ceil());
            return Ok((Domain::new(&min, &max, &roots(counts)?)?, level as u8, None));
        }
        roots([1.0; 3])?;
        let (cell, margin) =
            (size / 2f64.powi(level), if self.is_outside { 2.0 * longest } else { 0.0 });
        let spans = |cell: f64| {
            [0, 1, 2].map(|a| ((bounds.max[a] - bounds.min[a] + margin) / cell).round().max(1.0))
        };
        let cells = if self.is_outside {
            spans(size).map(|count| count * size / cell)
        } else {
            spans(cell)
        };
        // The domain's ends can be told from its roots only if some axis needs their size.
        while level > 0 && cells.iter().all(|count| 2.0 * count * cell <= size) {
            (level, size) = (level - 1, size / 2.0);
        }
        let counts = cells.map(|count| (count / 2f64.powi(level)).ceil());
        let whole = roots(counts)?;
        let min = [0, 1, 2].map(|a| (bounds.min[a] + bounds.max[a] - cells[a] * cell) / 2.0);
        let max = [0, 1, 2].map(|a| min[a] + counts[a] * size);
        let is_padded = counts.map(|count| count * 2f64.powi(level)) != cells;
        let domain = Domain::new(&min, &max, &whole)?;
        Ok((domain, level as u8, is_padded.then(|| cells.map(|count| count as u64))))
    }

    /// The plan, and the face sets that it names.
    pub(crate) fn plan<'a>(&self) -> Result<(Plan<'a>, NamedSets)> {
        let (solid, warnings) = read_solid(&self.file, &Job::new(&self.resources)?)?;
        let (domain, level, cells) = self.lattice(solid.bounds()).in_file(&self.file)?;
        let (mut plan, mut named) =
            (Plan::new(domain.clone()).named_after(&self.file), NamedSets::default());
        (plan.warnings, plan.calibration.voxels) = (warnings, cells);
        let void = Some(if self.is_outside { Void::Inside } else { Void::Outside });
        let shape = Shape::Facets(solid.body.clone());
        plan.add(Refine { void, padding: Padding::by_level(&[0.5]), ..Refine::new(shape, level) });
        let about = json!({"size": self.size, "surface_size": self.surface_size, "outside": self.is_outside});
        plan.recipe.extend(about.as_object().cloned().unwrap_or_default());
        let cell = domain.cell_size(level).into_iter().fold(0.0, f64::max);
        if let Some((at, width)) = solid.thinnest(cell) {
            let [width, cell] = [width, cell].map(|length| rounded(length, 3));
            let found = format!(
                "a wall or a gap is {width} wide at {}, and the cells are {cell}; lower ",
                place(&at)
            );
            plan.warnings.push(message![found, option("surface_size"), " to keep it"]);
        }
        match &solid.names[..] {
            [name] => {
                _ = named.add(name, if self.is_outside { Members::Surface } else { Members::All })
            }
            names if names.len() > NamedSets::MAX => {
                plan.warnings
                    .push("the part has over 1,000 objects, so they make no face sets".into());
            }
            names => {
                names.iter().for_each(|name| _ = named.add(name, Members::Object));
                let compute = Box::new(objects_of_sides(named.of_objects(names), domain, solid));
                plan.source =
                    Some(Box::new(Computed { fields: vec![NamedSets::field()?], compute }));
            }
        }
        plan.metadata.extend(named.metadata());
        Ok((plan, named))
    }
}

/// What gives each side of a leaf the set of the object that is nearest to its centre, if it may be on the boundary.
fn objects_of_sides(
    sets: Vec<Option<usize>>,
    domain: Domain,
    solid: Solid,
) -> impl Fn(Cell, &mut [Vec<u32>]) + Sync {
    move |leaf, columns| {
        let size = domain.cell_size(leaf.level as u8).into_iter().fold(0.0, f64::max);
        let near = |within: [f64; 3], reach: f64| {
            solid.object_near(domain.point(leaf.octant(), within), reach * size)
        };
        let of_side = |side: usize| {
            let within =
                [0, 1, 2].map(|axis| if axis == side / 2 { (side % 2) as f64 } else { 0.5 });
            sets[near(within, 0.51)? as usize]
        };
        let sides = near([0.5; 3], 1.01).map_or([None; 6], |_| std::array::from_fn(of_side));
        columns[0].extend(NamedSets::words(sides));
    }
}
