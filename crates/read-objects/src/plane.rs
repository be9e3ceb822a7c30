//! Puts flat objects on one plane: refuses, keeps or projects degrees.

use std::ops::Range;
use std::path::PathBuf;

use octweave_base::text::{quoted, rounded};
use octweave_base::{Context, Error, Message, ProgressCounter, Result, message, option};
use octweave_geometry::{Bounds, Objects, Projection, longitude_near};
use serde_json::Value;

use crate::crs::Crs;
use crate::parse::At;
use crate::{ObjectOptions, crs};

/// What to do about coordinates in degrees.
fn advice_on_degrees() -> Message {
    message![
        "give ",
        option("projection").word("auto"),
        " (or a PROJ string or a UTM zone's EPSG code) for metres, or ",
        option("planar").switch(true),
        " to measure in degrees"
    ]
}

/// What a chain of points is to its object.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// A line, or one point.
    Line,
    Outline,
    Hole,
}

impl Role {
    /// The role of a polygon's ring, where the outline comes first.
    pub fn of_ring(is_first: bool) -> Self {
        if is_first { Self::Outline } else { Self::Hole }
    }
}

/// A file, and what it has said about its coordinates.
pub(crate) struct Source {
    pub path: PathBuf,
    pub objects: Range<usize>,
    pub bounds: Bounds<2>,
    pub crs: Option<Crs>,
    /// Whether its format often holds degrees.
    pub is_map: bool,
}

impl Source {
    fn is_projected(&self) -> bool {
        self.crs.as_ref().is_some_and(|crs| !crs.is_geographic)
    }
}

/// What to do with degrees.
pub(crate) enum Choice {
    Refuse,
    Keep,
    Centre,
    Project(Projection, String),
}

impl Choice {
    pub fn of(options: &ObjectOptions) -> Result<Self> {
        match (options.projection.as_deref().map(str::trim), options.planar) {
            (None, false) => Ok(Self::Refuse),
            (None, true) => Ok(Self::Keep),
            (Some(_), true) => Err(Error::argument(message![
                "give ",
                option("projection"),
                " or ",
                option("planar").switch(true),
                ", not both"
            ])),
            (Some(text), _) if text.eq_ignore_ascii_case("auto") => Ok(Self::Centre),
            (Some(text), _) => Ok(Self::Project(text.parse()?, text.to_owned())),
        }
    }
}

/// The plane of the result.
pub(super) struct Plan {
    pub projection: Option<Projection>,
    pub crs: Option<Value>,
}

/// Chains of points, in their files' coordinates.
#[derive(Default)]
pub(crate) struct Outlines {
    points: Vec<[f64; 2]>,
    /// The object, the end among the points, and the role of each.
    chains: Vec<(usize, usize, Role)>,
}

impl Outlines {
    pub fn push(&mut self, object: usize, points: &[[f64; 2]], role: Role) {
        self.points.extend_from_slice(points);
        self.chains.push((object, self.points.len(), role));
    }

    /// The middle of the points as degrees, which may lie on both sides of the date line.
    fn centre(&self) -> [f64; 2] {
        let [plain, turned] = [None, Some(180.0)].map(|about| {
            self.points.iter().fold(Bounds::EMPTY, |all, [x, y]| {
                all.union(&Bounds::at([about.map_or(*x, |about| longitude_near(*x, about)), *y]))
            })
        });
        let width = |bounds: &Bounds<2>| bounds.max[0] - bounds.min[0];
        let bounds = if width(&plain) > 180.0 && (1e-9..180.0).contains(&width(&turned)) {
            turned
        } else {
            plain
        };
        [0, 1].map(|axis| ((bounds.min[axis] + bounds.max[axis]) * 5e5).round() / 1e6)
    }

    pub fn build(
        mut self,
        sources: &[Source],
        plan: &Plan,
        progress: &ProgressCounter,
    ) -> Result<Objects<2>> {
        let (mut objects, mut chains, mut start) =
            (Objects::default(), self.chains.iter().peekable(), 0);
        for source in sources {
            let map = plan.projection.as_ref().filter(|_| !source.is_projected());
            for object in source.objects.clone() {
                objects.begin();
                while let Some((_, end, role)) = chains.next_if(|chain| chain.0 == object) {
                    let points = &mut self.points[std::mem::replace(&mut start, *end)..*end];
                    if start >> 14 != (start - points.len()) >> 14 {
                        progress.add(0)?;
                    }
                    add(&mut objects, points, *role, map)
                        .at("object", object)
                        .in_file(&source.path)?;
                }
            }
        }
        Ok(objects)
    }
}

fn add(
    objects: &mut Objects<2>,
    points: &mut [[f64; 2]],
    role: Role,
    map: Option<&Projection>,
) -> Result<()> {
    if let Some(map) = map {
        for point in &mut *points {
            *point = map.forward(*point).ok_or_else(|| {
                Error::input(format!(
                    "the projection does not show the place {},{}",
                    point[0], point[1]
                ))
            })?;
        }
    }
    match role {
        Role::Line => objects.add_line(points),
        _ => objects.add_ring(points, role == Role::Hole),
    }
}

