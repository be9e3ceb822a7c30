//! An Abaqus input file without steps, as CalculiX also reads it.
//!
//! A first sweep writes the nodes, finds the face sets, and measures the elements' and equations' lines. A
//! second writes those straight into their places.

use std::io::Write;

use octweave_base::{ExternalSorter, Result, Sections, Spool, message, option};
use octweave_mesh::{Boundary, NamedSets, Sets, sweep};
use octweave_store::DecodedBlock;
use octweave_tree::{Domain, MeshTables, Wanted};

use super::common::{ALL_TABLES, copy_section, one_based_ids};
use crate::Exporter;
use crate::assembly::Assembly;
use crate::digits::{CoordinateTexts, push_id, push_ids};
use crate::exporter::{BufferedFile, is_number, validate_count, write_buffered};

/// The first section. Each face set has four after it, and then each element set one.
const EQUATIONS: usize = 0;

/// The sections of a face set.
const FACES: usize = 1;
const FREE_NODES: usize = 2;
const ALL_NODES: usize = 3;
const HALF_NODES: usize = 4;

/// The face sets that are planes: all but `surface`.
const PLANES: usize = 6;

/// The first mark that records a master. Nodes are sorted as `[node, mark]`, where the mark is:
///
/// - 0 if the node hangs;
/// - `1 + set` if it is in a face set;
/// - `MASTER_OF + 2 * id + has_four_masters` if the node `id` hangs on it.
const MASTER_OF: u64 = 2 * NamedSets::MAX as u64;

/// Abaqus's numbers for the faces -x, +x, -y, +y, -z and +z, in 2D and in 3D.
const SIDES: [&[u8]; 2] = [b"4213", b"643512"];

/// What both sweeps need to know.
struct Deck<'a> {
    domain: &'a Domain,
    sets: &'a Sets,
    named: &'a NamedSets,
    /// The first element set's section.
    elements: usize,
    /// The degrees of freedom that equations tie.
    tied: Vec<u64>,
}

/// What one thread has made of a few blocks of the database, in the first sweep.
struct Survey<'a> {
    boundary: Boundary<'a>,
    coordinates: CoordinateTexts,
    nodes: Vec<u8>,
    faces: Sections,
    /// A section, and bytes that it will have.
    lengths: Vec<(usize, u64)>,
    /// A node, then a mark: see [`MASTER_OF`].
    marks: Vec<[u64; 2]>,
}

/// Writes nodes, element sets, face sets, constraints and, where the fields allow, materials.
pub fn write(export: &mut Exporter) -> Result<()> {
    export.require_mesh()?;
    let store = export.store;
    let (counts, dimension) = (store.counts(), store.header().domain.dimension());
    validate_count("an Abaqus file", "nodes", counts.nodes, 999_999_999)?;
    let (file, sets) = (export.file(export.path)?, export.sets()?);
    let named = &NamedSets::of(store.header());
    let (names, domain) = (named.names(), &store.header().domain);
    // Degree of freedom 11 is the temperature.
    let tied =
        (1..=dimension as u64).chain((!export.options.omits_temperature).then_some(11)).collect();
    let deck = Deck { domain, sets: &sets, named, elements: 1 + 4 * names.len(), tied };
    let mut assembly = Assembly::from(Spool::new(&export.job, deck.elements)?);
    let mut marks = ExternalSorter::new(&export.job, export.memory_share / 2)?;
    write_buffered(file, |out| {
        writeln!(out, "** A mesh from octweave.\n*NODE, NSET=NALL")?;
        let fresh = || Survey {
            boundary: Boundary::new(store),
            coordinates: CoordinateTexts::new(push_number),
            nodes: Vec::new(),
            faces: Sections::default(),
            lengths: Vec::new(),
            marks: Vec::new(),
        };
        let survey = |own: &mut Survey, block: &_, tables: &_| deck.survey(own, block, tables);
        sweep(store, &export.job, ALL_TABLES, fresh, survey, |own| {
            out.write_all(&own.nodes)?;
            own.nodes.clear();
            own.lengths.drain(..).for_each(|(section, bytes)| assembly.expect(section, bytes));
            own.marks.drain(..).try_for_each(|mark| marks.push(mark))?;
            assembly.spool.take(&mut own.faces)
        })?;
        for (place, set) in sets.list.iter().enumerate() {
            let (kind, name) = (["CPE4", "C3D8"][dimension - 2], export.set_name(&sets, set));
            writeln!(out, "*ELEMENT, TYPE={kind}, ELSET={name}")?;
            assembly.place(deck.elements + place, out)?;
        }
        if sets.field().is_some() {
            writeln!(out, "*ELSET, ELSET=EALL, GENERATE\n1, {}, 1", counts.elements)?;
        }
        let ties = ExternalSorter::new(&export.job, export.memory_share / 2)?;
        write_face_sets(&names, marks, ties, &mut assembly.spool, out)?;
        if counts.hanging() > 0 {
            writeln!(out, "*EQUATION")?;
            assembly.place(EQUATIONS, out)?;
        }
        let (wanted, file) = (Wanted { points: false, ..ALL_TABLES }, *out.get_ref());
        let print = |own: &mut Sections, block: &_, tables: &_| {
            deck.print(own, block, tables);
            Ok(())
        };
        sweep(store, &export.job, wanted, Sections::default, print, |own| {
            assembly.take(file, own)
        })?;
        assembly.finish()?;
        write_materials(export, &sets, out)
    })
}

