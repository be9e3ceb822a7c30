//! Which dimensions of an array run through space, and where its samples are.

use std::ops::Range;

use octweave_base::text::quoted;
use octweave_base::{Error, Message, Result};
use octweave_text::units::metres;
use octweave_volume::{Description, Placement, SampleType};
use serde_json::{Map, Value};

use crate::VolumeOptions;
use crate::header::{checked_product, length_unit};

pub(super) type Attributes = Map<String, Value>;

/// One dimension of an array.
#[derive(Clone)]
pub(super) struct Dimension {
    pub size: u64,
    pub name: String,
    pub step: f64,
    pub origin: f64,
    pub unit: Option<String>,
}

/// An array's dimensions, the slowest first.
pub(super) struct Dimensions(pub Vec<Dimension>);

/// One frame of an array, as a volume.
pub(super) struct Frame {
    pub description: Description,
    pub frames: usize,
    pub warnings: Vec<Message>,
    /// The dimension of each axis in memory order. A flat array lacks the last.
    places: [Option<usize>; 3],
    /// The index along each of the others.
    start: Vec<u64>,
}

pub(super) fn numbers(value: &Value) -> Option<Vec<f64>> {
    value.as_array()?.iter().map(Value::as_f64).collect()
}

impl Dimensions {
    /// Steps of 1, with the names that ilastik or xarray have given.
    pub fn new(shape: &[u64], attributes: &Attributes) -> Self {
        let tags = attributes.get("axistags").and_then(|text| text.as_str()?.parse::<Value>().ok());
        let name = |n: usize| {
            let listed = ["_ARRAY_DIMENSIONS", "DIMENSION_LABELS"]
                .map(|key| attributes.get(key)?[n].as_str());
            let tag = tags.as_ref().and_then(|tags| tags["axes"][n]["key"].as_str());
            tag.or(listed[0]).or(listed[1]).unwrap_or_default().to_owned()
        };
        let each = |(n, size): (usize, &u64)| Dimension {
            size: *size,
            name: name(n),
            step: 1.0,
            origin: 0.0,
            unit: None,
        };
        Self(shape.iter().enumerate().map(each).collect())
    }

    fn world_axis(&self, place: usize) -> Option<usize> {
        ["x", "y", "z"].iter().position(|name| self.0[place].name.eq_ignore_ascii_case(name))
    }

    /// Those that run through space, the fastest first: by name, or else the last three with several samples.
    fn spatial(&self) -> Vec<usize> {
        let mut all = Vec::from_iter((0..self.0.len()).rev());
        let has = |axis: usize| all.iter().any(|place| self.world_axis(*place) == Some(axis));
        if has(0) && has(1) {
            all.retain(|place| self.world_axis(*place).is_some());
        } else {
            all.sort_by_key(|place| self.0[*place].size < 2);
        }
        all.truncate(3);
        all.sort_by(|a, b| b.cmp(a));
        all
    }

    /// Takes the steps from `element_size_um`, or from `resolution` or `voxel_size` with `offset` and `units`.
    /// They are in the order of the dimensions, and for all of them or for those of space.
    pub fn calibrate(&mut self, attributes: &Attributes) -> Result<()> {
        let keys = ["element_size_um", "resolution", "voxel_size"];
        let Some(key) = keys.into_iter().find(|key| attributes.contains_key(*key)) else {
            return Ok(());
        };
        let (spatial, count) = (self.spatial(), self.0.len());
        let unit =
            ["units", "unit"].iter().find_map(|key| attributes.get(*key)).unwrap_or(&Value::Null);
        let unit = if key == keys[0] { Some("um") } else { unit.as_str().or(unit[0].as_str()) };
        for key in [key, "offset"].into_iter().filter(|key| attributes.contains_key(*key)) {
            let given =
                numbers(&attributes[key]).or(attributes[key].as_f64().map(|one| vec![one; count]));
            let given = given.filter(|all| [count, spatial.len()].contains(&all.len()));
            let given = given.ok_or_else(|| {
                Error::input(format!("the attribute {key} needs a number for each axis"))
            })?;
            for (n, place) in spatial.iter().rev().enumerate() {
                let own = &mut self.0[*place];
                *(if key == "offset" { &mut own.origin } else { &mut own.step }) =
                    given[if given.len() == count { *place } else { n }];
                own.unit = unit.and_then(length_unit);
            }
        }
        Ok(())
    }

    /// The frame that the options choose.
    pub fn frame(&self, kind: SampleType, options: &VolumeOptions) -> Result<Frame> {
        let (spatial, mut warnings) = (self.spatial(), Vec::new());
        if spatial.len() < 2 {
            return Err(Error::input("the array has fewer than two dimensions"));
        }
        let places = [0, 1, 2].map(|axis| spatial.get(axis).copied());
        let others =
            Vec::from_iter((0..self.0.len()).rev().filter(|place| !spatial.contains(place)));
        let frames = checked_product(&Vec::from_iter(
            others.iter().map(|place| self.0[*place].size as usize),
        ))?;
        let (mut frame, mut start) = (options.chosen_frame(frames)? as u64, vec![0; self.0.len()]);
        for place in others {
            (start[place], frame) = (frame % self.0[place].size, frame / self.0[place].size);
        }
        let world = [0, 1, 2]
            .map(|axis| places[axis].and_then(|place| self.world_axis(place)).unwrap_or(axis));
        let mut description = Description::new(
            places.map(|place| place.map_or(1, |place| self.0[place].size as usize)),
            kind,
        );
        description.z_fastest = world == [2, 1, 0];
        description.shape = description.reorder(description.shape);
        description.units = self.0[spatial[0]].unit.clone();
        let mut map = [[0.0; 4]; 3];
        for (axis, (place, world)) in
            description.reorder([0, 1, 2].map(|a| (places[a], world[a]))).into_iter().enumerate()
        {
            let own = &self.0[place.unwrap_or(spatial[0])];
            let factor = match [&own.unit, &description.units]
                .map(|unit| unit.as_deref().and_then(metres))
            {
                [Some(own), Some(all)] => own / all,
                _ if own.unit == description.units => 1.0,
                _ => {
                    warnings.push(
                        format!("the axis {} has no unit, or another one", quoted(&own.name))
                            .into(),
                    );
                    1.0
                }
            };
            (map[world][axis], map[world][3]) =
                (factor * own.step, place.map_or(0.0, |_| factor * own.origin));
        }
        description.placement = Placement::Regular(map);
        description.check()?;
        Ok(Frame { description, frames, warnings, places, start })
    }
}

impl Frame {
    /// A size for each dimension, as one for each axis in memory order.
    pub fn along_axes(&self, sizes: &[u64]) -> [usize; 3] {
        self.places
            .map(|place| place.and_then(|place| sizes.get(place)).map_or(1, |size| *size as usize))
    }

    /// What turns a box of the volume into a range for each dimension.
    pub fn selector(&self) -> impl Fn(&[Range<usize>; 3]) -> Vec<Range<u64>> + use<> {
        let (places, start) = (self.places, self.start.clone());
        move |part| {
            let range = |(place, first): (usize, &u64)| match places
                .iter()
                .position(|own| *own == Some(place))
            {
                Some(axis) => part[axis].start as u64..part[axis].end as u64,
                None => *first..first + 1,
            };
            start.iter().enumerate().map(range).collect()
        }
    }
}
