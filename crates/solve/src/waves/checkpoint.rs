//! Saves a run's state, and takes it up again on any number of ranks and threads.
//!
//! Each rank writes its chunks to a file that is named after the step. A manifest then names that step,
//! and only after it is in place do the files of the step before go.

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use octweave_base::output::Draft;
use octweave_base::parallel::Unpoisoned;
use octweave_base::{Context, Error, ErrorKind, Result, message, option};
use octweave_comm::Group;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::chunk::Chunk;
use super::plan::Plan;
use super::scenario::Scenario;
use crate::body::Body;

/// The folder among a run's results that holds its checkpoint.
pub const CHECKPOINT_FOLDER: &str = "checkpoint";

const MANIFEST: &str = "manifest.json";
const SNAPSHOTS: &str = "snapshots.state";

/// It changes whenever the layout of a chunk's state does.
const LAYOUT: u32 = 2;

/// Whether a file in that folder has a name that a run gives.
pub fn is_checkpoint_file(name: &str) -> bool {
    name == MANIFEST || name.ends_with(".state") || name.starts_with(".octweave-")
}

/// What must be the same for a run to go on.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Identity {
    layout: u32,
    mesh: String,
    sources: u64,
    stations: u64,
    options: String,
}

#[derive(Serialize, Deserialize)]
struct Manifest {
    identity: Identity,
    position: Position,
    ranks: usize,
}

/// How far a run has come.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Position {
    pub steps: u64,
    pub frames: u64,
}

pub(super) struct Checkpoint<'a> {
    folder: PathBuf,
    identity: Identity,
    group: &'a Group,
}

/// A checksum of things as they are shown for debugging, which has every digit.
fn checksum<T: std::fmt::Debug>(things: impl Iterator<Item = T>) -> u64 {
    let (mut sum, mut text) = (Xxh3::new(), String::new());
    for thing in things {
        text.clear();
        write!(text, "{thing:?}").ok();
        sum.update(text.as_bytes());
    }
    sum.digest()
}

impl<'a> Checkpoint<'a> {
    pub fn new(
        output: &Path,
        body: &Body,
        scenario: &Scenario,
        plan: &Plan,
        group: &'a Group,
    ) -> Self {
        let Scenario { sides, snapshots, reference_frequency, .. } = scenario;
        let outline = &plan.outline;
        let identity = Identity {
            layout: LAYOUT,
            mesh: body.store.header().digest(),
            sources: checksum(
                plan.sources
                    .iter()
                    .map(|source| (source.position, &source.action, &source.history)),
            ),
            stations: checksum(plan.outline.stations.iter().map(|station| station.position)),
            options: format!(
                "{:?}",
                (
                    outline.steps,
                    outline.time_step,
                    outline.attenuates,
                    reference_frequency,
                    sides,
                    plan.grid.step,
                    snapshots
                )
            ),
        };
        Self { folder: output.join(CHECKPOINT_FOLDER), identity, group }
    }

    fn state_file(&self, steps: u64, rank: usize) -> PathBuf {
        self.folder.join(format!("{steps}-{rank}.state"))
    }

    /// The file for snapshots, whose folder is made.
    pub fn snapshots_file(&self) -> Result<PathBuf> {
        fs::create_dir_all(&self.folder).in_file(&self.folder)?;
        Ok(self.folder.join(SNAPSHOTS))
    }

    fn manifest(&self) -> Result<Option<Manifest>> {
        let path = self.folder.join(MANIFEST);
        if !path.exists() {
            return Ok(None);
        }
        let manifest = serde_json::from_slice(&fs::read(&path).in_file(&path)?);
        manifest.map_err(|_| damaged(&path))
    }

    /// Where the saved run has come to, if there is one. It fails if that run is not this one, or is not
    /// to be resumed.
    pub fn position(&self, resumes: bool) -> Result<Option<Position>> {
        let Some(Manifest { identity: saved, position, .. }) = self.manifest()? else {
            return Ok(None);
        };
        let own = &self.identity;
        let differences = [
            (saved.layout != own.layout, "another version of octweave"),
            (saved.mesh != own.mesh, "another mesh"),
            (saved.sources != own.sources, "other sources"),
            (saved.stations != own.stations, "other stations"),
            (saved.options != own.options, "another duration or other options"),
        ];
        let error = match differences.into_iter().find(|(differs, _)| *differs) {
            Some((_, what)) => Error::input(format!("this is the checkpoint of a run with {what}"))
                .with_hint("repeat that run's command, or delete this folder to start again"),
            None if resumes => return Ok(Some(position)),
            None => {
                Error::input("this is the checkpoint of an unfinished run").with_hint(message![
                    "go on with ",
                    option("resume").switch(true),
                    ", or delete this folder to start again"
                ])
            }
        };
        Err(error.in_file(&self.folder))
    }