/// The digits after the first in each of these ids, counted from 1.
#[inline]
fn further_digits(ids: impl Iterator<Item = u64> + Clone) -> u64 {
    let digits = |id: u32| u64::from((id + 1).ilog10());
    let ids = ids.map(|id| id as u32);
    let (least, most, count) =
        ids.clone().fold((u32::MAX - 1, 0, 0), |all, id| (all.0.min(id), all.1.max(id), all.2 + 1));
    if digits(least) == digits(most) { count * digits(most) } else { ids.map(digits).sum() }
}

impl Deck<'_> {
    fn survey(&self, own: &mut Survey, block: &DecodedBlock, tables: &MeshTables) -> Result<()> {
        let (before, dimension) = (block.block.before, self.domain.dimension());
        for (id, point) in (before.nodes + 1..).zip(&tables.points) {
            push_id(&mut own.nodes, id, b", ");
            own.coordinates.push(&mut own.nodes, b", ", &point[..dimension]);
        }
        for (set, rows) in self.sets.stretches(block) {
            let nodes = &tables.elements[rows.start << dimension..rows.end << dimension];
            let shortest = (3 * nodes.len() + 2 * rows.len()) as u64;
            let ids = rows.map(|row| before.elements + row as u64);
            let length = shortest + further_digits(ids) + further_digits(nodes.iter().copied());
            own.lengths.push((self.elements + set, length));
        }
        let shortest = [[0, 0, 0, -1, -1], [0; 5]].map(|row| {
            let mut text = Vec::new();
            push_equations(&mut text, &row, &self.tied);
            text.len() as u64
        });
        let length = |row: &[i64; 5]| {
            let digits: u32 = one_based_ids(row).map(|id| (id as u32).ilog10()).sum();
            shortest[usize::from(row[3] >= 0)] + self.tied.len() as u64 * u64::from(digits)
        };
        own.lengths.push((EQUATIONS, tables.hanging.iter().map(length).sum()));
        self.mark(own, block, tables)
    }

    /// Prints a block's boundary faces, and marks the nodes that the face sets depend on.
    fn mark(&self, own: &mut Survey, block: &DecodedBlock, tables: &MeshTables) -> Result<()> {
        let (marked, dimension) = (own.marks.len(), self.domain.dimension());
        own.boundary.each_face(block, |row, cell, face| {
            for set in self.named.of_face(self.domain, (block, row), cell, face) {
                let text = own.faces.of(FACES + 4 * set);
                push_id(text, block.block.before.elements + row as u64 + 1, b", S");
                text.extend([SIDES[dimension - 2][face.side], b'\n']);
                let nodes = &tables.elements[row << dimension..][..1 << dimension];
                own.marks.extend(face.nodes(nodes).map(|node| [node, set as u64 + 1]));
            }
        })?;
        own.marks[marked..].sort_unstable();
        own.marks.dedup();
        // A hanging node and its masters lie in or on the parent of the leaf that owns it.
        if block.runs.iter().any(|run| own.boundary.may_border(run.parent)) {
            for row in &tables.hanging {
                own.marks.push([row[0] as u64, 0]);
                let mark = MASTER_OF + 2 * row[0] as u64 + u64::from(row[3] >= 0);
                own.marks.extend(one_based_ids(row).skip(1).map(|master| [master - 1, mark]));
            }
        }
        Ok(())
    }

    /// Prints a block's elements and equations.
    fn print(&self, sections: &mut Sections, block: &DecodedBlock, tables: &MeshTables) {
        let mut elements = tables.elements.chunks(1 << self.domain.dimension());
        for (set, rows) in self.sets.stretches(block) {
            let text = sections.of(self.elements + set);
            for (row, nodes) in rows.zip(&mut elements) {
                push_id(text, block.block.before.elements + row as u64 + 1, b", ");
                push_ids(text, b", ", nodes.iter().map(|node| node + 1));
            }
        }
        let text = sections.of(EQUATIONS);
        tables.hanging.iter().for_each(|row| push_equations(text, row, &self.tied));
    }
}

