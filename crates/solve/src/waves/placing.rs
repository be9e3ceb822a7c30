//! Finds the spots of sources, stations and the map's points, and hands each to the rank that has it.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

use octweave_base::parallel::{self, Unpoisoned};
use octweave_base::text::quoted;
use octweave_base::vector::{Matrix, length};
use octweave_base::{Error, Job, Result};
use octweave_comm::Group;
use octweave_tree::Code;

use super::couples;
use super::map::MapGrid;
use super::read::stations::{Height, Station};
use super::scenario::Scenario;
use super::sources::{Action, Source};
use super::spots::{Locator, Spot, extent};
use crate::body::{Body, Material};
use crate::columns::Input;
use crate::operator::cuts::Partition;
use crate::operator::links::deliver;

/// This rank's spots of one kind, in the Z-order of their elements.
#[derive(Default)]
pub(super) struct Spots(Vec<Spot>);

impl Spots {
    /// Those in a range of codes.
    pub fn within(&self, body: &Body, range: &Range<Code>) -> &[Spot] {
        let [start, end] = [range.start, range.end]
            .map(|code| self.0.partition_point(|spot| body.code(spot.element()) < code));
        &self.0[start..end]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}

/// All spots of this rank.
#[derive(Default)]
pub(super) struct Placed {
    pub forces: Spots,
    pub stations: Spots,
    pub map: Spots,
    /// A power of two that multiplies the forces, so that the greatest displacement is near 1. The
    /// solver's thresholds for tiny and for huge numbers then hold in any units.
    pub gain: f64,
    /// The sum of all sources' scalar moments.
    pub moment: f64,
}

/// Shares out the search for spots among the ranks and their threads.
pub(super) struct Placer<'a> {
    pub body: &'a Body<'a>,
    pub partition: &'a Partition,
    pub group: &'a Group,
    pub job: &'a Job,
}

type Find<'a> = &'a (dyn Fn(&mut Locator, usize) -> Result<Vec<Spot>> + Sync);

impl Placer<'_> {
    /// Also gives each station that stands on the ground its height. All ranks call.
    pub fn place(
        &self,
        scenario: &Scenario,
        sources: &[Source],
        stations: &mut [Station],
        grid: &MapGrid,
    ) -> Result<Placed> {
        // They are summed in the order of the sources, for the same bits on any threads and ranks.
        let moments = Mutex::new(BTreeMap::new());
        let forces = self.spots(sources.len(), &|locator, number| {
            let (spots, moment) = source_forces(locator, &sources[number])
                .map_err(|error| scenario.sources.locate(error, sources[number].row))?;
            moments.lock().unpoisoned().insert(number, moment);
            Ok(spots)
        })?;
        let moments = Vec::from_iter(moments.into_inner().unpoisoned().into_values());
        let moment = deliver(self.group, vec![moments; self.group.size]).iter().sum();
        if let Some(input) = &scenario.stations {
            refuse_strays(self.body, stations, input)?;
        }
        let of_stations = self.spots(stations.len(), &|locator, number| {
            let (station, input) = (&stations[number], scenario.stations.as_ref());
            let spot = station_spot(locator, station);
            Ok(vec![spot.map_err(|error| {
                input
                    .into_iter()
                    .fold(error, |error, input: &Input| input.locate(error, station.row))
            })?])
        })?;
        let map = self.spots(grid.count(), &|locator, number| {
            Ok(Vec::from_iter(locator.ground(grid.point(number))?.map(|found| found.0)))
        })?;
        for spot in deliver(self.group, vec![of_stations.0.clone(); self.group.size]) {
            stations[spot.owner as usize].position[2] = spot.height;
        }
        // A force moves its node by about itself over the element's stiffness.
        let mut locator = Locator::new(self.body);
        let greatest = forces.0.iter().try_fold(0.0, |greatest: f64, spot| {
            let (element, material) =
                locator.holding(spot.element())?.expect("a spot is in an element");
            Ok(greatest.max(
                length(spot.force) / (material.lame()[1] * self.body.longest_edge(element.level)),
            ))
        });
        let greatest = self
            .group
            .all_gather(self.group.agree(greatest)?)
            .into_iter()
            .fold(f64::MIN_POSITIVE, f64::max);
        Ok(Placed {
            forces,
            stations: of_stations,
            map,
            moment,
            gain: libm::scalbn(1.0, -libm::ilogb(greatest)),
        })
    }

    fn spots(&self, count: usize, find: Find) -> Result<Spots> {
        const BATCH: usize = 256;
        let [first, end] =
            [self.group.rank, self.group.rank + 1].map(|rank| count * rank / self.group.size);
        let (tasks, lists) =
            ((end - first).div_ceil(BATCH), Mutex::new(vec![Vec::new(); self.group.size]));
        let progress = self.job.progress("place", tasks as u64);
        let task = |locator: &mut Locator, turn: parallel::Turn| {
            let numbers = (first + turn.task * BATCH..end).take(BATCH);
            let found: Result<Vec<_>> =
                numbers.map(|number| Ok((number as u32, find(locator, number)?))).collect();
            // In turn, so that the order of the spots and the first error are always the same.
            turn.take(|| {
                let mut lists = lists.lock().unpoisoned();
                for (owner, spots) in found? {
                    for mut spot in spots {
                        spot.owner = owner;
                        lists[self.partition.owner(self.body.code(spot.element()))].push(spot);
                    }
                }
                progress.add(1)
            })
        };
        self.group.agree(parallel::in_turns(
            self.job.threads,
            tasks,
            || Ok(Locator::new(self.body)),
            task,
        ))?;
        let mut spots = deliver(self.group, lists.into_inner().unpoisoned());
        spots.sort_by_cached_key(|spot| self.body.code(spot.element()));
        Ok(Spots(spots))
    }
}

