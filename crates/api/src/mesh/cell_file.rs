//! A list of cells: a table with the columns `i,j,k,level` or `i,j,level`.

use std::path::Path;
use std::sync::OnceLock;

use octweave_base::{Context, Error, ErrorKind, Result, message, option};
use octweave_mesh::CellList;
use octweave_text::table::NamedTable;
use octweave_tree::Octant;

/// A cell list whose header has been read.
pub struct CellFile {
    table: NamedTable,
    /// The columns of i, j and k, and of the level.
    indices: Vec<usize>,
    level: usize,
    warnings: OnceLock<Vec<String>>,
}

impl CellFile {
    /// Finds the header.
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let table = NamedTable::open(path, &["i", "j", "level"], "i,j,k,level or i,j,level")
                .map_err(|error| match error.kind() {
                    ErrorKind::Input => error.with_hint(message![
                        "if this is a velocity model, name its columns with ",
                        option("columns")
                    ]),
                    _ => error,
                })?;
            if table.column("k")?.is_none() && table.column("z")?.is_some() {
                return Err(Error::input(
                    "the header has z but no k, which is the third index's name",
                ));
            }
            let indices = [table.column("i")?, table.column("j")?, table.column("k")?]
                .into_iter()
                .flatten()
                .collect();
            Ok::<_, Error>(Self {
                indices,
                level: table.column("level")?.unwrap_or_default(),
                table,
                warnings: OnceLock::new(),
            })
        };
        open().in_file(path)
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        self.indices.len()
    }
}

impl CellList for CellFile {
    fn for_each(&self, each: &mut dyn FnMut(Octant) -> Result<()>) -> Result<()> {
        let warnings = self.table.for_each(|row| {
            let mut index = [0; 3];
            for (index, column) in index.iter_mut().zip(&self.indices) {
                *index = row.whole(*column)?;
            }
            match row.whole(self.level)? {
                level @ ..=31 => each(Octant::new(index, level as u8)),
                level => {
                    Err(Error::input(format!("level {level} is below the deepest possible, 31")))
                }
            }
        })?;
        self.warnings.get_or_init(|| warnings);
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.get().cloned().unwrap_or_default()
    }
}
