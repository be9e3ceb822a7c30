//! Draws a slice.

use std::borrow::Borrow;
use std::fmt;
use std::path::{Path, PathBuf};

use octweave_base::text::rounded;
use octweave_base::{Error, Job, Message, Resources, Result};
use octweave_plot::{
    Colormap, ColourScale, Figure, FigureOptions, PlotArea, Slice, SlicePlane, category,
};
use octweave_text::LabelNames;

use super::options::SliceOptions;
use super::subject;
use super::subject::Subject;
use crate::iso::{Shared, Volume};
use crate::warnings::texts;

const AXES: [&str; 3] = ["x", "y", "z"];

/// A picture of a plane through a mesh, a volume or a velocity model, with axes and a colour bar.
///
/// Its time and memory follow its pixels, however large or deep the mesh.
///
/// ```no_run
/// octweave::Plot::new("basin.owv").slice('z', -100.0).field("vs").write("basin.png")?;
/// # Ok::<(), octweave::Error>(())
/// ```
#[must_use]
pub struct Plot<'a> {
    source: PlotInput<'a>,
    pub(crate) options: SliceOptions,
    resources: Resources,
}

/// What a plot is drawn from.
enum PlotInput<'a> {
    File(PathBuf),
    Volume(Shared<'a>),
}

/// What a picture shows.
pub struct Drawn {
    pub size: [u32; 2],
    pub frame: PlotArea,
    /// The axis that the plane lies across, and its place. A flat mesh has neither.
    pub slice: Option<(&'static str, f64)>,
    pub field: String,
    /// The least and the greatest value in the picture.
    pub range: Option<[f64; 2]>,
    pub warnings: Vec<Message>,
}

impl<'a> Plot<'a> {
    /// Of the database, volume, velocity model or etree at `path`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self::of(PlotInput::File(path.into()))
    }

    /// Of a volume, a reference to one, or a shared one.
    pub fn from_volume(volume: impl Borrow<Volume<'a>> + Sync + 'a) -> Self {
        Self::of(PlotInput::Volume(Shared::new(volume)))
    }

    fn of(source: PlotInput<'a>) -> Self {
        Self { source, options: SliceOptions::default(), resources: Resources::new() }
    }

    /// Cuts across `'x'`, `'y'` or `'z'` at this coordinate, or with `None` in the middle. The
    /// default is the middle of z.
    pub fn slice(mut self, axis: char, at: impl Into<Option<f64>>) -> Self {
        self.options.slice = Some((axis, at.into()));
        self
    }

    /// Colours by this field or variable, or a mesh by `level`. The default is Vs or else the first.
    pub fn field(mut self, name: impl Into<String>) -> Self {
        self.options.field = Some(name.into());
        self
    }

    /// Shows only this box. Its corners have three numbers each, or two for the picture's own axes.
    pub fn within(mut self, min: &[f64], max: &[f64]) -> Self {
        self.options.region = Some([min.to_vec(), max.to_vec()]);
        self
    }

    /// Sets the values at the ends of the colour bar. The default is the range in the picture.
    pub fn range(mut self, min: f64, max: f64) -> Self {
        self.options.range = Some([min, max]);
        self
    }

    /// Sets the colours of a range. The default is [`Colormap::Viridis`].
    pub fn colormap(mut self, colormap: Colormap) -> Self {
        self.options.colormap = Some(colormap);
        self
    }

    /// Gives each whole number its own colour, as `label` and `level` have anyway. In a volume, 0 is
    /// then blank.
    pub fn labels(mut self, as_labels: bool) -> Self {
        self.options.as_labels = as_labels;
        self
    }

    /// Shows labels in the colours of a table, as [`Colouring::names`](crate::Colouring::names) reads it.
    pub fn names(mut self, table: impl Into<std::path::PathBuf>) -> Self {
        self.options.names = Some(table.into());
        self.labels(true)
    }

    /// Says whether to draw elements' edges. They are by default, where elements are large enough.
    pub fn edges(mut self, shown: bool) -> Self {
        self.options.hides_edges = !shown;
        self
    }

    /// Sets the pixels of the whole picture. By default it is cut to fit, within 1200 × 1000.
    pub fn size(mut self, width: u32, height: u32) -> Self {
        self.options.size = Some([width, height]);
        self
    }

