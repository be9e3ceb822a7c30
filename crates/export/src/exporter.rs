//! What every writer of a mesh shares: options, memory, element sets and unfinished files.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use octweave_base::output::{Draft, protect_input, write_synced};
use octweave_base::text::{grouped, quoted};
use octweave_base::{Context, Error, Job, Message, Result, message, option};
use octweave_comm::Lockstep;
use octweave_conform::{Measures, Target};
use octweave_mesh::{AxisPermutation, Set, Sets};
use octweave_store::{Field, FieldType, Store};

use crate::csv;

/// The options of a mesh export, besides its format.
#[derive(Clone, Debug, Default)]
pub struct WriterOptions {
    /// The field that groups the elements.
    pub materials: Option<String>,
    /// The number of bins to divide that field's range into.
    pub bins: Option<u32>,
    /// The number of parts to partition the mesh into.
    pub parts: Option<u32>,
    /// Whether to compress.
    pub compress: bool,
    /// Whether to add the faces and their sets.
    pub faces: bool,
    /// Whether to leave out the equations for temperatures.
    pub omits_temperature: bool,
    /// Whether to cut the elements into tetrahedra, or triangles.
    pub tetrahedra: bool,
    /// Their order.
    pub order: Option<u8>,
    /// The file with the surface to fit the boundary to.
    pub fit: Option<PathBuf>,
    /// The value of a grey image at that surface.
    pub fit_value: Option<f64>,
}

/// One export in progress. Its files stay temporary drafts until all are complete.
pub struct Exporter<'a> {
    pub(crate) store: &'a Store,
    pub(crate) job: Job,
    /// The ranks that share an export in parts. Rank 0 alone has the drafts.
    pub(crate) ranks: &'a Lockstep<'a>,
    pub(crate) path: &'a Path,
    pub(crate) options: &'a WriterOptions,
    /// The bytes allowed to each of a sorter, the element sets and the block cache.
    pub(crate) memory_share: u64,
    input: &'a Path,
    drafts: Vec<(PathBuf, Draft)>,
    /// What the user should know about the files.
    pub warnings: Vec<Message>,
    /// The surface of [`WriterOptions::fit`].
    pub target: Option<Target>,
    /// What a conforming export has made.
    pub measures: Option<Measures>,
}

pub(crate) fn is_number(field: &Field) -> bool {
    !matches!(field.kind(), FieldType::Bytes(_))
}

fn is_integer(field: &Field) -> bool {
    is_number(field) && !matches!(field.kind(), FieldType::F32 | FieldType::F64)
}

impl WriterOptions {
    /// The index of the field that the materials option names.
    ///
    /// # Errors
    /// If there is none of that name, or it cannot group them.
    pub fn material_field(&self, fields: &[Field]) -> Result<Option<usize>> {
        let Some(name) = &self.materials else { return Ok(None) };
        match fields.iter().position(|field| field.name() == name && is_number(field)) {
            Some(place) if self.bins.is_some() || is_integer(&fields[place]) => Ok(Some(place)),
            Some(_) => Err(Error::argument(format!("{} is not an integer field", quoted(name)))
                .with_hint(message![
                    "say how many materials to make of it, such as ",
                    option("bins").literal("16")
                ])),
            None => {
                let names = fields.iter().filter(|f| is_number(f)).map(|f| quoted(f.name()));
                let names = Vec::from_iter(names).join(", ");
                Err(Error::input(format!("the elements have no numeric field {}", quoted(name)))
                    .with_hint(format!(
                        "they have {}",
                        if names.is_empty() { "none" } else { &names }
                    )))
            }
        }
    }
}