fn fits_globe(bounds: &Bounds<2>, longitude: f64) -> bool {
    // Some maps of the world overshoot by a rounding error.
    let max = [longitude + 1e-6, 90.0 + 1e-6];
    Bounds { min: max.map(|x| -x), max }.holds(bounds)
}

/// Decides the plane of all files.
pub(super) fn plan(
    sources: &[Source],
    outlines: &Outlines,
    choice: &Choice,
    warnings: &mut Vec<Message>,
) -> Result<Plan> {
    let (projected, degrees): (Vec<_>, Vec<_>) =
        sources.iter().partition(|source| source.is_projected());
    if matches!(choice, Choice::Refuse | Choice::Keep) || degrees.is_empty() {
        if matches!(choice, Choice::Refuse) {
            sources.iter().try_for_each(|source| check_planar(source, warnings))?;
        } else if !matches!(choice, Choice::Keep) {
            warnings.push(message![
                "the input is projected already, so ",
                option("projection"),
                " is not used"
            ]);
        }
        let crs = common_crs(sources, matches!(choice, Choice::Keep), warnings)?;
        return Ok(Plan { projection: None, crs });
    }
    if let Some(source) = degrees.iter().find(|source| !fits_globe(&source.bounds, 360.0)) {
        let Bounds { min: [x0, y0], max: [x1, y1] } = source.bounds;
        return Err(Error::input(format!(
            "x is from {x0} to {x1} and y from {y0} to {y1}, which are not longitudes and latitudes"
        ))
        .with_hint(message![option("projection"), " is for degrees, with the longitude first"])
        .in_file(&source.path));
    }
    let (projection, name) = match choice {
        Choice::Project(projection, text) => (projection.clone(), crs::name_of(projection, text)),
        _ if !projected.is_empty() => {
            return Err(Error::input("this file is projected, and others are in degrees")
                .with_hint(message!["give this file's projection with ", option("projection")])
                .in_file(&projected[0].path));
        }
        _ => {
            let projection = Projection::equirectangular(outlines.centre())?;
            let name = crs::name_of(&projection, "");
            (projection, name)
        }
    };
    let crs = Crs::named(&name);
    for source in &projected {
        agree(source, &crs, message![option("projection")], false, warnings)?;
    }
    let step = outlines.points.len().div_ceil(1000);
    let places = outlines.points.iter().step_by(step).filter(|_| projected.is_empty());
    let worst = places.filter_map(|place| projection.distortion(*place)).fold(0.0, f64::max);
    if worst > 0.01 {
        let percent = rounded(100.0 * worst, 2);
        warnings.push(
            format!("the projection {projection} changes lengths by up to {percent}%").into(),
        );
    }
    Ok(Plan { projection: Some(projection), crs: Some(crs.member) })
}

/// Refuses a file that declares degrees, and warns about one that looks so.
fn check_planar(source: &Source, warnings: &mut Vec<Message>) -> Result<()> {
    match &source.crs {
        Some(crs) if crs.is_geographic => {
            let message = format!("its coordinates are degrees, in {}", quoted(crs.title()));
            return Err(Error::input(message).with_hint(advice_on_degrees()).in_file(&source.path));
        }
        Some(crs) if crs.is_mercator() => warnings.push(format!(
            "{}: its Mercator map stretches lengths, to twice their size at latitude 60; for true ones, convert it to degrees or to a local system",
            source.path.display()
        ).into()),
        None if source.is_map && fits_globe(&source.bounds, 180.0) => {
            warnings.push(message![format!("{}: its coordinates may be degrees, and are taken as planar; ", source.path.display()), advice_on_degrees()]);
        }
        _ => {}
    }
    Ok(())
}

fn common_crs(
    sources: &[Source],
    is_lenient: bool,
    warnings: &mut Vec<Message>,
) -> Result<Option<Value>> {
    let first = sources
        .iter()
        .find_map(|source| Some((source.path.display().to_string(), source.crs.as_ref()?)));
    let Some((owner, crs)) = first else { return Ok(None) };
    sources
        .iter()
        .try_for_each(|source| agree(source, crs, owner.as_str().into(), is_lenient, warnings))?;
    Ok(Some(crs.member.clone()))
}

/// Refuses a file whose system is surely not `crs`, and warns if it may not be.
fn agree(
    source: &Source,
    crs: &Crs,
    owner: Message,
    is_lenient: bool,
    warnings: &mut Vec<Message>,
) -> Result<()> {
    let Some(own) = &source.crs else { return Ok(()) };
    let doubt = own.agree(crs, owner, is_lenient).in_file(&source.path)?;
    warnings.extend(doubt.map(|warning| message![format!("{}: ", source.path.display()), warning]));
    Ok(())
}