    /// Adds how to go on to an error that has no hint, if a state has been saved.
    pub fn advise(&self, error: Error) -> Error {
        match self.manifest() {
            Ok(Some(saved)) if error.hint().is_none() && error.kind() == ErrorKind::Io => error
                .with_hint(message![
                    format!("the checkpoint of step {} is kept; go on with ", saved.position.steps),
                    option("resume").switch(true),
                    ", on any device"
                ]),
            _ => error,
        }
    }

    /// All ranks call. `first` is the number of this rank's first chunk.
    pub fn save(&self, position: Position, first: u32, chunks: &[Mutex<Chunk>]) -> Result<()> {
        let path = self.state_file(position.steps, self.group.rank);
        let write = || {
            fs::create_dir_all(&self.folder)?;
            let mut out = BufWriter::new(File::create(&path)?);
            // Each part has a header: the chunk's number, the part's length and its checksum.
            for (number, chunk) in (u64::from(first)..).zip(chunks) {
                for part in chunk.lock().unpoisoned().state() {
                    out.write_all(
                        [number, part.len() as u64, xxh3_64(part)]
                            .map(u64::to_le_bytes)
                            .as_flattened(),
                    )?;
                    out.write_all(part)?;
                }
            }
            out.into_inner()?.sync_all()
        };
        self.group.agree(write().in_file(&path))?;
        self.group.agree(if self.group.rank == 0 {
            self.commit(position).in_file(&self.folder)
        } else {
            Ok(())
        })
    }

    fn commit(&self, position: Position) -> Result<()> {
        let manifest =
            Manifest { identity: self.identity.clone(), position, ranks: self.group.size };
        let draft = Draft::file(&self.folder.join(MANIFEST))?;
        let mut file = File::create(draft.path())?;
        file.write_all(&serde_json::to_vec(&manifest).expect("it holds only text and numbers"))?;
        file.sync_all()?;
        draft.publish()?;
        for entry in fs::read_dir(&self.folder)? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            if name.ends_with(".state")
                && name != SNAPSHOTS
                && !name.starts_with(&format!("{}-", position.steps))
            {
                fs::remove_file(self.folder.join(name))?;
            }
        }
        Ok(())
    }

    /// Gives this rank's chunks their saved state.
    pub fn load(&self, first: u32, chunks: &[Mutex<Chunk>]) -> Result<()> {
        let manifest = self.manifest()?.ok_or_else(|| damaged(&self.folder))?;
        let mut loaded = 0;
        for rank in 0..manifest.ranks {
            let path = self.state_file(manifest.position.steps, rank);
            loaded +=
                load_file(&path, manifest.position.steps, first, chunks).map_err(|error| {
                    match error.kind() {
                        ErrorKind::Io if error.os_code().is_none() => damaged(&path),
                        _ => error.in_file(&path),
                    }
                })?;
        }
        if loaded == chunks.len() { Ok(()) } else { Err(damaged(&self.folder)) }
    }
}

/// Reads those of a file's chunks that are this rank's, and counts them.
fn load_file(path: &Path, steps: u64, first: u32, chunks: &[Mutex<Chunk>]) -> Result<usize> {
    let (mut file, mut loaded) = (BufReader::new(File::open(path)?), 0);
    let header = |file: &mut BufReader<File>| {
        let mut words = [[0; 8]; 3];
        file.read_exact(words.as_flattened_mut()).map(|()| words.map(u64::from_le_bytes))
    };
    while !std::io::BufRead::fill_buf(&mut file)?.is_empty() {
        let [number, length, _] = header(&mut file)?;
        let Some(chunk) =
            number.checked_sub(first.into()).and_then(|place| chunks.get(place as usize))
        else {
            file.seek_relative(length.min(1 << 60) as i64)?;
            continue;
        };
        file.seek_relative(-(size_of::<[u64; 3]>() as i64))?;
        let mut chunk = chunk.lock().unpoisoned();
        let samples = steps as usize * chunk.receivers.stations.owners().len();
        chunk.receivers.traces.resize(samples, Default::default());
        for part in chunk.state() {
            let found = header(&mut file)?;
            file.read_exact(part)?;
            if found != [number, part.len() as u64, xxh3_64(part)] {
                return Err(damaged(path));
            }
        }
        loaded += 1;
    }
    Ok(loaded)
}

fn damaged(path: &Path) -> Error {
    Error::damaged("the checkpoint is damaged")
        .with_hint("delete its folder to start again")
        .in_file(path)
}