impl<'a> Exporter<'a> {
    /// An export of `store` to `path`. No file of it may replace `input`.
    pub fn new(
        store: &'a Store,
        (job, ranks): (&Job, &'a Lockstep<'a>),
        [input, path]: [&'a Path; 2],
        options: &'a WriterOptions,
    ) -> Self {
        let (job, drafts, warnings) = (job.clone(), Vec::new(), Vec::new());
        Self {
            store,
            job,
            ranks,
            path,
            options,
            memory_share: 0,
            input,
            drafts,
            warnings,
            target: None,
            measures: None,
        }
    }

    /// Moves the files into place and returns their paths. The first file, the mesh, appears last.
    /// Ranks other than 0 have none.
    pub fn publish(self) -> Result<Vec<PathBuf>> {
        self.ranks.wait()?;
        let (paths, drafts): (Vec<_>, Vec<_>) = self.drafts.into_iter().unzip();
        drafts.into_iter().rev().try_for_each(Draft::publish)?;
        Ok(paths)
    }

    /// Sets memory aside for sorting, sets, spools and neighbouring blocks.
    pub(crate) fn reserve_memory(&mut self) {
        if self.memory_share == 0 {
            let spare = self.job.memory.saturating_sub(self.job.reserve + (48 << 20));
            self.memory_share = ((2 << 20) + spare / 8).min(256 << 20);
            self.job.reserve += 3 * self.memory_share + (6 << 20);
            self.store.cache.reset(self.memory_share);
        }
    }

    /// The output's path with `ending` appended.
    pub(crate) fn path_with_suffix(&self, ending: &str) -> PathBuf {
        let mut path = PathBuf::from_iter(self.path.components()).into_os_string();
        path.push(ending);
        path.into()
    }

    /// [`Self::file`] on rank 0, and nothing on the others.
    pub(crate) fn file_of_first_rank(&mut self, path: &Path) -> Result<Option<File>> {
        (self.ranks.rank() == 0).then(|| self.file(path)).transpose()
    }

    /// Opens a draft that will replace `path`.
    pub(crate) fn file(&mut self, path: &Path) -> Result<File> {
        Ok(File::options().write(true).open(self.draft(path, Draft::file)?)?)
    }

    /// An empty draft folder, the same for all ranks, that will replace `path`. Fails if `path` holds anything that
    /// `is_ours` does not recognise.
    pub(crate) fn folder(&mut self, path: &Path, is_ours: IsExportFile) -> Result<PathBuf> {
        if self.ranks.rank() > 0 {
            return Draft::find_shared(path, &self.ranks.all_gather(&[])?[0]);
        }
        let draft = self.draft(path, Draft::folder)?;
        refuse_foreign_files(path, is_ours)?;
        self.ranks.all_gather(&self.drafts[self.drafts.len() - 1].1.name()).map(|_| draft)
    }

    fn draft(&mut self, path: &Path, make: fn(&Path) -> Result<Draft>) -> Result<PathBuf> {
        self.options.fit.iter().try_for_each(|fit| protect_input(fit, path))?;
        protect_input(self.input, path)?;
        let draft = make(path)?;
        let place = draft.path().to_owned();
        self.drafts.push((path.to_owned(), draft));
        Ok(place)
    }

    pub(crate) fn require_nodes(&self) -> Result<()> {
        self.store.header().require_nodes().in_file(self.input)
    }

    /// Fails unless the mesh has nodes and elements.
    pub(crate) fn require_mesh(&self) -> Result<()> {
        self.require_nodes()?;
        self.require_elements()
    }

    pub(crate) fn require_elements(&self) -> Result<()> {
        match self.store.counts().elements {
            0 => Err(Error::input("the mesh has no elements").in_file(self.input)),
            _ => Ok(()),
        }
    }

    /// How the domain's axes map to the world's, for a format that has only axis-aligned boxes.
    /// Fails for a rotated or sheared domain.
    pub(crate) fn axis_permutation(&self, format: &str) -> Result<AxisPermutation<'a>> {
        let permutation = AxisPermutation::new(&self.store.header().domain);
        let cause = format!("{format} cannot hold a rotated or sheared domain");
        let refusal = || Error::limit(cause).with_hint(".vtu, .inp, .mesh and .exo can");
        permutation.is_aligned().then_some(permutation).ok_or_else(refusal)
    }

    /// The element sets: by material, or else by label, or else one set of all elements. It also
    /// drafts `.materials.csv`, so the mesh's own file must be drafted before this is called.
    pub(crate) fn sets(&mut self) -> Result<Sets> {
        let (sets, table) = self.unwritten_sets()?;
        table.map_or(Ok(()), |table| self.write_sets(table, &sets)).map(|()| sets)
    }

    pub(crate) fn write_sets(&self, table: File, sets: &Sets) -> Result<()> {
        write_buffered(table, |out| self.write_table(sets, out))
    }

    /// The same, with the draft of their table still empty.
    pub(crate) fn unwritten_sets(&mut self) -> Result<(Sets, Option<File>)> {
        self.reserve_memory();
        let fields = &self.store.header().fields;
        let label = || fields.iter().position(|field| field.name() == "label" && is_integer(field));
        let Some(field) = self.options.material_field(fields)?.or_else(label) else {
            return Ok((Sets::whole(self.store), None));
        };
        octweave_mesh::check_sweep_budget(self.store, &self.job)?;
        let table = self.file_of_first_rank(&self.path_with_suffix(".materials.csv"))?;
        let most = self.memory_share as usize / (256 * (fields.len() + 3));
        let sets = Sets::new(self.store, &self.job, field, self.options.bins, most)?;
        Ok((sets, table))
    }

    /// The element sets if the materials option is given, and otherwise one set. This suits a
    /// format that stores labels like any other field.
    pub(crate) fn sets_if_asked(&mut self) -> Result<Sets> {
        if self.options.materials.is_some() { self.sets() } else { Ok(Sets::whole(self.store)) }
    }

    /// A set's name, which needs no escaping in any format.
    pub(crate) fn set_name(&self, sets: &Sets, set: &Set) -> String {
        let kind = match sets.field().map(|field| self.store.header().fields[field].name()) {
            None => return "EALL".to_owned(),
            Some("label") if self.options.bins.is_none() => "LABEL",
            Some(_) => "MATERIAL",
        };
        format!("{kind}_{}", set.key).replace('-', "M")
    }

