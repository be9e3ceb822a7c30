//! Pictures of objects and of what lies between them.

use std::fmt;
use std::path::Path;

use octweave_base::output::protect_input;
use octweave_base::text::rounded;
use octweave_base::{Error, Result};
use octweave_geometry::{AnyScene, Bounds, lift, with_scene};
use octweave_plot::{Figure, FigureOptions, Layers, Slice, SlicePlane, object_colours};
use octweave_separate::default_clip;

use super::borders::Borders;
use super::regions::Regions;
use super::scene::Scene;
use super::tree::SeparatingTree;

const AXES: [&str; 3] = ["x", "y", "z"];

/// A picture of objects with their contacts in red, and any of their tree, regions or borders. In 3D
/// it shows a plane through them.
///
/// ```no_run
/// use octweave::{ObjectReader, Resources, Scene, Voronoi};
///
/// let scene = Scene::new(ObjectReader::new().read(&["houses.geojson"])?, &Resources::new())?;
/// scene.picture().regions(&scene.regions(&Voronoi::new())?).write("plots.png")?;
/// # Ok::<(), octweave::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Picture<'a> {
    scene: &'a Scene,
    tree: Option<&'a SeparatingTree<'a>>,
    regions: Option<&'a Regions>,
    borders: Option<&'a Borders>,
    pub(crate) slice: Option<(char, Option<f64>)>,
    window: Option<[Vec<f64>; 2]>,
    pub(crate) size: Option<[u32; 2]>,
    title: Option<String>,
}

impl Scene {
    /// How near two outlines in a picture must be to be marked as touching.
    pub(crate) fn contact_reach(&self) -> f64 {
        match &self.scenes {
            AnyScene::Flat(_) => self.tolerance,
            // Faces that touch are cut with different rounding errors.
            AnyScene::Solid(solid) => self.tolerance.max(1e-7 * solid.root().bounds.longest().1),
        }
    }

    /// Starts a picture of the objects.
    pub fn picture(&self) -> Picture<'_> {
        let (tree, regions, borders, slice, window, size, title) = Default::default();
        Picture { scene: self, tree, regions, borders, slice, window, size, title }
    }
}

impl<'a> Picture<'a> {
    /// Adds a tree's cells, down to those of a few pixels.
    pub fn tree(self, tree: &'a SeparatingTree<'a>) -> Self {
        Self { tree: Some(tree), ..self }
    }

    /// Adds the Voronoi regions, in 2D.
    pub fn regions(self, regions: &'a Regions) -> Self {
        Self { regions: Some(regions), ..self }
    }

    /// Adds the Voronoi borders and tints the regions between them, in 3D.
    pub fn borders(self, borders: &'a Borders) -> Self {
        Self { borders: Some(borders), ..self }
    }

    /// In 3D, cuts across `'x'`, `'y'` or `'z'` at this coordinate, or with `None` in the middle. The
    /// default is the middle of z.
    pub fn slice(self, axis: char, at: impl Into<Option<f64>>) -> Self {
        Self { slice: Some((axis, at.into())), ..self }
    }

    /// Shows only this box. Its corners have two numbers for the picture's own axes, or three in 3D.
    /// The default is the diagram's clip, or else the objects with a margin.
    pub fn within(self, min: &[f64], max: &[f64]) -> Self {
        Self { window: Some([min.to_vec(), max.to_vec()]), ..self }
    }

