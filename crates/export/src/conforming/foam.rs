//! An OpenFOAM case with a binary `polyMesh`.

use std::io::Write;

use bytemuck::cast_slice;
use octweave_base::{Result, Sections, Spool};
use octweave_conform::{Batch, Beyond, Cells};
use octweave_mesh::SURFACE;
use octweave_store::Field;

use super::foam_case::{Case, header, word};
use super::stage::Layout;
use crate::Exporter;
use crate::exporter::{BufferedFile, validate_count, write_buffered};
use crate::solvers::common::copy_section;

/// The sections of the spool. Each group of faces has three, and then each element set and each field one.
const POINTS: usize = 0;
const NEIGHBOURS: usize = 1;
const GROUPS: usize = 2;

/// A group's sections: the size of each face, their nodes, and their owners.
const SIZES: usize = 0;
const NODES: usize = 1;
const OWNERS: usize = 2;

/// The faces are grouped: the inner ones, those of each face set, and those of a flat mesh's front and back.
struct Polyhedra<'a> {
    layout: Layout,
    fields: Vec<(usize, &'a Field)>,
}

/// Writes a list of so many items, whose bytes come from `write`.
fn list(
    out: &mut BufferedFile,
    count: u64,
    write: impl FnOnce(&mut BufferedFile) -> Result<()>,
) -> Result<()> {
    writeln!(out, "{count}")?;
    if count > 0 {
        out.write_all(b"(")?;
        write(out)?;
        out.write_all(b")\n")?;
    }
    Ok(())
}

impl Polyhedra<'_> {
    fn groups(&self) -> usize {
        self.layout.face_sets.len() + 2
    }

    fn zone(&self, set: usize) -> usize {
        GROUPS + 3 * self.groups() + set
    }

    fn field(&self, field: usize) -> usize {
        self.zone(self.layout.sets.list.len()) + field
    }

    fn encode(&self, batch: &Batch, sections: &mut Sections) {
        let label = |id: u64| (id as u32).to_le_bytes();
        sections.of(POINTS).extend_from_slice(cast_slice(&batch.points));
        let (mut groups, mut rest) =
            (vec![[const { Vec::new() }; 3]; self.groups()], &batch.nodes[..]);
        let neighbours = sections.of(NEIGHBOURS);
        for face in &batch.faces {
            let group = match face.beyond {
                Beyond::Cell(other) => {
                    neighbours.extend(label(other));
                    0
                }
                Beyond::Boundary(standard, named) => 1 + self.layout.named.only(standard, named),
                Beyond::Flat => self.groups() - 1,
            };
            let (group, nodes) =
                (&mut groups[group], rest.split_off(..face.side as usize).unwrap_or_default());
            group[SIZES].push(face.side);
            group[NODES].extend(nodes.iter().map(|node| *node as u32));
            group[OWNERS].push(batch.first_cell as u32 + face.cell);
        }
        for (section, labels) in
            (GROUPS..).zip(groups.as_flattened()).filter(|(_, labels)| !labels.is_empty())
        {
            sections.of(section).extend_from_slice(cast_slice(labels));
        }
        for (id, set) in
            (batch.first_cell..).zip(&batch.sets).filter(|_| self.layout.sets.field().is_some())
        {
            sections.of(self.zone(*set as usize)).extend(label(id));
        }
        for (n, (place, field)) in self.fields.iter().enumerate() {
            let values = batch.columns[*place].chunks(field.kind().words());
            sections
                .of(self.field(n))
                .extend(values.flat_map(|words| field.kind().number(words).to_le_bytes()));
        }
    }

    /// The labels in one section of each group.
    fn counts(&self, spool: &Spool, kind: usize) -> Vec<u64> {
        (0..self.groups()).map(|group| spool.length(GROUPS + 3 * group + kind) / 4).collect()
    }

    fn copy_groups(&self, spool: &mut Spool, kind: usize, out: &mut BufferedFile) -> Result<()> {
        let count = self.counts(spool, kind).iter().sum();
        list(out, count, |out| {
            (0..self.groups()).try_for_each(|n| copy_section(spool, GROUPS + 3 * n + kind, out))
        })
    }

    /// Where each face's nodes start, and then all nodes.
    fn write_faces(&self, spool: &mut Spool, out: &mut BufferedFile) -> Result<()> {
        let mut end = 0u32;
        list(out, self.counts(spool, SIZES).iter().sum::<u64>() + 1, |out| {
            out.write_all(&end.to_le_bytes())?;
            (0..self.groups()).try_for_each(|group| {
                spool.drain(GROUPS + 3 * group + SIZES, |bytes| {
                    let ends = bytes.as_chunks().0.iter().map(|size| {
                        end += u32::from_le_bytes(*size);
                        end
                    });
                    Ok(out.write_all(cast_slice(&Vec::from_iter(ends)))?)
                })
            })
        })?;
        self.copy_groups(spool, NODES, out)
    }

    /// Each patch that has faces: its name, its type, its first face and their number.
    fn patches(&self, counts: &[u64]) -> Vec<(&str, &str, u64, u64)> {
        let patch = |group: usize| {
            let (name, kind) = match self.layout.face_sets.get(group - 1) {
                Some(name) => (&name[..], if group - 1 < SURFACE { "patch" } else { "wall" }),
                None => ("frontAndBack", "empty"),
            };
            (name, kind, counts[..group].iter().sum(), counts[group])
        };
        (1..self.groups()).filter(|group| counts[*group] > 0).map(patch).collect()
    }

    fn write_zones(
        &self,
        export: &Exporter,
        spool: &mut Spool,
        out: &mut BufferedFile,
    ) -> Result<()> {
        let sets = &self.layout.sets;
        let zones = Vec::from_iter(sets.list.iter().enumerate().filter(|(_, set)| set.count > 0));
        writeln!(out, "{}\n(", zones.len())?;
        for (place, set) in zones {
            write!(
                out,
                "{}\n{{\n    type cellZone;\n    cellLabels List<label> ",
                export.set_name(sets, set)
            )?;
            list(out, set.count, |out| copy_section(spool, self.zone(place), out))?;
            writeln!(out, ";\n}}")?;
        }
        Ok(writeln!(out, ")")?)
    }
}

