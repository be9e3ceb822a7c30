//! Finds the nodes that parts need: their elements' corners, and the masters of those that hang.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use octweave_base::parallel::Unpoisoned;
use octweave_base::{Error, Job, Result};
use octweave_mesh::{BlockNumbers, Connectivity, Rows};
use octweave_store::Store;
use octweave_tree::Wanted;

use super::ids::{IdSet, Run, RunFinder, join, push};

/// The rows of the whole mesh's tables that one part has.
pub(super) struct PartRows {
    pub elements: Range<u64>,
    pub nodes: IdSet,
    /// The places of its hanging nodes among all that hang.
    pub hanging: IdSet,
}

/// The numbers of the blocks that hold these parts' elements or nodes.
pub(super) fn blocks_of(store: &Store, parts: &[PartRows]) -> Result<BlockNumbers> {
    let (first, last) = (parts[0].elements.start, parts[parts.len() - 1].elements.end - 1);
    let [first, last] = [store.block_of_element(first)?, store.block_of_element(last)?];
    let own = first.before.nodes..last.before.nodes + last.counts.nodes;
    let mut blocks = vec![[first.numbers.start, last.numbers.end]];
    for part in parts {
        // The nodes before this one lie in blocks that are listed.
        let mut next = 0;
        for (run, _) in part.nodes.within(0..own.start).chain(part.nodes.within(own.end..u64::MAX))
        {
            while next < run.end {
                let block = store.block_of_node(run.start.max(next))?;
                push(&mut blocks, block.numbers.start);
                next = (block.before.nodes + block.counts.nodes).max(run.start.max(next) + 1);
            }
        }
    }
    join(&mut blocks);
    Ok(blocks.into_iter().map(|[start, end]| start..end).collect())
}

/// Lists of runs that all threads add to, within a number of bytes.
struct Collector {
    /// The lists, and the number of runs at which they are next joined.
    lists: Mutex<(Vec<Vec<Run>>, usize)>,
    most: usize,
    is_full: AtomicBool,
}

impl Collector {
    fn new(lists: usize, bytes: u64) -> Self {
        let most = bytes as usize / size_of::<Run>();
        let lists = Mutex::new((vec![Vec::new(); lists], most));
        Self { lists, most, is_full: AtomicBool::new(false) }
    }

    /// Empties `runs` into a list.
    fn add(&self, list: usize, runs: &mut Vec<Run>) -> Result<()> {
        if runs.is_empty() {
            return Ok(());
        }
        let (lists, left) = &mut *self.lists.lock().unpoisoned();
        *left = left.saturating_sub(runs.len());
        lists[list].append(runs);
        if *left == 0 {
            lists.iter_mut().for_each(join);
            *left = self.most.saturating_sub(lists.iter().map(Vec::len).sum());
            if *left < self.most / 4 {
                self.is_full.store(true, Ordering::Relaxed);
                return Err(Error::limit("the lists of nodes are full"));
            }
        }
        Ok(())
    }

    /// The joined lists after a pass, or nothing if that stopped for lack of room.
    fn finish(self, pass: Result<()>) -> Result<Option<Vec<Vec<Run>>>> {
        if self.is_full.into_inner() {
            return Ok(None);
        }
        let mut lists = pass.map(|()| self.lists.into_inner().unpoisoned().0)?;
        lists.iter_mut().for_each(join);
        Ok(Some(lists))
    }
}

/// The rows of the parts with these consecutive ranges of elements, unless finding them takes more
/// than `room` bytes.
pub(super) fn survey(
    store: &Store,
    job: &Job,
    elements: &[Range<u64>],
    room: u64,
) -> Result<Option<Vec<PartRows>>> {
    let Some(corners) = corners(store, job, elements, room)? else { return Ok(None) };
    let part = |(elements, corners): (&Range<u64>, _)| PartRows {
        elements: elements.clone(),
        nodes: IdSet::new(corners),
        hanging: IdSet::new(Vec::new()),
    };
    let mut parts = Vec::from_iter(elements.iter().zip(corners).map(part));
    if store.counts().hanging() == 0 {
        return Ok(Some(parts));
    }
    let room = room.saturating_sub(parts.iter().map(|part| part.nodes.bytes()).sum());
    let Some(mut found) = hanging(store, job, &parts, room)? else { return Ok(None) };
    for (part, [places, masters]) in parts.iter_mut().zip(found.as_chunks_mut().0) {
        part.hanging = IdSet::new(std::mem::take(places));
        masters.extend(part.nodes.runs().map(|run| [run.start, run.end]));
        join(masters);
        part.nodes = IdSet::new(std::mem::take(masters));
    }
    Ok(Some(parts))
}

/// Each part's corners.
fn corners(
    store: &Store,
    job: &Job,
    elements: &[Range<u64>],
    room: u64,
) -> Result<Option<Vec<Vec<Run>>>> {
    let (found, width) = (Collector::new(elements.len(), room), store.space().axes() + 1);
    let collect = |(finder, runs): &mut (RunFinder, Vec<Run>), rows: &Rows| {
        let (first, ids) = (rows.first_element, &rows.tables.elements);
        let at = |element: u64| (element.saturating_sub(first) as usize * width).min(ids.len());
        elements.iter().enumerate().try_for_each(|(part, own)| {
            finder.find(&ids[at(own.start)..at(own.end)], runs);
            found.add(part, runs)
        })
    };
    let all = elements[0].start..elements[elements.len() - 1].end;
    let wanted = Wanted { elements: true, ..Wanted::default() };
    let pass = Connectivity::new(store)?.around(&all)?.run(job, wanted, collect);
    found.finish(pass)
}

/// Two lists for each part: the places of its corners that hang, and their masters that are none of
/// its corners.
fn hanging(
    store: &Store,
    job: &Job,
    parts: &[PartRows],
    room: u64,
) -> Result<Option<Vec<Vec<Run>>>> {
    let found = Collector::new(2 * parts.len(), room);
    let collect = |(places, masters): &mut (Vec<Run>, Vec<Run>), rows: &Rows| {
        let table = &rows.tables.hanging;
        let Some((first, last)) = table.first().zip(table.last()) else { return Ok(()) };
        for (number, part) in parts.iter().enumerate() {
            let mut known = [-1; 256];
            for (run, _) in part.nodes.within(first[0] as u64..last[0] as u64 + 1) {
                let [start, end] =
                    [run.start, run.end].map(|id| table.partition_point(|row| row[0] < id as i64));
                if start < end {
                    places.push([start, end].map(|row| rows.first_hanging + row as u64));
                }
                for master in table[start..end].iter().flat_map(|row| &row[1..]) {
                    let id = *master as u64;
                    if *master >= 0
                        && !run.contains(&id)
                        && std::mem::replace(&mut known[id as usize % 256], *master) != *master
                        && part.nodes.within(id..id + 1).next().is_none()
                    {
                        push(masters, id);
                    }
                }
            }
            found.add(2 * number, places)?;
            found.add(2 * number + 1, masters)?;
        }
        Ok(())
    };
    let wanted = Wanted { hanging: true, ..Wanted::default() };
    let pass = Connectivity::new(store)?.among(blocks_of(store, parts)?).run(job, wanted, collect);
    found.finish(pass)
}
