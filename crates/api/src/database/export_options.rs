//! What to export a mesh as, and how.

use octweave_base::{Error, Result, message, option};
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
}

impl Format {
    pub(crate) fn needs_nodes(self) -> bool {
        matches!(self, Self::Vtu | Self::Npy | Self::Abaqus | Self::Exodus | Self::Metis)
    }

    pub(crate) fn has_node_fields(self) -> bool {
        matches!(self, Self::Vtu | Self::Npy | Self::Exodus | Self::Etree)
    }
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

    /// Fails unless the options suit each other and the format.
    pub(crate) fn validate(&self) -> Result<()> {
        use Format::*;
        let (WriterOptions { materials, bins, parts, compress, faces, omits_temperature }, format) =
            (&self.options, self.format);
        let fault = if *bins == Some(0) || *parts == Some(0) {
            message![option("bins"), " and ", option("parts"), " must be at least 1"]
        } else if bins.is_some() && materials.is_none() {
            message![option("bins"), " needs ", option("materials"), ", to name the field"]
        } else if materials.is_some() && !matches!(format, Abaqus | Mfem | Exodus | Vtu | Npy) {
            message!["only .inp, .mesh, .exo, .vtu and npy take ", option("materials")]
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
