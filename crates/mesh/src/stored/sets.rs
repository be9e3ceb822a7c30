//! Groups elements into sets by a field, and measures each set.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

use octweave_base::parallel::Unpoisoned;
use octweave_base::text::{grouped, quoted};
use octweave_base::vector::determinant;
use octweave_base::{Error, Job, Result, message, option};
use octweave_store::{BLOCK_LEAVES, DecodedBlock, FieldType, Store, Value};

use super::scan::scan;

/// The elements with one value, or with values in one bin.
#[derive(Clone, Default)]
pub struct Set {
    /// The value, or the bin's number from 1.
    pub key: i128,
    /// A number from 1 that fits 32 bits: the key if all keys do, or else the set's place.
    pub id: u32,
    /// Its elements.
    pub count: u64,
    /// Their volume, or area.
    pub volume: f64,
    /// Each field's mean, weighted by volume.
    pub means: Vec<f64>,
}

/// Bins of equal width.
#[derive(Clone, Copy)]
struct Bins {
    low: f64,
    high: f64,
    count: u32,
}

/// How a field's values become keys.
#[derive(Clone, Copy)]
struct Grouping {
    field: usize,
    kind: FieldType,
    bins: Option<Bins>,
}

/// The sets of a mesh. None is empty.
pub struct Sets {
    grouping: Option<Grouping>,
    /// By rising key.
    pub list: Vec<Set>,
}

impl Bins {
    /// The number of a value's bin, from 1.
    #[inline(always)]
    fn of(&self, value: f64) -> u32 {
        // A constant field gives NaN, which converts to 0.
        let bin = (value - self.low) * f64::from(self.count) / (self.high - self.low);
        (bin as u32).min(self.count - 1) + 1
    }
}

/// The longest stretches of consecutive items that are equal.
#[inline(always)]
fn equal_stretches<T: PartialEq>(mut items: impl ExactSizeIterator<Item = T>) -> Vec<Range<usize>> {
    let (count, mut all, mut start) = (items.len(), Vec::new(), 0);
    let Some(mut last) = items.next() else { return all };
    for (place, item) in (1..).zip(items) {
        if item != last {
            all.push(start..place);
            (start, last) = (place, item);
        }
    }
    all.push(start..count);
    all
}

impl Grouping {
    #[inline]
    fn key(&self, block: &DecodedBlock, row: usize) -> i128 {
        let words = &block.columns[self.field][row * self.kind.words()..];
        match self.bins {
            Some(bins) => bins.of(self.kind.number(words)).into(),
            None => match self.kind.value(words) {
                Value::Int(value) => value,
                _ => 0,
            },
        }
    }

    /// The stretches of a block's rows that have one key.
    fn stretches(&self, block: &DecodedBlock) -> Vec<Range<usize>> {
        let (column, size) = (&block.columns[self.field], self.kind.words());
        match (self.bins, self.kind) {
            (Some(bins), FieldType::F32) => {
                equal_stretches(column.iter().map(|word| bins.of(f32::from_bits(*word).into())))
            }
            (Some(bins), kind) => {
                equal_stretches(column.chunks(size).map(|words| bins.of(kind.number(words))))
            }
            (None, _) if size == 1 => equal_stretches(column.iter()),
            (None, _) => equal_stretches(column.chunks(size)),
        }
    }
}

impl Sets {
    /// One set of all elements, which is not measured.
    pub fn whole(store: &Store) -> Self {
        let all = Set { id: 1, count: store.counts().elements, ..Set::default() };
        Self { grouping: None, list: vec![all] }
    }

    /// Groups by a numeric field's bins, or by an integer field's values. Fails past `most` sets.
    pub fn new(
        store: &Store,
        job: &Job,
        field: usize,
        bins: Option<u32>,
        most: usize,
    ) -> Result<Self> {
        let bins = bins.map(|count| range(store, job, field, count)).transpose()?;
        let grouping = Grouping { field, kind: store.header().fields[field].kind(), bins };
        let mut list = Vec::from_iter(totals(store, job, grouping, most)?.into_values());
        let keys_fit = list.iter().all(|set| (1..=i32::MAX.into()).contains(&set.key));
        let domain = &store.header().domain;
        let edges = [0, 1, 2].map(|a| domain.edges().get(a).copied().unwrap_or([0.0, 0.0, 1.0]));
        let root =
            determinant(&edges).abs() / domain.roots().map(f64::from).iter().product::<f64>();
        for (place, set) in (1..).zip(&mut list) {
            set.id = if keys_fit { set.key as u32 } else { place };
            set.means.iter_mut().for_each(|sum| *sum /= set.volume);
            set.volume *= root;
        }
        Ok(Self { grouping: Some(grouping), list })
    }

    /// The field that made the sets, if one did.
    pub fn field(&self) -> Option<usize> {
        self.grouping.map(|grouping| grouping.field)
    }

