//! Imports an etree into a database.

use octweave_base::output::Draft;
use octweave_base::{Job, Result};
use octweave_store::{Column, Editor, Header, Store, Writer};
use octweave_tree::{Balance, Octant};

use super::format::METADATA_KEY;
use super::read::Etree;

/// Octants are appended in batches of about this many bytes.
const BATCH_BYTES: usize = 1 << 20;

/// Leaves or interior octants that wait to be appended, with the bytes of each field.
struct OctantBatch {
    octants: Vec<Octant>,
    columns: Vec<Vec<u8>>,
}

impl OctantBatch {
    fn take(&mut self, etree: &Etree) -> Result<(Vec<Octant>, Vec<Column>)> {
        let column = |((field, _), bytes): (&(octweave_store::Field, usize), &mut Vec<u8>)| {
            Column::from_bytes(field.kind(), &std::mem::take(bytes))
        };
        Ok((
            std::mem::take(&mut self.octants),
            etree.fields.iter().zip(&mut self.columns).map(column).collect::<Result<_>>()?,
        ))
    }
}

/// Streams every octant into a new database in `draft`.
pub fn import(etree: &Etree, draft: &Draft, job: &Job) -> Result<Store> {
    let mut header = Header::new(
        etree.domain()?,
        Balance::None,
        etree.fields.iter().map(|(field, _)| field.clone()).collect(),
    );
    header.metadata.extend(etree.metadata.clone().map(|text| (METADATA_KEY.to_owned(), text)));
    header.recipe["source"] = etree.path.file_name().unwrap_or_default().to_string_lossy().into();
    let budget = Editor::budget(&header, job)?;
    Writer::write_empty(draft.path(), &header)?;
    let mut store = Store::open(draft.path())?;
    let mut editor = Editor::begin(&mut store, budget, true)?;

    let mut pending = [0; 2].map(|_| OctantBatch {
        octants: Vec::new(),
        columns: vec![Vec::new(); header.fields.len()],
    });
    let mut flush = |[interior, leaves]: &mut [OctantBatch; 2]| {
        let (octants, columns) = leaves.take(etree)?;
        editor.append(&octants, &columns)?;
        let (octants, columns) = interior.take(etree)?;
        let values = |row| Vec::from_iter(columns.iter().filter_map(|column| column.get(row)));
        octants
            .iter()
            .enumerate()
            .try_for_each(|(row, octant)| editor.insert_interior(*octant, &values(row)))
    };
    let (progress, mut bytes) = (job.progress("import", etree.pages()), 0);
    let each = |octant, is_leaf: bool, payload: &[u8]| {
        pending[usize::from(is_leaf)].octants.push(octant);
        etree.split_payload(payload, &mut pending[usize::from(is_leaf)].columns);
        bytes += size_of::<Octant>() + payload.len();
        if bytes >= BATCH_BYTES {
            bytes = 0;
            flush(&mut pending)?;
        }
        Ok(())
    };
    etree.for_each(each, || progress.add(1))?;
    flush(&mut pending)?;
    editor.commit()?;
    Ok(store)
}
