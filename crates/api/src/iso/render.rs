//! Pictures of surfaces.

use std::collections::BTreeMap;
use std::path::Path;

use octweave_base::output::{Draft, protect_input};
use octweave_base::text::rounded;
use octweave_base::{Job, Message, Result};
use octweave_iso::{Extraction, Index, Picture, Slab};
use octweave_surface::{Look, Surface};
use octweave_volume::{Description, Placement};

use super::colouring::Colouring;
use super::options::Iso;
use super::volume::Volume;

/// The size of a picture, and where it is seen from. z is up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[must_use]
pub struct View(pub(crate) octweave_iso::View);

impl View {
    /// 1,024 pixels square, from 30° to the side and 20° above.
    pub fn new() -> Self {
        Self::default()
    }

    /// Pixels across and down, up to 16,384.
    pub fn size(mut self, width: u32, height: u32) -> Self {
        (self.0.width, self.0.height) = (width, height);
        self
    }

    /// Degrees from the front, anticlockwise when seen from above, and degrees above the horizon.
    /// The front is a patient's face, or else the side of least y.
    pub fn direction(mut self, azimuth: f64, elevation: f64) -> Self {
        (self.0.azimuth, self.0.elevation) = (azimuth, elevation);
        self
    }

    /// Magnifies by a factor from 0.1 to 100. At 1 the whole volume is in view.
    pub fn zoom(mut self, factor: f64) -> Self {
        self.0.zoom = factor;
        self
    }

    /// The point of the world in the middle of the picture. By default it is the volume's own.
    pub fn center(mut self, point: [f64; 3]) -> Self {
        self.0.center = Some(point);
        self
    }

    /// Whether several sheets, names or sampled values get a legend, as they do by default.
    pub fn legend(mut self, has_legend: bool) -> Self {
        self.0.has_legend = has_legend;
        self
    }

    /// The memory for a picture.
    pub(crate) fn bytes(&self, colouring: &Colouring) -> u64 {
        let peeling = if colouring.is_transparent() { Picture::PEELING_BYTES } else { 0 };
        self.0.bytes() + peeling * u64::from(self.0.width) * u64::from(self.0.height)
    }
}

/// A finished picture.
pub(crate) struct Painting {
    size: [u32; 2],
    pixels: Vec<u8>,
    pub is_empty: bool,
}

impl Painting {
    /// Adds the legend. `names` has a number or a value for each sheet.
    fn new(
        picture: &Picture,
        mut pixels: Vec<u8>,
        View(view): &View,
        (colouring, look): (&Colouring, &Look),
        names: &[String],
    ) -> Self {
        // What lies behind a transparent sheet is seen too.
        let lists_all = names.len() <= 12 || colouring.is_transparent();
        let mut seen =
            BTreeMap::from_iter((0..names.len()).filter(|_| lists_all).map(|sheet| (sheet, 0)));
        picture.seen().for_each(|(sheet, _)| *seen.entry(sheet).or_insert(0) += 1);
        // The most opaque sheets come first, and of those the ones that fill most of the picture.
        let mut sheets = Vec::from_iter(seen);
        sheets.sort_by(|a, b| look.opacity(b.0).total_cmp(&look.opacity(a.0)).then(b.1.cmp(&a.1)));
        let (size, rows) = (
            [view.width, view.height],
            sheets.into_iter().map(|(sheet, _)| (sheet, names[sheet].clone())),
        );
        if let Some(legend) = colouring.legend(look, rows, names.len()).filter(|_| view.has_legend)
        {
            legend.draw(size, &mut pixels);
        }
        Self { size, pixels, is_empty: picture.is_empty() }
    }