    /// Replaces the title, which names the file and the plane.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.options.title = Some(title.into());
        self
    }

    /// Sets the threads, the memory budget and the progress callback.
    pub fn resources(mut self, resources: &Resources) -> Self {
        self.resources = resources.clone();
        self
    }

    /// Writes it as PNG or SVG, by the extension. Returns what had to be assumed, or was not found.
    ///
    /// # Errors
    /// If the source cannot be read or lacks the field, the plane or the box misses it, a setting is
    /// out of range, the budget is too small, or the write fails.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        self.draw(path.as_ref()).map(|drawn| texts(&drawn.warnings))
    }

    pub(crate) fn draw(&self, output: &Path) -> Result<Drawn> {
        Figure::validate(output)?;
        let (options, mut job) = (&self.options, Job::new(&self.resources)?);
        if options
            .range
            .is_some_and(|[min, max]| !(min < max && min.is_finite() && max.is_finite()))
        {
            return Err(Error::argument("a range is two finite numbers, the lower first"));
        }
        let (mut subject, content) = match &self.source {
            PlotInput::File(path) => subject::open(path, options, &self.resources)?,
            PlotInput::Volume(volume) => subject::of_volume(Shared::new(volume.get()), options)?,
        };
        subject.protect_inputs(output)?;
        let (plane, window) = options.view(&subject).map_err(|error| subject.with_file(error))?;
        let slice = (!subject.is_flat).then_some((AXES[plane.normal], plane.at));
        let mut figure = Figure::new(&FigureOptions {
            window,
            axes: plane.axes().map(|axis| AXES[axis].to_owned()),
            units: subject.length_units.clone(),
            size: options.size,
            title: options.title.clone().unwrap_or_else(|| subject.title(slice)),
            has_bar: true,
        })?;
        let mut cut = Slice::new(plane, figure.frame(), figure.size(), &mut job)?;
        content.cut(&mut cut, options, &job).map_err(|error| subject.with_file(error))?;
        if cut.is_blank() {
            subject.warnings.push("the slice is blank: it meets only voids or gaps".into());
        }
        let (range, scale) = (cut.range(), options.scale(&cut, &subject)?);
        if range.is_some() {
            figure.colour_bar(&scale, &subject.bar_name());
        }
        figure.image(cut.paint(&scale));
        figure.save(output)?;
        let Subject { field, warnings, .. } = subject;
        Ok(Drawn { size: figure.size(), frame: figure.frame(), slice, field, range, warnings })
    }
}

impl SliceOptions {
    /// The plane, and the range along each of the picture's axes.
    fn view(&self, subject: &Subject) -> Result<(SlicePlane, [[f64; 2]; 2])> {
        let (axis, at) = self.slice.unwrap_or(('z', None));
        let normal = "xyz".find(axis.to_ascii_lowercase());
        let normal = normal.ok_or_else(|| Error::argument("a slice lies across x, y or z"))?;
        if subject.is_flat && (normal != 2 || at.is_some_and(|z| z != 0.0)) {
            return Err(Error::argument("a mesh of two dimensions is drawn whole, with no slice"));
        }
        let (axes, mut shown) = (SlicePlane { normal, at: 0.0 }.axes(), subject.bounds);
        let misses = |what: String, axis: usize| {
            let [low, high] = subject.bounds[axis].map(|x| rounded(x, 9));
            let upward = subject.length_units.as_deref() == Some("m") && axis == 2;
            let note = if upward { "; z is up, so depth 500 is z = -500" } else { "" };
            Error::input(format!("{what} misses it"))
                .with_hint(format!("its {} runs from {low} to {high}{note}", AXES[axis]))
        };
        if let Some([min, max]) = &self.region {
            let given = if min.len() == 2 { &axes[..] } else { &[0, 1, 2] };
            let is_ordered = |n: usize| min[n] < max[n] || (min[n] == max[n] && given[n] == normal);
            if min.len() != given.len()
                || max.len() != given.len()
                || !(0..min.len()).all(is_ordered)
            {
                return Err(Error::argument(
                    "a box is its two or three least coordinates, then its greatest",
                ));
            }
            for (n, axis) in given.iter().copied().enumerate() {
                let [low, high] = [min[n].max(shown[axis][0]), max[n].min(shown[axis][1])];
                if low > high || (low == high && axis != normal) {
                    return Err(misses("the box".to_owned(), axis));
                }
                shown[axis] = [low, high];
            }
        }
        let at = at.unwrap_or(shown[normal][0].midpoint(shown[normal][1]));
        let [low, high] = subject.bounds[normal];
        let slack = 1e-9 * (high - low);
        if !(low - slack..=high + slack).contains(&at) {
            return Err(misses(format!("the slice {} = {at}", AXES[normal]), normal));
        }
        Ok((SlicePlane { normal, at: at.clamp(low, high) }, axes.map(|axis| shown[axis])))
    }

    fn scale(&self, slice: &Slice, subject: &Subject) -> Result<ColourScale> {
        let is_named = ["label", "level"].contains(&subject.field.as_str());
        let is_ranged = self.range.is_some() || self.colormap.is_some();
        match (self.as_labels || (is_named && !is_ranged)).then(|| slice.categories()) {
            Some(Some(all)) => {
                let names =
                    self.names.as_deref().map(LabelNames::read).transpose()?.unwrap_or_default();
                let colour = |label: i64| {
                    names.rows.get(&label.into()).and_then(|row| row.1).unwrap_or(category(label))
                };
                return Ok(ColourScale::Categories(
                    all.into_iter().map(|label| (label, colour(label))).collect(),
                ));
            }
            Some(None) if self.as_labels => {
                return Err(subject.with_file(Error::input(
                    "labels are whole numbers, and the slice has others, or some above 2^63, which a plot cannot show",
                )));
            }
            _ => {}
        }
        let map = self.colormap.unwrap_or_default();
        let around = |found: [f64; 2]| ColourScale::range_around(found, map);
        let given = self.range.map(|range| if range[0] < range[1] { range } else { around(range) });
        Ok(ColourScale::Range(
            given.unwrap_or_else(|| around(slice.range().unwrap_or([0.0; 2]))),
            map,
        ))
    }
}

impl fmt::Debug for Plot<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plot").field("options", &self.options).finish_non_exhaustive()
    }
}
