//! Brings the 2D objects of all files into one plane. Degrees are refused, kept or projected.

use std::ops::Range;
use std::path::PathBuf;

use octweave_base::text::{quoted, rounded};
use octweave_base::{Context, Error, Message, ProgressCounter, Result, message, option};
use octweave_geometry::{Bounds, Objects, Projection, longitude_near};
use serde_json::Value;

use crate::crs::Crs;
use crate::parse::Locate;
use crate::{ObjectOptions, crs};

/// The hint for input that is, or may be, in degrees.
fn advice_on_degrees() -> Message {
    message![
        "give ",
        option("projection").word("auto"),
        " (or a PROJ string or a UTM zone's EPSG code) for metres, or ",
        option("planar").switch(true),
        " to measure in degrees"
    ]
}

/// Whether a chain of points is a line, or the outer ring or a hole of a polygon.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ChainRole {
    /// A line, or one point.
    Line,
    Outline,
    Hole,
}

impl ChainRole {
    /// The role of a polygon's ring, where the outline comes first.
    pub fn of_ring(is_first: bool) -> Self {
        if is_first { Self::Outline } else { Self::Hole }
    }
}

/// An input file: its objects, their bounds, and the coordinate system that it declares.
pub(crate) struct InputFile {
    pub path: PathBuf,
    pub objects: Range<usize>,
    pub bounds: Bounds<2>,
    pub crs: Option<Crs>,
    /// Whether its format often holds degrees.
    pub may_be_degrees: bool,
}

impl InputFile {
    fn is_projected(&self) -> bool {
        self.crs.as_ref().is_some_and(|crs| {
            !crs.is_geographic && (crs.is_known || !fits_globe(&self.bounds, 360.0))
        })
    }
}

/// What to do with coordinates in degrees, by the planar and projection options.
pub(crate) enum DegreePolicy {
    /// Fail if a file declares degrees.
    Refuse,
    /// Use degrees as x and y.
    Keep,
    /// Use an equirectangular projection about the objects' centre.
    AutoProject,
    /// Use this projection, which was given as this text.
    Project(Projection, String),
}

impl DegreePolicy {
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
            (Some(text), _) if text.eq_ignore_ascii_case("auto") => Ok(Self::AutoProject),
            (Some(text), _) => Ok(Self::Project(text.parse()?, text.to_owned())),
        }
    }
}

/// The projection to apply, if any, and the GeoJSON `crs` member of the result.
pub(super) struct TargetPlane {
    pub projection: Option<Projection>,
    pub crs: Option<Value>,
}

/// Chains of points, in their files' coordinates.
#[derive(Default)]
pub(crate) struct Chains {
    points: Vec<[f64; 2]>,
    /// For each chain: its object, its end in `points`, and its role.
    chains: Vec<(usize, usize, ChainRole)>,
}

impl Chains {
    pub fn push(&mut self, object: usize, points: &[[f64; 2]], role: ChainRole) {
        self.points.extend_from_slice(points);
        self.chains.push((object, self.points.len(), role));
    }

    /// The centre of the points' box, in degrees. The box may straddle the date line.
    fn centre(&self) -> [f64; 2] {
        let [plain, wrapped] = [None, Some(180.0)].map(|about| {
            self.points.iter().fold(Bounds::EMPTY, |all, [x, y]| {
                all.union(&Bounds::at([about.map_or(*x, |about| longitude_near(*x, about)), *y]))
            })
        });
        let width = |bounds: &Bounds<2>| bounds.max[0] - bounds.min[0];
        let bounds = if width(&plain) > 180.0 && (1e-9..180.0).contains(&width(&wrapped)) {
            wrapped
        } else {
            plain
        };
        [0, 1].map(|axis| ((bounds.min[axis] + bounds.max[axis]) * 5e5).round() / 1e6)
    }

    /// Projects the chains of the files that need it, and makes objects of them.
    pub fn build(
        mut self,
        inputs: &[InputFile],
        target: &TargetPlane,
        progress: &ProgressCounter,
    ) -> Result<Objects<2>> {
        let (mut objects, mut chains, mut start) =
            (Objects::default(), self.chains.iter().peekable(), 0);
        for input in inputs {
            let projection = target.projection.as_ref().filter(|_| !input.is_projected());
            for object in input.objects.clone() {
                objects.begin();
                while let Some((_, end, role)) = chains.next_if(|chain| chain.0 == object) {
                    let points = &mut self.points[std::mem::replace(&mut start, *end)..*end];
                    if start >> 14 != (start - points.len()) >> 14 {
                        progress.add(0)?;
                    }
                    add(&mut objects, points, *role, projection)
                        .at("object", object)
                        .in_file(&input.path)?;
                }
            }
        }
        Ok(objects)
    }
}

fn add(
    objects: &mut Objects<2>,
    points: &mut [[f64; 2]],
    role: ChainRole,
    projection: Option<&Projection>,
) -> Result<()> {
    if let Some(projection) = projection {
        for point in &mut *points {
            *point = projection.forward(*point).ok_or_else(|| {
                Error::input(format!(
                    "the projection does not show the place {},{}",
                    point[0], point[1]
                ))
            })?;
        }
    }
    match role {
        ChainRole::Line => objects.add_line(points),
        _ => objects.add_ring(points, role == ChainRole::Hole),
    }
}

fn fits_globe(bounds: &Bounds<2>, longitude: f64) -> bool {
    // Some maps of the world overshoot by a rounding error.
    let max = [longitude + 1e-6, 90.0 + 1e-6];
    Bounds { min: max.map(|x| -x), max }.holds(bounds)
}

