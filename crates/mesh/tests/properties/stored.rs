//! Reads a whole database back, for comparison.

use std::sync::Mutex;

use fastrand::Rng;
use octweave_base::{Job, Resources, Result};
use octweave_mesh::{ChunkSizes, Connectivity, scan};
use octweave_store::Store;
use octweave_tree::{Octant, Wanted};

use crate::oracle::Mesh;

pub fn job(threads: usize) -> Job {
    Job::new(&Resources::new().threads(threads).memory(1 << 30)).unwrap()
}

/// Pieces down to one brick and one family, and often with every page on disk.
pub fn tiny_sizes(random: &mut Rng) -> ChunkSizes {
    let mut size = |most: u32| 1 << random.u32(0..=most);
    ChunkSizes {
        chunk_bricks: size(6),
        page_bricks: size(3),
        sorter_bricks: 4 * size(8),
        part_bytes: size(12) as u64,
        block_leaves: size(9),
        resident_bytes: [0, 1 << 10, 1 << 24][random.usize(..3)],
    }
}

/// The elements, and each field's values.
pub fn elements(store: &Store) -> Result<(Vec<Octant>, Vec<Vec<f32>>)> {
    let all = Mutex::new((Vec::new(), vec![Vec::new(); store.header().fields.len()]));
    scan(store, &job(2), "scan", 0, |_: &mut (), block, turn| {
        turn.take(|| {
            let (cells, fields) = &mut *all.lock().unwrap();
            cells.extend(block.runs.iter().flat_map(|run| run.cells()).map(|cell| cell.octant()));
            for (field, column) in fields.iter_mut().zip(&block.columns) {
                field.extend(column.iter().map(|bits| f32::from_bits(*bits)));
            }
            Ok(())
        })
    })?;
    Ok(all.into_inner().unwrap())
}

pub fn mesh(store: &Store, threads: usize, wanted: Wanted) -> Result<Mesh> {
    fn place<T: Copy + Default>(table: &mut Vec<T>, first: u64, rows: &[T]) {
        if !rows.is_empty() {
            table.resize(table.len().max(first as usize + rows.len()), T::default());
            table[first as usize..][..rows.len()].copy_from_slice(rows);
        }
    }
    let mesh = Mutex::new(Mesh::default());
    Connectivity::new(store)?.run(&job(threads), wanted, |_: &mut (), rows| {
        let mesh = &mut *mesh.lock().unwrap();
        place(
            &mut mesh.elements,
            rows.first_element << store.header().domain.dimension(),
            &rows.tables.elements,
        );
        place(&mut mesh.points, rows.first_node, &rows.tables.points);
        place(&mut mesh.hanging, rows.first_hanging, &rows.tables.hanging);
        Ok(())
    })?;
    Ok(mesh.into_inner().unwrap())
}
