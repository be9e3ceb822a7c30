//! What to export a mesh as, and how.

use std::path::PathBuf;

use octweave_base::{Error, Message, Result, message, option};
use octweave_export::WriterOptions;

/// What a mesh can be exported as. Elements and nodes are numbered in Z-order: from 0, or from 1
/// where the format demands it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One row for each element: `i,j,k,level`, then the fields. It needs no nodes.
    Csv,
    /// VTK's unstructured grid, with the fields as cell data.
    Vtu,
    /// A folder with `points.npy`, `elements.npy`, `hanging.npy` and `fields/NAME.npy`.
    Npy,
    /// A CMU etree, with the interior octants too.
    Etree,
    /// An input file for Abaqus or CalculiX, with the hanging nodes as equations.
    Abaqus,
    /// MFEM's nonconforming mesh. It needs nodes only if it has voids. MFEM may reorder elements.
    Mfem,
    /// Exodus II, with the hanging nodes in a file beside it. Elements go set by set.
    Exodus,
    /// VTK's hyper tree grid. It needs no balance, and its cells go breadth first.
    HyperTreeGrid,
    /// A UBC-GIF OcTree mesh, with a model file for each field. Cells go from the top down.
    Ubc,
    /// A mesh file for METIS, with the hanging nodes in a file beside it.
    Metis,
    /// Gmsh's format 4.1, for [tetrahedra](Export::tetrahedra).
    Gmsh,
    /// An OpenFOAM case, whose cells are polyhedra.
    OpenFoam,
}

/// A format with its options, for [`Database::export`](super::handle::Database::export).
///
/// ```
/// use octweave::{Database, Domain, Export, Format, Mesher};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = |name: &str| folder.path().join(name);
/// Mesher::new(Domain::new(&[0.0; 3], &[4.0; 3], &[4; 3])?).build(path("a.owv"))?;
/// let how = Export::new(Format::Vtu).within(&[0.0; 3], &[2.0; 3]).parts(2).compress(true);
/// let exported = Database::open(path("a.owv"))?.export(path("a.pvtu"), how)?;
/// assert_eq!(exported.summary().elements(), 8);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Export {
    pub(crate) format: Format,
    pub(crate) region: Option<[Vec<f64>; 2]>,
    pub(crate) options: WriterOptions,
    /// Whether CSV goes to standard output, and not to the path.
    pub(crate) is_printed: bool,
}

impl From<Format> for Export {
    fn from(format: Format) -> Self {
        Self::new(format)
    }
}

impl Export {
    /// The whole mesh in one piece.
    pub fn new(format: Format) -> Self {
        Self { format, region: None, options: WriterOptions::default(), is_printed: false }
    }

    /// Keeps the elements whose centres lie in a closed box, as a whole mesh with its own ids and
    /// hanging nodes. Everything else counts as void.
    pub fn within(mut self, min: &[f64], max: &[f64]) -> Self {
        self.region = Some([min.to_vec(), max.to_vec()]);
        self
    }

    /// Makes a set of elements for each value of an integer field, or for each of a numeric field's
    /// [bins](Self::bins), and writes their table beside the mesh. Without it, formats with sets
    /// have one for each `label`.
    pub fn materials(mut self, field: impl Into<String>) -> Self {
        self.options.materials = Some(field.into());
        self
    }

    /// Cuts the range of the [materials](Self::materials)' field into bins of equal width.
    pub fn bins(mut self, count: u32) -> Self {
        self.options.bins = Some(count);
        self
    }

    /// Writes equal ranges of the Z-order for a parallel solver, as VTU or npy. A path that ends in
    /// `.vtu` then ends in `.pvtu`.
    pub fn parts(mut self, count: u32) -> Self {
        self.options.parts = Some(count);
        self
    }

    /// Compresses VTU's arrays with zlib.
    pub fn compress(mut self, compress: bool) -> Self {
        self.options.compress = compress;
        self
    }

    /// Adds the arrays of [`Database::faces`](crate::Database::faces) to an npy folder.
    pub fn faces(mut self, faces: bool) -> Self {
        self.options.faces = faces;
        self
    }

    /// Whether an Abaqus file's equations tie temperatures too, as they do by default. CalculiX's
    /// heat jobs need them, and Abaqus's own `C3D8` has no such degree of freedom.
    pub fn temperature(mut self, is_tied: bool) -> Self {
        self.options.omits_temperature = !is_tied;
        self
    }

