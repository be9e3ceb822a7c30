//! Nodes one at a time. They are not stored, so a block's are derived when first asked for.

use std::sync::Arc;

use octweave_base::{Cache, Context, Error, Job, Result};
use octweave_store::{Block, DecodedBlock, Finder, Store, Value, in_z_order};
use octweave_tree::{Cell, MeshTables};

use super::connectivity::tables_of;

/// A corner of one element or more.
#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    id: u64,
    position: [f64; 3],
    masters: Vec<u64>,
    values: Vec<Value>,
}

impl Node {
    /// Its number in Z-order.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// Its world position.
    pub fn position(&self) -> [f64; 3] {
        self.position
    }

    /// The two or four nodes on which it hangs, or none if it is anchored.
    pub fn masters(&self) -> &[u64] {
        &self.masters
    }

    /// Its values, in the order of the node fields.
    pub fn values(&self) -> &[Value] {
        &self.values
    }
}

/// The derived tables and the node values of the blocks used lately.
pub struct NodeCache {
    tables: Cache<MeshTables>,
    values: Cache<DecodedBlock>,
}

impl NodeCache {
    /// An empty cache of this many bytes.
    pub fn new(bytes: u64) -> Self {
        Self { tables: Cache::new(bytes / 4 * 3), values: Cache::new(bytes / 4) }
    }

    /// Drops everything.
    pub fn clear(&self) {
        self.tables.clear();
        self.values.clear();
    }
}

/// The nodes of a stored mesh.
pub struct NodeTable<'a> {
    store: &'a Store,
    cache: &'a NodeCache,
}

impl<'a> NodeTable<'a> {
    /// Fails if the tree has no nodes.
    pub fn new(store: &'a Store, cache: &'a NodeCache) -> Result<Self> {
        store.header().require_nodes().in_file(store.path())?;
        Ok(Self { store, cache })
    }

    fn tables(&self, block: &Block) -> Result<Arc<MeshTables>> {
        self.cache.tables.get(block.row, || {
            let tables = tables_of(self.store, block)?;
            let bytes = tables.bytes() as u64 + 256;
            Ok((tables, bytes))
        })
    }

    fn values(&self, block: &Block) -> Result<Arc<DecodedBlock>> {
        self.cache.values.get(block.row, || {
            let mut decoded = DecodedBlock::default();
            decoded.block = block.clone();
            decoded.read_nodes(self.store)?;
            let words: usize = decoded.node_columns.iter().map(Vec::len).sum();
            Ok((decoded, 4 * words as u64 + 512))
        })
    }

    /// The node with this id.
    pub fn node(&self, id: u64) -> Result<Option<Node>> {
        if id >= self.store.counts().nodes {
            return Ok(None);
        }
        let block = self.store.block_of_node(id)?;
        let (tables, stored, row) =
            (self.tables(&block)?, self.values(&block)?, (id - block.before.nodes) as usize);
        let hanging = tables
            .hanging
            .binary_search_by_key(&(id as i64), |row| row[0])
            .map_or(&[][..], |at| &tables.hanging[at][1..]);
        let fields = self.store.header().node_fields.iter().zip(&stored.node_columns);
        Ok(Some(Node {
            id,
            position: tables.points[row],
            masters: hanging.iter().filter_map(|master| u64::try_from(*master).ok()).collect(),
            values: fields
                .map(|(field, words)| field.kind().value(&words[row * field.kind().words()..]))
                .collect(),
        }))
    }

    /// The node at a position, give or take a millionth of the leaf there.
    pub fn node_at(&self, point: [f64; 3]) -> Result<Option<Node>> {
        let (space, locator) = (self.store.space(), self.store.locator());
        let (last, level, position) =
            (space.last(space.max_level()), space.max_level(), locator.position(point));
        let finest = |ticks: [f64; 3]| Cell {
            index: [0, 1, 2].map(|a| (ticks[a].round() as u32).min(last[a])),
            level,
        };
        // A void leaf can own a node too, so go by the leaf's level and not by an element's.
        let mut finder = Finder::new(self.store, None);
        finder.find(finest(position))?;
        let half = 2f64.powi((level - finder.run().parent.level - 2).max(0));
        let nearest = position.map(|ticks| (ticks / half).round() * half);
        if !(0..3).all(|axis| (nearest[axis] - position[axis]).abs() <= (2e-6 * half).max(1e-3)) {
            return Ok(None);
        }
        let block = self.store.block_at(None, space.key(finest(nearest)).code())?;
        let points = &self.tables(&block)?.points;
        let first = points
            .partition_point(|node| !finest(nearest).starts_by(finest(locator.position(*node))));
        // On the domain's upper faces, up to eight nodes share a finest cell.
        let is_there = |row: &usize| locator.position(points[*row]).map(f64::round) == nearest;
        (first..points.len().min(first + 8))
            .find(is_there)
            .map_or(Ok(None), |row| self.node(block.before.nodes + row as u64))
    }

