//! The viewer as the library gives it.

use std::fmt;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use octweave_api::view::{Stage, Subject, ViewOptions};
use octweave_api::{Error, Resources, Result, Scene, Volume};
use octweave_base::input::extension;
use octweave_base::message::{Plain, Spelling};
use octweave_base::output::Draft;
use octweave_base::{Context, Job, Message};

use crate::html;
use crate::server::{Client, ViewServer};

/// Shows meshes, volumes, velocity models, results and objects in a browser: from a server that sends
/// only what the screen needs, or as one page that needs none.
///
/// ```no_run
/// use octweave::Viewer;
///
/// Viewer::new().file("head.nii.gz").values([40.5]).write("head.html")?;
/// let server = Viewer::new().file("basin.owv").slice('z', -100.0).listen(0)?;
/// println!("{}", server.url());
/// server.serve();
/// # Ok::<(), octweave::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Viewer<'a> {
    subjects: Vec<Subject<'a>>,
    options: ViewOptions,
    slices: Vec<(char, f64)>,
    max_bytes: u64,
    resources: Resources,
    spelling: &'static (dyn Spelling + Sync),
}

/// A view as one HTML document.
#[derive(Clone)]
pub struct ViewPage {
    html: String,
    reductions: Vec<String>,
    warnings: Vec<Message>,
}

impl Default for Viewer<'_> {
    fn default() -> Self {
        Self::of(Vec::new(), ViewOptions::default(), &Plain)
    }
}

impl<'a> Viewer<'a> {
    /// A viewer with nothing to show yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// For the command and the bindings, which have all options at once and spell them in their own way.
    #[doc(hidden)]
    pub fn of(
        subjects: Vec<Subject<'a>>,
        options: ViewOptions,
        spelling: &'static (dyn Spelling + Sync),
    ) -> Self {
        Self {
            subjects,
            options,
            slices: Vec::new(),
            max_bytes: 20_000_000,
            resources: Resources::new(),
            spelling,
        }
    }

    fn with(mut self, subject: Subject<'a>) -> Self {
        self.subjects.push(subject);
        self
    }

    /// Adds a database, a volume, a model, an etree, a file of objects, or the folder of a wave simulation.
    pub fn file(self, path: impl Into<PathBuf>) -> Self {
        self.with(Subject::File(path.into()))
    }

    /// Adds a volume. [Index](Volume::index) it first for fast surfaces.
    pub fn volume(self, volume: &'a Volume<'a>) -> Self {
        self.with(Subject::Volume(volume))
    }

    /// Adds objects.
    pub fn scene(self, scene: &'a Scene) -> Self {
        self.with(Subject::Scene(scene))
    }

    /// Starts with this field. A page then holds no other.
    pub fn field(mut self, name: impl Into<String>) -> Self {
        self.options.field = Some(name.into());
        self
    }

    /// Puts the plane across `'x'`, `'y'` or `'z'` at this coordinate, and not in the middle.
    pub fn slice(mut self, axis: char, at: f64) -> Self {
        self.slices.push((axis, at));
        self
    }

    /// Starts with these isovalues. The default for a volume is Otsu's threshold.
    pub fn values(mut self, values: impl IntoIterator<Item = f64>) -> Self {
        self.options.values = Some(values.into_iter().collect());
        self
    }

    /// Shows the last volume as labels.
    pub fn labels(mut self, as_labels: bool) -> Self {
        self.options.as_labels = as_labels;
        self
    }

    /// The same, with the names and colours of a table, as [`Colouring::names`](octweave_api::Colouring::names) reads it.
    pub fn names(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.names = Some(path.into());
        self
    }

    /// Replaces the heading, which names the files.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.options.title = Some(title.into());
        self
    }

    /// Keeps a page within this many bytes. The default is 20 MB.
    pub fn max_bytes(self, bytes: u64) -> Self {
        Self { max_bytes: bytes, ..self }
    }

    /// Sets the threads, the memory budget and the progress callback.
    pub fn resources(self, resources: &Resources) -> Self {
        Self { resources: resources.clone(), ..self }
    }

    fn open(&self, resources: &Resources) -> Result<Stage<'a>> {
        let mut options = self.options.clone();
        for (axis, at) in &self.slices {
            let place = "xyz".find(axis.to_ascii_lowercase());
            let plane = &mut options.planes
                [place.ok_or_else(|| Error::argument("a slice lies across x, y or z"))?];
            if plane.replace(*at).is_some() {
                return Err(Error::argument(format!(
                    "there is one plane across {axis}, and it is given twice"
                )));
            }
        }
        Stage::open(self.subjects.clone(), options, resources, self.spelling)
    }

    /// Opens the files, and listens on this port of the loopback address. 0 takes a free one.
    ///
    /// # Errors
    /// If a file cannot be read, a setting fits none of them, or the port is taken.
    pub fn listen(&self, port: u16) -> Result<ViewServer<'a>> {
        let (client, job) = (Client::default(), Job::new(&self.resources)?);
        let watched = client.clone();
        // The caller hears of the opening. After that, work goes on while its connection is open.
        let resources = self.resources.clone().progress(move |now| {
            watched.wants_more().unwrap_or_else(|| {
                let told = job.progress(now.step, 1000).add((1000.0 * now.fraction) as u64);
                told.map_or(ControlFlow::Break(()), ControlFlow::Continue)
            })
        });
        ViewServer::new(self.open(&resources)?, client, port, self.max_bytes)
    }

    fn page_of(&self, stage: &mut Stage) -> Result<ViewPage> {
        let (html, reductions) = html::saved(stage, None, self.max_bytes)?;
        Ok(ViewPage { html, reductions, warnings: stage.warnings() })
    }

    /// The view as one page, with as much detail as fits its size.
    ///
    /// # Errors
    /// If a file cannot be read, a setting fits none of them, or even a coarse view is too large.
    pub fn page(&self) -> Result<ViewPage> {
        self.page_of(&mut self.open(&self.resources)?)
    }

    /// The same, and writes it.
    ///
    /// # Errors
    /// Also if the name does not end in `.html`, the file would replace an input, or writing fails.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<ViewPage> {
        let path = path.as_ref();
        if !matches!(&*extension(path), "html" | "htm") {
            return Err(Error::argument("a page's name ends in .html").in_file(path));
        }
        let (draft, mut stage) = (Draft::file(path)?, self.open(&self.resources)?);
        stage.protect_inputs(path)?;
        let page = self.page_of(&mut stage)?;
        let mut file = std::fs::File::create(draft.path()).in_file(path)?;
        file.write_all(page.html.as_bytes()).and_then(|()| file.sync_all()).in_file(path)?;
        draft.publish().in_file(path).map(|()| page)
    }
}

impl ViewPage {
    /// The document.
    pub fn html(&self) -> &str {
        &self.html
    }

    /// How it has less detail than the files. The page says the same.
    pub fn reductions(&self) -> &[String] {
        &self.reductions
    }

    /// What reading the files had to assume or leave out.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().map(|warning| warning.spelled(&Plain)).collect()
    }

    #[doc(hidden)]
    pub fn messages(&self) -> &[Message] {
        &self.warnings
    }
}

impl fmt::Debug for Viewer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Viewer").field("options", &self.options).finish_non_exhaustive()
    }
}

impl fmt::Debug for ViewPage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ViewPage").field("bytes", &self.html.len()).finish_non_exhaustive()
    }
}