    /// Draws a surface's triangles, framed as its volume is.
    pub fn of(
        surface: &Surface,
        volume: &Description,
        view: &View,
        colouring: &Colouring,
        job: &Job,
    ) -> Result<Self> {
        let (mut picture, sheets) = (Picture::new(volume, &view.0)?, surface.values.len());
        let pixels = match colouring.is_transparent() {
            true => picture.peel(surface, job)?,
            false => picture
                .draw(surface, job)
                .and_then(|()| picture.pixels(&surface.look, sheets, job))?,
        };
        let name = |sheet: usize| {
            surface
                .labels
                .get(sheet)
                .map_or_else(|| rounded(surface.values[sheet], 7), i128::to_string)
        };
        Ok(Self::new(
            &picture,
            pixels,
            view,
            (colouring, &surface.look),
            &Vec::from_iter((0..sheets).map(name)),
        ))
    }

    pub fn draft(&self, path: &Path) -> Result<Draft> {
        octweave_plot::draft_shaded(self.size, &self.pixels, path)
    }
}

impl Volume<'_> {
    /// Writes a shaded PNG of the surfaces, with no GPU or display. Rays go through the min-max
    /// octree. Finished or transparent surfaces, and those in curvilinear grids, are extracted and drawn instead.
    ///
    /// # Errors
    /// As [`Self::isosurface`], and if the view is out of range or writing fails.
    pub fn render(&self, iso: &Iso, view: &View, path: impl AsRef<Path>) -> Result<()> {
        self.paint(iso, view, path.as_ref(), &mut Vec::new()).map(drop)
    }

    /// Writes the picture, and returns whether it shows nothing.
    pub(crate) fn paint(
        &self,
        iso: &Iso,
        view: &View,
        path: &Path,
        warnings: &mut Vec<Message>,
    ) -> Result<bool> {
        self.files
            .iter()
            .chain(&iso.colouring.files)
            .try_for_each(|input| protect_input(input, path))?;
        view.0.check()?;
        let painting = self.painting(iso, view, warnings).map_err(|error| self.with_file(error))?;
        painting
            .draft(path)?
            .publish()
            .map_err(|error| error.in_file(path))
            .map(|()| painting.is_empty)
    }

    fn painting(&self, iso: &Iso, view: &View, warnings: &mut Vec<Message>) -> Result<Painting> {
        let (colouring, request, job) = (&iso.colouring, &iso.request, &self.job);
        let slabs =
            self.slabs_for(iso, |all| view.bytes(colouring) + Extraction::least_memory(all))?;
        if iso.is_finished()
            || colouring.is_transparent()
            || matches!(slabs.description.placement, Placement::Curvilinear(_))
        {
            let mut surface = self.extract(
                &iso.clone().normals(true),
                &slabs,
                slabs.room - view.bytes(colouring),
            )?;
            warnings.append(&mut surface.warnings);
            return Painting::of(&surface.inner, &slabs.description, view, colouring, job);
        }
        let mut picture = Picture::new(&slabs.description, &view.0)?;
        slabs.sweep(&request.thresholds, job, |slab| {
            if slab.index.is_some() {
                return picture.cast(slab, &request.thresholds, request.close, job);
            }
            let tree = slab.tree(job)?;
            let index = Index { tree: &tree, shift: [0, 0, -(slab.planes.start as isize)] };
            picture.cast(
                &Slab { index: Some(index), ..slab.clone() },
                &request.thresholds,
                request.close,
                job,
            )
        })?;
        let each_point = |each: &mut dyn FnMut(_)| {
            picture.seen().for_each(|(_, point)| each(point));
            Ok(())
        };
        let look = colouring.look(
            &iso.named_labels(),
            (&self.description, iso.scale),
            &each_point,
            warnings,
        )?;
        let name = |own: &octweave_iso::Threshold| {
            own.id().map_or_else(|| rounded(own.number(), 7), |label| label.to_string())
        };
        let names = Vec::from_iter(request.thresholds.iter().map(name));
        Ok(Painting::new(
            &picture,
            picture.pixels(&look, names.len(), job)?,
            view,
            (colouring, &look),
            &names,
        ))
    }
}
