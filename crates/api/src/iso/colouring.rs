//! The names and colours of surfaces.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use octweave_base::text::counted;
use octweave_base::vector::Vector;
use octweave_base::{Context, Error, Job, Message, Result, message, option};
use octweave_plot::{Colormap, ColourScale, Legend, category};
use octweave_surface::{Look, Shade, Values, srgb};
use octweave_text::LabelNames;
use octweave_text::units::metres;
use octweave_volume::{Description, Sampler};

/// How surfaces are named and coloured, in every file and picture.
///
/// ```no_run
/// use octweave::{Colouring, Iso, View, Volume};
///
/// let heat = Colouring::new().sample(&Volume::open("heat.nii")?)?.range(36.0, 40.0);
/// Volume::open("head.nii")?.render(&Iso::values([40.5]).colouring(heat), &View::new(), "head.png")?;
/// # Ok::<(), octweave::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Colouring {
    pub(crate) names: Option<Arc<LabelNames>>,
    /// The second volume, and its name for a legend.
    pub(crate) sampler: Option<(Arc<Sampler>, String)>,
    range: Option<[f64; 2]>,
    colormap: Colormap,
    opacities: Vec<f64>,
    pub(crate) files: Vec<PathBuf>,
    pub(crate) warnings: Vec<Message>,
}

/// Passes on the points of a surface.
pub(crate) type EachPoint<'a> = &'a dyn Fn(&mut dyn FnMut(Vector)) -> Result<()>;

impl Colouring {
    /// The default: walls have a colour for each label, and isosurfaces one for each sheet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads labels' names and colours from a CSV file, or a look-up table of FreeSurfer, ITK-SNAP or Slicer.
    ///
    /// # Errors
    /// If it cannot be read, or a row has no label or a wrong colour.
    pub fn names(mut self, path: impl AsRef<Path>) -> Result<Self> {
        let table = LabelNames::read(path.as_ref())?;
        self.warnings.extend(table.warnings.iter().cloned().map(Message::from));
        self.files.push(path.as_ref().to_owned());
        Ok(Self { names: Some(Arc::new(table)), ..self })
    }

    /// Gives one label a name, and perhaps its red, green and blue.
    pub fn name(mut self, label: i128, name: impl Into<String>, colour: Option<[u8; 3]>) -> Self {
        Arc::make_mut(self.names.get_or_insert_default()).rows.insert(label, (name.into(), colour));
        self
    }

    /// The sampled values at the ends of the colour map. By default they are the least and the greatest.
    pub fn range(self, min: f64, max: f64) -> Self {
        Self { range: Some([min, max]), ..self }
    }

    /// The colours of sampled values.
    pub fn colormap(self, colormap: Colormap) -> Self {
        Self { colormap, ..self }
    }

    /// From 0 to 1 for each sheet in turn, or each label in rising order, in pictures and GLB. The last goes for all further ones.
    pub fn opacity(self, opacities: impl IntoIterator<Item = f64>) -> Self {
        Self { opacities: opacities.into_iter().collect(), ..self }
    }

    pub(crate) fn is_transparent(&self) -> bool {
        self.opacities.iter().any(|opacity| *opacity < 1.0)
    }

    /// A job with the second volume counted in its reserve.
    pub(crate) fn job(&self, job: &Job) -> Job {
        let mut job = job.clone();
        job.reserve += self.sampler.as_ref().map_or(0, |own| own.0.description.bytes());
        job
    }

    pub(crate) fn check(&self) -> Result<()> {
        if !self.opacities.iter().all(|opacity| (0.0..=1.0).contains(opacity)) {
            Err(Error::argument(message![option("opacity"), " is from 0 to 1"]))
        } else if self.range.is_some_and(|[min, max]| !(min < max && (max - min).is_finite())) {
            Err(Error::argument(message![
                option("range"),
                " needs the lesser of two finite numbers first"
            ]))
        } else if self.sampler.is_none()
            && (self.range.is_some() || self.colormap != Colormap::default())
        {
            Err(Error::argument(message![
                option("range"),
                " and ",
                option("colormap"),
                " go with ",
                option("sample")
            ]))
        } else {
            Ok(())
        }
    }