    /// The ends of a set's bin.
    pub fn bin(&self, set: &Set) -> Option<[f64; 2]> {
        let Bins { low, high, count } = self.grouping?.bins?;
        let end = |bins: i128| match bins == i128::from(count) {
            true => high,
            false => low + (high - low) * bins as f64 / f64::from(count),
        };
        Some([set.key - 1, set.key].map(end))
    }

    /// The place of an element's set in the list.
    #[inline]
    pub fn of(&self, block: &DecodedBlock, row: usize) -> usize {
        self.grouping.map_or(0, |grouping| {
            let key = grouping.key(block, row);
            self.list.partition_point(|set| set.key < key)
        })
    }

    /// A block's rows in stretches of one set, each with that set's place in the list.
    pub fn stretches(&self, block: &DecodedBlock) -> Vec<(usize, Range<usize>)> {
        let Some(grouping) = self.grouping else {
            return vec![(0, 0..block.block.counts.elements as usize)];
        };
        grouping
            .stretches(block)
            .into_iter()
            .map(|rows| (self.of(block, rows.start), rows))
            .collect()
    }
}

fn range(store: &Store, job: &Job, place: usize, count: u32) -> Result<Bins> {
    let field = &store.header().fields[place];
    let widen = |ends: Option<[f64; 2]>, [low, high]: [f64; 2]| {
        Some(ends.map_or([low, high], |ends| [ends[0].min(low), ends[1].max(high)]))
    };
    let ranges = scan(store, job, "range", 0, |ends: &mut Option<[f64; 2]>, block, _| {
        let (column, mut own) =
            (block.columns[place].chunks(field.kind().words()), [f64::MAX, f64::MIN]);
        for (element, words) in (block.block.before.elements..).zip(column) {
            let value = field.kind().number(words);
            if !value.is_finite() {
                let name = quoted(field.name());
                let cause = format!("{name} is {value} in element {element}, which fits no bin");
                return Err(Error::input(cause).in_file(store.path()));
            }
            // Few values are beyond all earlier ones, and a branch is quicker than a chain of comparisons.
            if value <= own[0] || value >= own[1] {
                own = [own[0].min(value), own[1].max(value)];
            }
        }
        *ends = if own[0] <= own[1] { widen(*ends, own) } else { *ends };
        Ok(())
    })?;
    let [low, high] = ranges.into_iter().flatten().fold(None, widen).unwrap_or_default();
    Ok(Bins { low, high, count })
}

/// Each set's sums, with volumes in roots. They are added in Z-order, so threads change no digit.
fn totals(store: &Store, job: &Job, by: Grouping, most: usize) -> Result<BTreeMap<i128, Set>> {
    let (header, all) = (store.header(), Mutex::new(BTreeMap::new()));
    let fresh = |key| Set { key, means: vec![0.0; header.fields.len()], ..Set::default() };
    let scratch = (BLOCK_LEAVES * (184 + 8 * header.fields.len())) as u64;
    scan(store, job, "sets", scratch, |volumes: &mut Vec<f64>, block, turn| {
        volumes.clear();
        for run in &block.runs {
            let halvings = (run.parent.level + 1) as usize * header.domain.dimension();
            volumes.resize(
                volumes.len() + run.count(),
                f64::from_bits((1023 - halvings as u64) << 52),
            );
        }
        let mut own = BTreeMap::new();
        for rows in by.stretches(block) {
            let (key, volumes) = (by.key(block, rows.start), &volumes[rows.clone()]);
            let set = own.entry(key).or_insert_with(|| fresh(key));
            set.count += rows.len() as u64;
            set.volume = volumes.iter().fold(set.volume, |sum, volume| sum + volume);
            for ((sum, field), words) in
                set.means.iter_mut().zip(&header.fields).zip(&block.columns)
            {
                let (kind, size) = (field.kind(), field.kind().words());
                let terms = words[rows.start * size..].chunks_exact(size).zip(volumes);
                *sum = terms.fold(*sum, |sum, (words, volume)| sum + volume * kind.number(words));
            }
        }
        turn.take(|| {
            let mut all = all.lock().unpoisoned();
            for (key, part) in own {
                let set = all.entry(key).or_insert_with(|| fresh(key));
                (set.count, set.volume) = (set.count + part.count, set.volume + part.volume);
                set.means.iter_mut().zip(part.means).for_each(|(sum, part)| *sum += part);
            }
            if all.len() > most {
                let (name, most) = (quoted(header.fields[by.field].name()), grouped(most as u64));
                return Err(Error::limit(format!("{name} makes more than {most} sets")).with_hint(
                    message![
                        "make fewer with ",
                        option("materials"),
                        " and ",
                        option("bins"),
                        ", or raise ",
                        option("memory")
                    ],
                ));
            }
            Ok(())
        })
    })?;
    Ok(all.into_inner().unpoisoned())
}