    /// Cuts the elements into tetrahedra of order 1 or 2, or into triangles, with no hanging nodes.
    pub fn tetrahedra(mut self, order: u8) -> Self {
        (self.options.tetrahedra, self.options.order) = (true, Some(order));
        self
    }

    /// Puts the boundary of tetrahedra or of an OpenFOAM mesh on the surface that the mesh was made from: that of a
    /// part, the walls of a label image, or the ground of a topography grid.
    pub fn fit(mut self, file: impl Into<PathBuf>) -> Self {
        self.options.fit = Some(file.into());
        self
    }

    /// Says that the file to [fit](Self::fit) to is a grey image, whose surface is where it has this value.
    pub fn fit_value(mut self, value: f64) -> Self {
        self.options.fit_value = Some(value);
        self
    }

    /// Whether the cells are made anew, without hanging nodes.
    pub(crate) fn conforms(&self) -> bool {
        self.options.tetrahedra || self.format == Format::OpenFoam
    }

    pub(crate) fn needs_nodes(&self) -> bool {
        use Format::*;
        self.conforms() || matches!(self.format, Vtu | Npy | Abaqus | Exodus | Metis)
    }

    pub(crate) fn has_node_fields(&self) -> bool {
        use Format::*;
        !self.conforms() && matches!(self.format, Vtu | Npy | Exodus | Etree)
    }

    /// What is wrong with the options for conforming cells, if anything.
    fn conforming_fault(&self) -> Option<Message> {
        use Format::*;
        let (WriterOptions { tetrahedra, order, fit, fit_value, parts, faces, .. }, format) =
            (&self.options, self.format);
        let tet = || option("cells").word("tet");
        Some(if *tetrahedra && !matches!(format, Vtu | Npy | Abaqus | Exodus | Mfem | Gmsh) {
            message!["only .vtu, npy, .inp, .exo, .mesh and .msh take ", tet()]
        } else if format == Gmsh && !tetrahedra {
            message![
                "Gmsh's format needs ",
                tet(),
                "; for a UBC mesh, add ",
                option("format").word("ubc")
            ]
        } else if order.is_some_and(|order| !tetrahedra || !(1..=2).contains(&order)) {
            message![option("order"), " is 1 or 2, and needs ", tet()]
        } else if fit.is_some() && !self.conforms() {
            message![option("fit"), " needs ", tet(), " or ", option("format").word("openfoam")]
        } else if fit_value.is_some_and(|value| fit.is_none() || !value.is_finite()) {
            message![option("fit_value"), " is a finite number, and needs ", option("fit")]
        } else if *tetrahedra && (parts.is_some() || *faces) {
            message![tet(), " goes with neither ", option("parts"), " nor ", option("faces")]
        } else if fit.is_some() && self.region.is_some() {
            message![
                option("fit"),
                " does not go with ",
                option("box"),
                "; give that when you mesh"
            ]
        } else {
            return None;
        })
    }

    /// Fails unless the options suit each other and the format.
    pub(crate) fn validate(&self) -> Result<()> {
        use Format::*;
        let (
            WriterOptions { materials, bins, parts, compress, faces, omits_temperature, .. },
            format,
        ) = (&self.options, self.format);
        let fault = if let Some(fault) = self.conforming_fault() {
            fault
        } else if *bins == Some(0) || *parts == Some(0) {
            message![option("bins"), " and ", option("parts"), " must be at least 1"]
        } else if bins.is_some() && materials.is_none() {
            message![option("bins"), " needs ", option("materials"), ", to name the field"]
        } else if materials.is_some()
            && !matches!(format, Abaqus | Mfem | Exodus | Vtu | Npy | Gmsh | OpenFoam)
        {
            message![
                "only .inp, .mesh, .exo, .vtu and npy take ",
                option("materials"),
                ", beside Gmsh and OpenFOAM"
            ]
        } else if parts.is_some() && !matches!(format, Vtu | Npy) {
            message!["only VTU and npy take ", option("parts")]
        } else if *compress && format != Vtu {
            message!["only VTU takes ", option("compress")]
        } else if *faces && (format != Npy || parts.is_some()) {
            message!["only npy takes ", option("faces"), ", and not with ", option("parts")]
        } else if *omits_temperature && format != Abaqus {
            message!["only .inp takes ", option("temperature").switch(false)]
        } else {
            return Ok(());
        };
        Err(Error::argument(fault))
    }
}