    /// The colours of some values that lie between these.
    pub(crate) fn shade(&self, values: Values, found: [f64; 2]) -> Arc<Shade> {
        let range = self.range.unwrap_or_else(|| ColourScale::range_around(found, self.colormap));
        let colours = (0..256).map(|step| self.colormap.at(f64::from(step) / 256.0)).collect();
        Arc::new(Shade { values, range, colours })
    }

    /// The look of a surface with these labels, whose coordinates are `scale` times those of a volume.
    pub(crate) fn look(
        &self,
        labels: &[i128],
        (volume, scale): (&Description, f64),
        each_point: EachPoint,
        warnings: &mut Vec<Message>,
    ) -> Result<Look> {
        let row = |label: &i128| self.names.as_ref().and_then(|names| names.rows.get(label));
        let named = |label: &i128| {
            let (name, colour) = row(label).cloned().unwrap_or_default();
            (name, colour.unwrap_or_else(|| category(*label as i64)))
        };
        let mut look = Look {
            labels: labels.iter().map(named).collect(),
            opacities: self.opacities.clone(),
            shade: None,
        };
        warnings.extend(self.warnings.iter().cloned());
        let count = labels.iter().filter(|label| **label != 0).count();
        if count > 0 && self.opacities.len() > count {
            let (given, count) = (self.opacities.len(), counted(count as u64, "label"));
            warnings.push(message![option("opacity"), format!(" has {given} values for {count}")]);
        }
        let unnamed = labels
            .iter()
            .filter(|label| **label != 0 && self.names.is_some() && row(label).is_none());
        if let Some(first) = unnamed.clone().min() {
            warnings.push(
                format!(
                    "the table of names lacks {} of the labels, such as {first}",
                    unnamed.count()
                )
                .into(),
            );
        }
        let Some((sampler, name)) = &self.sampler else { return Ok(look) };
        let [own, other] =
            [volume, &sampler.description].map(|own| own.units.as_deref().and_then(metres));
        if own.is_some() != other.is_some() {
            let doubt = "only one of the two volumes has a unit of length, so they are taken to have the same";
            warnings.push(format!("{name}: {doubt}").into());
        }
        let factor = own.zip(other).map_or(1.0, |(own, other)| own / other) / scale;
        // RAS and LPS have opposite x and y.
        let turned = if volume.space.zip(sampler.description.space).is_some_and(|(a, b)| a != b) {
            -factor
        } else {
            factor
        };
        let values = Values::Volume(sampler.clone(), [turned, turned, factor]);
        let (mut found, mut counts) = ([f64::INFINITY, f64::NEG_INFINITY], [0u64; 2]);
        each_point(&mut |point| {
            let value = Some(values.at(point)).filter(|value| value.is_finite());
            found = value.map_or(found, |value| [found[0].min(value), found[1].max(value)]);
            counts[usize::from(value.is_some())] += 1;
        })?;
        match counts {
            [0, 0] => found = [0.0; 2],
            [_, 0] => {
                let error = Error::input("it has no value anywhere on the surface");
                return Err(error.with_hint(
                    "both volumes must be placed in the same world, with their spacing and origin",
                ))
                .in_file(name.as_ref());
            }
            [0, _] => {}
            [missed, hit] => {
                let share = (100 * missed).div_ceil(missed + hit);
                warnings.push(
                    format!("{name} has no value on {share}% of the surface, which is grey there")
                        .into(),
                );
            }
        }
        look.shade = Some(self.shade(values, found));
        Ok(look)
    }

    /// The legend for some sheets with their default names, if the picture needs one.
    pub(crate) fn legend(
        &self,
        look: &Look,
        sheets: impl Iterator<Item = (usize, String)>,
        count: usize,
    ) -> Option<Legend> {
        if let Some(((_, name), shade)) = self.sampler.as_ref().zip(look.shade.as_ref()) {
            return Some(Legend::Bar(name.clone(), shade.range, self.colormap));
        }
        let row = |(sheet, number): (usize, String)| match look.labels.get(sheet) {
            Some((name, colour)) => (sheet, *colour, format!("{number} {name}")),
            None => (sheet, look.light(sheet).map(srgb), number),
        };
        let rows = Vec::from_iter(sheets.map(row));
        (!rows.is_empty() && (count > 1 || self.names.is_some())).then_some(Legend::Names(rows))
    }
}

impl fmt::Debug for Colouring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Colouring")
            .field("files", &self.files)
            .field("range", &self.range)
            .finish_non_exhaustive()
    }
}