/// Appends a node's line.
pub(crate) fn push_node(text: &mut Vec<u8>, id: u64, point: &[f64]) {
    text.extend_from_slice(itoa::Buffer::new().format(id).as_bytes());
    for coordinate in point {
        text.extend_from_slice(b", ");
        push_number(text, *coordinate);
    }
    text.push(b'\n');
}

/// Appends a number within 20 characters, past which CalculiX silently cuts it.
fn push_number(text: &mut Vec<u8>, number: f64) {
    match ryu::Buffer::new().format(number) {
        exact if exact.len() <= 20 => text.extend_from_slice(exact.as_bytes()),
        _ => {
            let rounded = (12..16).rev().map(|digits| format!("{number:.digits$e}"));
            text.extend(
                rounded.filter(|text| text.len() <= 20).take(1).flat_map(String::into_bytes),
            )
        }
    }
}

/// Appends the equations that tie a hanging node to its masters, one for each degree of freedom.
fn push_equations(text: &mut Vec<u8>, row: &[i64; 5], tied: &[u64]) {
    #[inline(always)]
    fn term<const N: usize>(text: &mut Vec<u8>, node: i64, dof: u64, weight: &[u8; N]) {
        push_id(text, node as u64 + 1, b", ");
        push_id(text, dof, weight);
    }
    for dof in tied.iter().copied() {
        text.extend_from_slice(if row[3] < 0 { b"3\n" } else { b"5\n" });
        term(text, row[0], dof, b", 1.0, ");
        if row[3] < 0 {
            term(text, row[1], dof, b", -0.5, ");
            term(text, row[2], dof, b", -0.5\n");
        } else {
            // A line takes four terms.
            row[1..3].iter().for_each(|master| term(text, *master, dof, b", -0.25, "));
            row[3..].iter().for_each(|master| term(text, *master, dof, b", -0.25\n"));
        }
    }
}