    /// Sets the pixels of the whole picture. By default it is cut to fit, within 1200 × 1000.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: Some([width, height]), ..self }
    }

    /// Replaces the title, which names the first file and the plane.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Writes it as PNG or SVG, by the extension. Returns warnings.
    ///
    /// # Errors
    /// If a layer is of another scene, a setting is out of range, the budget is too small, the file
    /// would replace an input, or the write fails.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<Vec<String>> {
        let (figure, warnings) = self.draw(path.as_ref())?;
        figure.save(path.as_ref()).map(|()| warnings)
    }

    pub(crate) fn draw(&self, path: &Path) -> Result<(Figure, Vec<String>)> {
        let scene = self.scene;
        Figure::validate(path)?;
        scene.about.files.iter().try_for_each(|input| protect_input(input, path))?;
        let sources = [
            self.tree.map(|tree| &tree.scene.about),
            self.regions.map(|regions| &regions.about),
            self.borders.map(|borders| &borders.about),
        ];
        if sources.into_iter().flatten().any(|about| !std::ptr::eq(&**about, &*scene.about)) {
            return Err(Error::argument("the tree, regions or borders are of another scene"));
        }
        let (plane, window) = self.view()?;
        let mut figure = Figure::new(&FigureOptions {
            window,
            axes: plane.axes().map(|axis| AXES[axis].to_owned()),
            units: None,
            size: self.size,
            title: self.title.clone().unwrap_or_else(|| self.usual_title(plane)),
            has_bar: false,
        })?;
        // The page takes as much of the budget as a slice's does.
        Slice::new(plane, figure.frame(), figure.size(), &mut scene.job.clone())?;
        let is_blank = self.paint(&mut figure, plane)?;
        let warning = is_blank
            .then(|| "the picture shows no object: its plane or box misses them".to_owned());
        Ok((figure, Vec::from_iter(warning)))
    }

    /// Returns whether no object shows.
    fn paint(&self, figure: &mut Figure, plane: SlicePlane) -> Result<bool> {
        let (scene, contacts) = (self.scene, self.scene.contacts()?);
        let mut pairs = contacts.clone();
        for region in self.regions.into_iter().flat_map(|all| all.iter()) {
            pairs.extend(
                region.neighbours.iter().filter_map(|other| Some([region.object?, *other])),
            );
        }
        let bordering = self.borders.map_or(&[][..], Borders::pairs);
        pairs.extend(bordering.chunk_by(|a, b| a == b).map(|same| same[0]));
        let colours = object_colours(scene.names().len(), &pairs);
        let mut layers = Layers::new(figure, plane, &colours);
        let section;
        let flat = match &scene.scenes {
            AnyScene::Flat(flat) => flat,
            AnyScene::Solid(solid) => {
                self.borders.inspect(|borders| layers.nearest(solid, &borders.bounds));
                section = plane.section(solid)?;
                &section
            }
        };
        self.regions.inspect(|regions| layers.regions(regions));
        self.tree.map(|tree| layers.cells(&tree.tree)).transpose()?;
        let shown = layers.objects(flat);
        self.regions.inspect(|regions| layers.region_borders(regions));
        self.borders.inspect(|borders| layers.borders(&borders.mesh));
        layers.contacts(flat, &contacts, scene.contact_reach());
        Ok(shown == 0)
    }

    /// The plane, and the range along each of the picture's axes.
    fn view(&self) -> Result<(SlicePlane, [[f64; 2]; 2])> {
        fn corners<const D: usize>(bounds: Bounds<D>) -> [[f64; 3]; 2] {
            [bounds.min, bounds.max].map(lift)
        }
        let ((axis, at), dimension) = (self.slice.unwrap_or(('z', None)), self.scene.dimension());
        let normal =
            "xyz".find(axis.to_ascii_lowercase()).filter(|_| at.is_none_or(f64::is_finite));
        let normal = normal
            .ok_or_else(|| Error::argument("a slice lies across x, y or z, at a finite place"))?;
        if dimension == 2 && self.slice.is_some() {
            return Err(Error::argument(
                "objects in two dimensions are drawn whole, with no slice",
            ));
        }
        let [mut low, mut high] = match (self.regions, self.borders) {
            (Some(regions), _) => corners(regions.bounds),
            (_, Some(borders)) => corners(borders.bounds),
            _ => with_scene!(&self.scene.scenes, scene => corners(default_clip(scene))),
        };
        let axes = SlicePlane { normal, at: 0.0 }.axes();
        if let Some([min, max]) = &self.window {
            let given = if min.len() == 2 { &axes[..] } else { &[0, 1, 2][..dimension] };
            if min.len() != given.len() || max.len() != given.len() {
                return Err(Error::argument("a box is its least coordinates, then its greatest"));
            }
            for (n, axis) in given.iter().enumerate() {
                (low[*axis], high[*axis]) = (min[n], max[n]);
            }
        }
        let at = at.unwrap_or(low[normal].midpoint(high[normal]));
        Ok((SlicePlane { normal, at }, axes.map(|axis| [low[axis], high[axis]])))
    }

    fn usual_title(&self, plane: SlicePlane) -> String {
        let file = self.scene.about.files.first().and_then(|file| file.file_name());
        let name = file.map_or("Objects".into(), |name| name.to_string_lossy());
        match self.scene.dimension() {
            2 => name.into_owned(),
            _ => format!("{name} at {} = {}", AXES[plane.normal], rounded(plane.at, 6)),
        }
    }
}

impl fmt::Debug for Picture<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Picture").field("scene", self.scene).finish_non_exhaustive()
    }
}