    fn write_table(&self, sets: &Sets, out: &mut BufferedFile) -> Result<()> {
        const COLUMNS: [&str; 6] = ["id", "name", "count", "volume", "low", "high"];
        let fields = &self.store.header().fields;
        write!(out, "{}", COLUMNS[..if self.options.bins.is_some() { 6 } else { 4 }].join(","))?;
        for field in fields.iter().filter(|field| is_number(field)) {
            write!(out, ",{}", csv::cell(&csv::distinct_name(&COLUMNS, field)))?;
        }
        for set in &sets.list {
            write!(
                out,
                "\n{},{},{},{:?}",
                set.id,
                self.set_name(sets, set),
                set.count,
                set.volume
            )?;
            sets.bin(set).iter().flatten().try_for_each(|end| write!(out, ",{end:?}"))?;
            for (field, mean) in
                set.means.iter().enumerate().filter(|(f, _)| is_number(&fields[*f]))
            {
                match sets.field() == Some(field) && self.options.bins.is_none() {
                    true => write!(out, ",{}", set.key)?,
                    false => write!(out, ",{mean:?}")?,
                }
            }
        }
        Ok(writeln!(out)?)
    }

    /// The numeric fields with their indices. It warns that the others are left out.
    pub(crate) fn numeric_fields(&mut self, fields: &'a [Field]) -> Vec<(usize, &'a Field)> {
        for field in fields.iter().filter(|field| !is_number(field)) {
            self.warnings
                .push(format!("{} holds bytes, and is left out", quoted(field.name())).into());
        }
        fields
            .iter()
            .enumerate()
            .filter(|(_, field)| {
                is_number(field) && !octweave_mesh::NamedSets::is_their_field(field)
            })
            .collect()
    }
}

/// A file that is written from its start to its end.
pub(crate) type BufferedFile<'a> = BufWriter<&'a File>;

/// Writes a file, and returns when it is on the disk.
pub(crate) fn write_buffered(
    file: File,
    write: impl FnOnce(&mut BufferedFile) -> Result<()>,
) -> Result<()> {
    let files = [file];
    write_synced(&files, || {
        let mut out = BufWriter::with_capacity(1 << 16, &files[0]);
        write(&mut out)?;
        Ok(out.flush()?)
    })
}

/// Fails if a mesh has more of something than a format can number.
pub(crate) fn validate_count(format: &str, what: &str, count: u64, most: u64) -> Result<()> {
    if count <= most {
        return Ok(());
    }
    let (count, most) = (grouped(count), grouped(most));
    Err(Error::limit(format!("{format} holds at most {most} {what}, and the mesh has {count}"))
        .with_hint(message![
            "export less with ",
            option("box"),
            ", or use .vtu or ",
            option("format").word("npy"),
            ", which have 64-bit ids"
        ]))
}

/// Tells whether a file or a folder was written by an earlier export.
pub(crate) type IsExportFile = fn(&Path) -> bool;

/// Fails unless a folder holds only an earlier export, since it will be replaced whole.
pub(crate) fn refuse_foreign_files(folder: &Path, is_ours: IsExportFile) -> Result<()> {
    foreign_file(folder, is_ours).map_or(Ok(()), |path| {
        let cause = format!("the folder holds {}, which is no part of an export", path.display());
        Err(Error::input(cause)
            .with_hint("an export replaces its whole folder, so name a new or empty one"))
    })
}

/// Something under a folder that is not ours.
pub(crate) fn foreign_file(folder: &Path, is_ours: IsExportFile) -> Option<PathBuf> {
    let mut paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    paths.find_map(|path| {
        if path.is_symlink() || !is_ours(&path) { Some(path) } else { foreign_file(&path, is_ours) }
    })
}

/// A field's name as a file name. Whatever could mean something to a file system becomes `%XX`.
pub(crate) fn file_name(name: &str) -> String {
    let escape = |c: char| match c.is_alphanumeric() || matches!(c, '_' | '-' | '+') {
        true => c.to_string(),
        false => c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
    };
    let mut escaped: String = name.chars().map(escape).collect();
    // A file's name holds 255 bytes, which include an extension and perhaps the mesh's own name.
    if escaped.len() > 200 {
        let mut sum = flate2::Crc::new();
        sum.update(name.as_bytes());
        escaped.truncate(escaped.floor_char_boundary(100));
        escaped += &format!("~{:08x}", sum.sum());
    }
    escaped
}

/// Appends a line of integers.
#[inline]
pub(crate) fn push_line(
    text: &mut Vec<u8>,
    between: &[u8],
    numbers: impl IntoIterator<Item = u64>,
) {
    for number in numbers {
        text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
        text.extend_from_slice(between);
    }
    text.truncate(text.len() - between.len());
    text.push(b'\n');
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_stay_inside_the_folder() {
        assert_eq!(super::file_name("../q s%é"), "%2E%2E%2Fq%20s%25é");
    }
}
