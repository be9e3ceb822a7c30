//! An Abaqus input file without steps, as CalculiX also reads it.

use std::io::Write;

use octweave_base::{ExternalSorter, Result, Sections, Spool, message, option};
use octweave_mesh::{Boundary, NamedSets, Sets, sweep};
use octweave_store::DecodedBlock;
use octweave_tree::{Domain, MeshTables};

use super::common::{ALL_TABLES, copy_section, one_based_ids};
use crate::Exporter;
use crate::exporter::{BufferedFile, is_number, push_line, validate_count, write_buffered};

/// The first section of the spool. Each face set has four after it, and then each element set one.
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

/// The text and the marks that one thread has made from a block of the database.
struct BlockText<'a> {
    domain: &'a Domain,
    named: &'a NamedSets,
    /// The first element set's section.
    elements: usize,
    /// The degrees of freedom that equations tie, each between its commas.
    tied: &'a [&'a str],
    boundary: Boundary<'a>,
    nodes: Vec<u8>,
    sections: Sections,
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
    let elements = 1 + 4 * names.len();
    let mut spool = Spool::new(&export.job, elements + sets.list.len())?;
    let mut marks = ExternalSorter::new(&export.job, export.memory_share / 2)?;
    let mut tied = [", 1, ", ", 2, ", ", 3, "][..dimension].to_vec();
    // Degree of freedom 11 is the temperature.
    tied.extend((!export.options.omits_temperature).then_some(", 11, "));
    write_buffered(file, |out| {
        writeln!(out, "** A mesh from octweave.\n*NODE, NSET=NALL")?;
        let new_text = || BlockText {
            domain,
            named,
            elements,
            tied: &tied,
            boundary: Boundary::new(store),
            nodes: Vec::new(),
            sections: Sections::default(),
            marks: Vec::new(),
        };
        let print = |own: &mut BlockText, block: &_, tables: &_| own.print(block, tables, &sets);
        sweep(store, &export.job, ALL_TABLES, new_text, print, |own| {
            out.write_all(&own.nodes)?;
            own.nodes.clear();
            own.marks.drain(..).try_for_each(|mark| marks.push(mark))?;
            spool.take(&mut own.sections)
        })?;
        for (place, set) in sets.list.iter().enumerate() {
            let (kind, name) = (["CPE4", "C3D8"][dimension - 2], export.set_name(&sets, set));
            writeln!(out, "*ELEMENT, TYPE={kind}, ELSET={name}")?;
            copy_section(&mut spool, elements + place, out)?;
        }
        if sets.field().is_some() {
            writeln!(out, "*ELSET, ELSET=EALL, GENERATE\n1, {}, 1", counts.elements)?;
        }
        write_face_sets(
            &names,
            marks,
            ExternalSorter::new(&export.job, export.memory_share / 2)?,
            &mut spool,
            out,
        )?;
        if counts.hanging() > 0 {
            writeln!(out, "*EQUATION")?;
            copy_section(&mut spool, EQUATIONS, out)?;
        }
        write_materials(export, &sets, out)
    })
}

impl BlockText<'_> {
    fn print(&mut self, block: &DecodedBlock, tables: &MeshTables, sets: &Sets) -> Result<()> {
        let (before, marked) = (block.block.before, self.marks.len());
        let dimension = self.domain.dimension();
        for (id, point) in (before.nodes + 1..).zip(&tables.points) {
            push_node(&mut self.nodes, id, &point[..dimension]);
        }
        let elements = tables.elements.chunks(1 << dimension);
        for (row, (cell, nodes)) in block.cells().zip(elements).enumerate() {
            let id = before.elements + row as u64 + 1;
            let text = self.sections.of(self.elements + sets.of(block, row));
            push_line(text, b", ", [id].into_iter().chain(nodes.iter().map(|node| node + 1)));
            for face in self.boundary.faces(cell)? {
                let side = char::from(SIDES[dimension - 2][face.side]);
                for set in self.named.of_face(self.domain, (block, row), cell, *face) {
                    writeln!(self.sections.of(FACES + 4 * set), "{id}, S{side}")?;
                    self.marks.extend(face.nodes(nodes).map(|node| [node, set as u64 + 1]));
                }
            }
        }
        self.marks[marked..].sort_unstable();
        self.marks.dedup();
        for row in &tables.hanging {
            self.marks.push([row[0] as u64, 0]);
            let mark = MASTER_OF + 2 * row[0] as u64 + u64::from(row[3] >= 0);
            self.marks.extend(one_based_ids(row).skip(1).map(|master| [master - 1, mark]));
            push_equations(self.sections.of(EQUATIONS), row, self.tied);
        }
        Ok(())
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
fn push_equations(text: &mut Vec<u8>, row: &[i64; 5], tied: &[&str]) {
    let (count, weight) = if row[3] < 0 { ("3\n", "-0.5") } else { ("5\n", "-0.25") };
    for dof in tied {
        text.extend_from_slice(count.as_bytes());
        for (term, node) in one_based_ids(row).enumerate() {
            // A line takes four terms.
            let (before, weight) = match term {
                0 => ("", "1.0"),
                4 => ("\n", weight),
                _ => (", ", weight),
            };
            for word in [before, itoa::Buffer::new().format(node), dof, weight] {
                text.extend_from_slice(word.as_bytes());
            }
        }
        text.push(b'\n');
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
        push_line(&mut line, b"", [node + 1]);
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
