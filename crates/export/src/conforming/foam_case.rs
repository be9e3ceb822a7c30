//! The folders of an OpenFOAM case. In one that exists, only the mesh and its own fields are replaced.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use octweave_base::input::file_start;
use octweave_base::{Context, Error, Result};

use crate::Exporter;
use crate::exporter::write_buffered;

/// The first line of every file.
const MARK: &str = "// From octweave.\n";

const MESH: &str = "constant/polyMesh";

/// The files without which OpenFOAM's tools do not start.
const SETTINGS: [(&str, &str); 3] = [
    (
        "controlDict",
        "startFrom startTime;\nstartTime 0;\nstopAt endTime;\nendTime 1;\ndeltaT 1;\n\
         writeControl timeStep;\nwriteInterval 1;\n",
    ),
    (
        "fvSchemes",
        "ddtSchemes { default Euler; }\ngradSchemes { default leastSquares; }\ndivSchemes { default none; }\n\
         laplacianSchemes { default Gauss linear corrected; }\ninterpolationSchemes { default linear; }\n\
         snGradSchemes { default corrected; }\n",
    ),
    ("fvSolution", "solvers { }\n"),
];

pub(super) fn header(class: &str, object: &str, note: &str) -> String {
    let format =
        if matches!(class, "dictionary" | "polyBoundaryMesh") { "ascii" } else { "binary" };
    let note = if class == "labelList" { format!("    note \"{note}\";\n") } else { String::new() };
    format!(
        "{MARK}FoamFile\n{{\n    version 2.0;\n    format {format};\n    arch \"LSB;label=32;scalar=64\";\n    \
         class {class};\n{note}    object {object};\n}}\n\n"
    )
}

/// A field's name as a word of OpenFOAM's that is not yet `taken`, in any letter case.
pub(super) fn word(name: &str, taken: &mut Vec<String>) -> String {
    let mut word = name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    word.insert_str(
        0,
        if word.starts_with(|letter: char| letter.is_ascii_alphabetic()) { "" } else { "field_" },
    );
    while taken.iter().any(|other| other.eq_ignore_ascii_case(&word)) {
        word.push('_');
    }
    taken.push(word.clone());
    word
}

/// Whether something in the mesh's folder is ours, or is among the sets that `checkMesh` writes.
fn is_ours(path: &Path) -> bool {
    let is_set = path.iter().rev().take(2).any(|name| name == "sets");
    is_set || file_start(path, MARK.len() as u64).is_ok_and(|start| start == MARK.as_bytes())
}

pub(super) struct Case {
    /// The draft of the whole case, if it is a new one.
    new: Option<PathBuf>,
    /// The draft of the mesh's folder.
    mesh: PathBuf,
}

impl Case {
    pub fn new(export: &mut Exporter) -> Result<Self> {
        let case = export.path;
        if !["constant", "system"].iter().any(|name| case.join(name).is_dir()) {
            let new = export.folder(case, |_| false)?;
            ["0", "system", "constant", MESH]
                .iter()
                .try_for_each(|name| fs::create_dir(new.join(name)))?;
            return Ok(Self { mesh: new.join(MESH), new: Some(new) });
        }
        ["0", "system", "constant"]
            .iter()
            .try_for_each(|name| fs::create_dir_all(case.join(name)))?;
        let mesh = export.folder(&case.join(MESH), is_ours);
        let hint = "remove that mesh first, or name a new case";
        Ok(Self { new: None, mesh: mesh.map_err(|error| error.with_hint(hint))? })
    }

    pub fn mesh_file(&self, name: &str) -> Result<File> {
        Ok(File::create_new(self.mesh.join(name))?)
    }

    fn file(&self, export: &mut Exporter, path: &Path) -> Result<File> {
        match &self.new {
            Some(new) => Ok(File::create_new(new.join(path))?),
            None => export.file(&export.path.join(path)),
        }
    }

    pub fn field_file(&self, export: &mut Exporter, name: &str) -> Result<File> {
        let path = Path::new("0").join(name);
        let old = export.path.join(&path);
        if old.exists() && !is_ours(&old) {
            return Err(Error::input(
                "the mesh has a field of this name, and would replace the file",
            ))
            .in_file(&old);
        }
        self.file(export, &path)
    }

    /// Writes those of the settings that the case lacks.
    pub fn write_settings(&self, export: &mut Exporter) -> Result<()> {
        for (name, text) in SETTINGS {
            let path = Path::new("system").join(name);
            if !export.path.join(&path).exists() {
                write_buffered(self.file(export, &path)?, |out| {
                    Ok(write!(out, "{}{text}", header("dictionary", name, ""))?)
                })?;
            }
        }
        Ok(())
    }
}