    /// An element's node ids, in VTK's corner order.
    pub fn element_nodes(&self, element: u64) -> Result<Option<Vec<u64>>> {
        if element >= self.store.counts().elements {
            return Ok(None);
        }
        let (block, corners) =
            (self.store.block_of_element(element)?, self.store.space().axes() + 1);
        Ok(Some(
            self.tables(&block)?.elements[(element - block.before.elements) as usize * corners..]
                [..corners]
                .to_vec(),
        ))
    }

    /// A numeric node field at points, by the shape functions of the elements there.
    pub fn interpolate(
        &self,
        name: &str,
        points: &[[f64; 3]],
        job: &Job,
    ) -> Result<Vec<Option<f64>>> {
        let (header, space) = (self.store.header(), self.store.space());
        let is_numeric = |field: &octweave_store::Field| {
            !matches!(field.kind(), octweave_store::FieldType::Bytes(_))
        };
        let field =
            header.node_fields.iter().position(|field| field.name() == name && is_numeric(field));
        let field = field
            .ok_or_else(|| Error::argument(format!("there is no numeric node field {name:?}")))
            .in_file(self.store.path())?;
        let (kind, corners) = (header.node_fields[field].kind(), space.axes() + 1);
        let stretches = in_z_order(self.store, job, points, |sorted| {
            let (mut finder, mut found, mut near) =
                (Finder::new(self.store, None), Vec::new(), Vec::<Arc<DecodedBlock>>::new());
            let mut value = |node: u64| {
                let owns = |known: &Arc<DecodedBlock>| {
                    node.wrapping_sub(known.block.before.nodes) < known.block.counts.nodes
                };
                if !near.iter().any(owns) {
                    near.truncate(7);
                    near.insert(0, self.values(&self.store.block_of_node(node)?)?);
                }
                let known = near
                    .iter()
                    .find(|known| owns(known))
                    .ok_or_else(|| Error::damaged("an element has no such node"))?;
                Ok::<_, Error>(kind.number(
                    &known.node_columns[field]
                        [(node - known.block.before.nodes) as usize * kind.words()..],
                ))
            };
            let mut held: Option<(i64, Arc<MeshTables>)> = None;
            for (place, finest) in sorted {
                let Some((cell, row)) = finder.find_point(finest)? else { continue };
                let block = &finder.block().block;
                let (_, tables) = match held.take().filter(|(row, _)| *row == block.row) {
                    Some(same) => held.insert(same),
                    None => held.insert((block.row, self.tables(block)?)),
                };
                let (position, size) = (
                    self.store.locator().position(points[place]),
                    2f64.powi(space.max_level() - cell.level),
                );
                let within = [0, 1, 2]
                    .map(|a| (position[a] / size - f64::from(cell.index[a])).clamp(0.0, 1.0));
                let mut sum = 0.0;
                for (node, corner) in
                    tables.elements[row * corners..][..corners].iter().zip([0, 1, 3, 2, 4, 5, 7, 6])
                {
                    let corner = corner ^ usize::from(header.domain.is_mirrored());
                    let share = |axis: usize| {
                        if corner >> axis & 1 == 1 { within[axis] } else { 1.0 - within[axis] }
                    };
                    sum +=
                        (0..header.domain.dimension()).map(share).product::<f64>() * value(*node)?;
                }
                found.push((place, sum));
            }
            Ok(found)
        })?;
        let mut values = vec![None; points.len()];
        stretches.into_iter().flatten().for_each(|(place, value)| values[place] = Some(value));
        Ok(values)
    }
}