/// Names all stations beyond the mesh at once, if there are several, as in the file of a whole network.
fn refuse_strays(body: &Body, stations: &[Station], input: &Input) -> Result<()> {
    const NAMED: usize = 40;
    let [min, max] = body.bounds();
    let is_stray = |one: &&Station| {
        let slack = |axis: usize| 1e-6 * (max[axis] - min[axis]);
        (0..2).any(|axis| {
            (min[axis] - one.position[axis]).max(one.position[axis] - max[axis]) > slack(axis)
        })
    };
    let strays = Vec::from_iter(stations.iter().filter(is_stray));
    let [first, _, ..] = strays[..] else { return Ok(()) };
    let names = Vec::from_iter(strays.iter().take(NAMED).map(|one| quoted(&one.name))).join(", ");
    let more = if strays.len() > NAMED { " and more" } else { "" };
    let cause = format!("{} stations are outside the mesh: {names}{more}", strays.len());
    Err(input.locate(Error::input(cause).with_hint(extent(body)), first.row))
}

/// A source's forces, and its scalar moment.
fn source_forces(locator: &mut Locator, source: &Source) -> Result<(Vec<Spot>, f64)> {
    let (body, mut spot) = (locator.body, locator.require("the source", source.position)?);
    let turned = |tensor: &Matrix| {
        let half = tensor.map(|row| body.frame.along_axes(row));
        [0, 1, 2].map(|column| body.frame.along_axes(half.map(|row| row[column])))
    };
    match &source.action {
        Action::Force(force) => {
            spot.force = body.frame.along_axes(*force);
            Ok((vec![spot], 0.0))
        }
        Action::Moment(moment) => couples::forces(locator, spot, |_| turned(moment)),
        Action::Potency(potency) => couples::forces(locator, spot, |material: &Material| {
            let ([lambda, mu], mut moment) = (material.lame(), turned(potency));
            let opening: f64 = (0..3).map(|axis| moment[axis][axis]).sum();
            for axis in 0..3 {
                moment[axis] = moment[axis].map(|x| 2.0 * mu * x);
                moment[axis][axis] += lambda * opening;
            }
            moment
        }),
    }
}

fn station_spot(locator: &mut Locator, station: &Station) -> Result<Spot> {
    let (what, [x, y, _]) = (format!("the station {}", quoted(&station.name)), station.position);
    let (mut spot, height) = match station.height {
        Height::Given => (locator.require(&what, station.position)?, station.position[2]),
        Height::Buried(0.0) => locator.require_ground(&what, [x, y])?,
        Height::Buried(depth) => {
            let height = locator.require_ground(&what, [x, y])?.1 - depth;
            (locator.require(&what, [x, y, height])?, height)
        }
    };
    spot.height = height;
    Ok(spot)
}