/// Writes each face set as a surface and three node sets:
///
/// - `NAME`: its nodes that do not hang, and so may take a boundary condition;
/// - `NAME_ALL`: all its nodes;
/// - `NAME_HALF`: hanging nodes with half their masters in it, which pass half their force to it.
fn write_face_sets(
    names: &[String],
    marks: ExternalSorter<2>,
    mut ties: ExternalSorter<2>,
    spool: &mut Spool,
    out: &mut BufferedFile,
) -> Result<()> {
    let mut line = Vec::new();
    let mut list = |section: usize, node: u64| {
        line.clear();
        push_id(&mut line, node + 1, b"\n");
        spool.push(section, &line)
    };
    // A node's marks come in order, so its sets are known before what hangs on it.
    let (mut last, mut known) = (0, 0u8);
    marks.drain(|[node, mark]| {
        if std::mem::replace(&mut last, node) != node {
            known = 0;
        }
        if mark >= MASTER_OF {
            let mut planes = (0..PLANES as u64).filter(|plane| known >> (plane + 1) & 1 == 1);
            return planes.try_for_each(|plane| ties.push([(mark - MASTER_OF) * 8 + plane, node]));
        }
        known |= 1 << mark.min(7);
        let Some(set) = (mark as usize).checked_sub(1) else { return Ok(()) };
        if known & 1 == 0 {
            list(FREE_NODES + 4 * set, node)?;
        }
        list(ALL_NODES + 4 * set, node)
    })?;
    let (mut last, mut count) = (0, 0);
    let mut close = |tie: u64, count: u64| match count == 1 + (tie >> 3 & 1) {
        true => list(HALF_NODES + 4 * (tie as usize % 8), tie >> 4),
        false => Ok(()),
    };
    ties.drain(|[tie, _]| {
        if tie != last {
            close(std::mem::replace(&mut last, tie), std::mem::take(&mut count))?;
        }
        count += 1;
        Ok(())
    })?;
    close(last, count)?;
    for (set, name) in names.iter().map(|name| name.to_uppercase()).enumerate() {
        for (section, card) in [
            (FREE_NODES, format!("*NSET, NSET={name}")),
            (ALL_NODES, format!("*NSET, NSET={name}_ALL")),
            (HALF_NODES, format!("*NSET, NSET={name}_HALF")),
            (FACES, format!("*SURFACE, NAME={name}, TYPE=ELEMENT")),
        ] {
            if spool.length(section + 4 * set) > 0 {
                writeln!(out, "{card}")?;
                copy_section(spool, section + 4 * set, out)?;
            }
        }
    }
    Ok(())
}

/// An isotropic elastic solid for each set, from its mean wave speeds and density.
pub(crate) fn write_materials(
    export: &mut Exporter,
    sets: &Sets,
    out: &mut BufferedFile,
) -> Result<()> {
    let fields = &export.store.header().fields;
    let place = |name| fields.iter().position(|field| field.name() == name && is_number(field));
    let places = ["vp", "vs", "rho"].map(place);
    let (Some(_), [Some(vp), Some(vs), Some(rho)]) = (sets.field(), places) else {
        let cause = match places {
            [_, None, _] => return Ok(()),
            [Some(_), _, Some(_)] => message![option("materials").word("vs"), " ", option("bins").literal("20"), " would write twenty"],
            _ => {
                "they need the fields vp, vs and rho, so write your own *MATERIAL and *SOLID SECTION cards".into()
            }
        };
        export.warnings.push(message!["the file has no materials; ", cause]);
        return Ok(());
    };
    let numbers = |numbers: &[f64]| {
        let mut text = Vec::new();
        for number in numbers {
            text.extend_from_slice(if text.is_empty() { b"" } else { b", " });
            push_number(&mut text, *number);
        }
        String::from_utf8_lossy(&text).into_owned()
    };
    for set in sets.list.iter().filter(|set| set.count > 0) {
        let (name, density) = (export.set_name(sets, set), set.means[rho]);
        let [p, s] = [vp, vs].map(|speed| set.means[speed].powi(2));
        let poisson = (p - 2.0 * s) / (2.0 * (p - s));
        let young = 2.0 * density * s * (1.0 + poisson);
        if young > 0.0 && young.is_finite() && density > 0.0 && poisson < 0.5 {
            writeln!(out, "*MATERIAL, NAME={name}\n*ELASTIC\n{}", numbers(&[young, poisson]))?;
            writeln!(out, "*DENSITY\n{}", numbers(&[density]))?;
            writeln!(out, "*SOLID SECTION, ELSET={name}, MATERIAL={name}")?;
        } else {
            let cause = "its vp, vs and rho are not those of a solid";
            export.warnings.push(format!("{name} has no *MATERIAL, because {cause}").into());
        }
    }
    Ok(())
}