/// Chooses the common plane of all files, and checks that their coordinate systems agree.
pub(super) fn choose(
    inputs: &[InputFile],
    chains: &Chains,
    policy: &DegreePolicy,
    role: Option<&str>,
    warnings: &mut Vec<Message>,
) -> Result<TargetPlane> {
    let (projected, degrees): (Vec<_>, Vec<_>) =
        inputs.iter().partition(|input| input.is_projected());
    if matches!(policy, DegreePolicy::Refuse | DegreePolicy::Keep) || degrees.is_empty() {
        if matches!(policy, DegreePolicy::Refuse) {
            inputs.iter().try_for_each(|input| check_planar(input, role, warnings))?;
        } else if !matches!(policy, DegreePolicy::Keep) {
            // The projection was meant for the objects, and not for a file beside them.
            let unused = message![
                "the input is projected already, so ",
                option("projection"),
                " is not used"
            ];
            warnings.extend(role.is_none().then_some(unused));
            let is_mercator =
                |input: &&InputFile| input.crs.as_ref().is_some_and(|crs| crs.is_mercator());
            warnings.extend(inputs.iter().filter(is_mercator).map(mercator_warning));
        }
        let crs = common_crs(inputs, matches!(policy, DegreePolicy::Keep), warnings)?;
        return Ok(TargetPlane { projection: None, crs });
    }
    if let Some(input) = degrees.iter().find(|input| !fits_globe(&input.bounds, 360.0)) {
        let Bounds { min: [x0, y0], max: [x1, y1] } = input.bounds;
        return Err(Error::input(format!(
            "x is from {x0} to {x1} and y from {y0} to {y1}, which are not longitudes and latitudes"
        ))
        .with_hint(message![option("projection"), " is for degrees, with the longitude first"])
        .in_file(&input.path));
    }
    for (input, crs) in degrees
        .iter()
        .filter_map(|input| Some((input, input.crs.as_ref().filter(|crs| !crs.is_known)?)))
    {
        warnings.push(
            format!(
                "{}: the system {} is unknown, and is taken to be degrees on the Earth",
                input.path.display(),
                quoted(crs.title())
            )
            .into(),
        );
    }
    let (projection, name) = match policy {
        DegreePolicy::Project(projection, text) => {
            (projection.clone(), crs::projection_name(projection, text))
        }
        _ if !projected.is_empty() => {
            return Err(Error::input("this file is projected, and others are in degrees")
                .with_hint(message!["give this file's projection with ", option("projection")])
                .in_file(&projected[0].path));
        }
        _ => {
            let projection = Projection::equirectangular(chains.centre())?;
            let name = crs::projection_name(&projection, "");
            (projection, name)
        }
    };
    let crs = Crs::named(&name);
    for input in &projected {
        agree(input, &crs, message![option("projection")], false, warnings)?;
    }
    let step = chains.points.len().div_ceil(1000);
    let places = chains.points.iter().step_by(step).filter(|_| projected.is_empty());
    let worst = places.filter_map(|place| projection.distortion(*place)).fold(0.0, f64::max);
    if worst > 0.01 {
        let percent = rounded(100.0 * worst, 2);
        warnings.push(
            format!("the projection {projection} changes lengths by up to {percent}%").into(),
        );
    }
    Ok(TargetPlane { projection: Some(projection), crs: Some(crs.member) })
}

fn mercator_warning(input: &InputFile) -> Message {
    format!(
        "{}: its Mercator map stretches lengths, to twice their size at latitude 60; for true ones, convert it to degrees or to a local system",
        input.path.display()
    ).into()
}

/// Refuses a file that declares degrees. Warns if it looks like degrees, or is in Mercator.
fn check_planar(input: &InputFile, role: Option<&str>, warnings: &mut Vec<Message>) -> Result<()> {
    match &input.crs {
        Some(crs)
            if crs.is_geographic
                && let Some(role) = role =>
        {
            let error = Error::input(format!("{role} is in degrees, and the objects are not"));
            return Err(error
                .with_hint("convert it to their coordinate system")
                .in_file(&input.path));
        }
        Some(crs) if crs.is_geographic => {
            let message = format!("its coordinates are degrees, in {}", quoted(crs.title()));
            return Err(Error::input(message).with_hint(advice_on_degrees()).in_file(&input.path));
        }
        Some(crs) if crs.is_mercator() => warnings.push(mercator_warning(input)),
        _ if !input.is_projected() && input.may_be_degrees && fits_globe(&input.bounds, 180.0) => {
            warnings.push(message![
                format!(
                    "{}: its coordinates may be degrees, and are taken as planar; ",
                    input.path.display()
                ),
                advice_on_degrees()
            ]);
        }
        _ => {}
    }
    Ok(())
}

fn common_crs(
    inputs: &[InputFile],
    is_lenient: bool,
    warnings: &mut Vec<Message>,
) -> Result<Option<Value>> {
    let first = inputs
        .iter()
        .find_map(|input| Some((input.path.display().to_string(), input.crs.as_ref()?)));
    let Some((owner, crs)) = first else { return Ok(None) };
    inputs
        .iter()
        .try_for_each(|input| agree(input, crs, owner.as_str().into(), is_lenient, warnings))?;
    Ok(Some(crs.member.clone()))
}

/// Refuses a file whose system is surely not `crs`, and warns if it may not be.
fn agree(
    input: &InputFile,
    crs: &Crs,
    owner: Message,
    is_lenient: bool,
    warnings: &mut Vec<Message>,
) -> Result<()> {
    let Some(own) = &input.crs else { return Ok(()) };
    let warning = own.agree(crs, owner, is_lenient).in_file(&input.path)?;
    warnings
        .extend(warning.map(|warning| message![format!("{}: ", input.path.display()), warning]));
    Ok(())
}