/// Writes the mesh and its fields into a case, and the least settings that OpenFOAM's tools need.
pub fn write(export: &mut Exporter) -> Result<()> {
    export.require_mesh()?;
    let fields = export.numeric_fields(&export.store.header().fields);
    let case = Case::new(export)?;
    let mut all = Polyhedra { layout: Layout::new(export, Cells::Polyhedra, true)?, fields };
    let encode = |batch: &Batch, sections: &mut Sections| {
        all.encode(batch, sections);
        Ok(())
    };
    let made = all.layout.stage(export, all.field(all.fields.len()), false, &encode)?;
    let mut staged = all.layout.settle(export, made)?;
    let (spool, (points, cells)) =
        (&mut staged.spool, (staged.measures.nodes, staged.measures.cells));
    let counts = all.counts(spool, SIZES);
    validate_count(
        "an OpenFOAM mesh",
        "corners of faces",
        all.counts(spool, NODES).iter().sum(),
        i32::MAX as u64,
    )?;
    for set in all.layout.named.shaped().filter(|set| counts[1 + set] == 0) {
        export.warnings.push(
            format!("the face set {} has no faces, and is left out", all.layout.face_sets[set])
                .into(),
        );
    }
    let (patches, faces) = (all.patches(&counts), counts.iter().sum::<u64>());
    let note =
        format!("nPoints:{points} nCells:{cells} nFaces:{faces} nInternalFaces:{}", counts[0]);
    let mut file =
        |name: &str, class: &str, write: &dyn Fn(&mut Spool, &mut BufferedFile) -> Result<()>| {
            write_buffered(case.mesh_file(name)?, |out| {
                out.write_all(header(class, name, &note).as_bytes())?;
                write(spool, out)
            })
        };
    file("points", "vectorField", &|spool, out| {
        list(out, points, |out| copy_section(spool, POINTS, out))
    })?;
    file("faces", "faceCompactList", &|spool, out| all.write_faces(spool, out))?;
    file("owner", "labelList", &|spool, out| all.copy_groups(spool, OWNERS, out))?;
    file("neighbour", "labelList", &|spool, out| {
        list(out, counts[0], |out| copy_section(spool, NEIGHBOURS, out))
    })?;
    file("boundary", "polyBoundaryMesh", &|_, out| {
        writeln!(out, "{}\n(", patches.len())?;
        for (name, kind, first, count) in &patches {
            writeln!(
                out,
                "    {name}\n    {{\n        type {kind};\n        nFaces {count};\n        startFace {first};\n    }}"
            )?;
        }
        Ok(writeln!(out, ")")?)
    })?;
    if all.layout.sets.field().is_some() {
        file("cellZones", "regIOobject", &|spool, out| all.write_zones(export, spool, out))?;
    }
    let mut names = Vec::new();
    for (n, (_, field)) in all.fields.iter().enumerate() {
        let name = word(field.name(), &mut names);
        write_buffered(case.field_file(export, &name)?, |out| {
            out.write_all(header("volScalarField", &name, "").as_bytes())?;
            write!(out, "dimensions [0 0 0 0 0 0 0];\n\ninternalField nonuniform List<scalar> ")?;
            list(out, cells, |out| copy_section(spool, all.field(n), out))?;
            writeln!(out, ";\n\nboundaryField\n{{")?;
            for (name, kind, ..) in &patches {
                writeln!(
                    out,
                    "    {name} {{ type {}; }}",
                    if *kind == "empty" { kind } else { "zeroGradient" }
                )?;
            }
            Ok(writeln!(out, "}}")?)
        })?;
    }
    case.write_settings(export)
}
