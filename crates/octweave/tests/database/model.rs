//! A sorted map that stands for a database, and the questions that both must answer alike.

use std::collections::BTreeMap;

use fastrand::Rng;
use octweave::{Column, Cursor, Database, Domain, Field, FieldType, Octant, Value};

/// An octant's lower corner and size in ticks, 2^31 to a root.
pub fn span(octant: Octant) -> ([i64; 3], i64) {
    (octant.index().map(|i| i64::from(i) << (31 - octant.level())), 1 << (31 - octant.level()))
}

/// Preorder, from interleaved bits and not from the library's own order.
pub fn key(octant: Octant) -> (u128, u8) {
    let corner = span(octant).0;
    ((0..120).map(|bit| ((corner[bit % 3] >> (bit / 3) & 1) as u128) << bit).sum(), octant.level())
}

pub fn ancestors(octant: Octant) -> impl Iterator<Item = Octant> {
    (0..=octant.level())
        .map(move |up| Octant::new(octant.index().map(|i| i >> up), octant.level() - up))
}

pub fn children(octant: Octant, dimension: usize) -> impl Iterator<Item = Octant> {
    (0..1 << dimension).map(move |c| {
        Octant::new([0, 1, 2].map(|a| 2 * octant.index()[a] + (c >> a & 1)), octant.level() + 1)
    })
}

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub octant: Octant,
    pub is_leaf: bool,
    pub values: Vec<Value>,
}

#[derive(Clone, Default)]
pub struct Model(pub BTreeMap<(u128, u8), Entry>);

pub fn schema() -> Vec<Field> {
    let kinds = [
        FieldType::I8,
        FieldType::U16,
        FieldType::F32,
        FieldType::I64,
        FieldType::F64,
        FieldType::Bytes(9),
    ];
    kinds.into_iter().map(|kind| Field::new(kind.to_string(), kind).unwrap()).collect()
}

pub fn random_columns(random: &mut Rng, rows: usize) -> Vec<Column> {
    // No byte has all of an exponent's bits, so no float is NaN.
    let mut bytes = |count| Vec::from_iter((0..count).map(|_| random.u8(..) & 0xf7));
    schema()
        .iter()
        .map(|field| Column::from_bytes(field.kind(), &bytes(rows * field.kind().size())).unwrap())
        .collect()
}

pub fn random_octant(random: &mut Rng, domain: &Domain, level: u8) -> Octant {
    let index = [0, 1, 2].map(|axis| {
        if axis < domain.dimension() { random.u32(..domain.roots()[axis] << level) } else { 0 }
    });
    Octant::new(index, level)
}

pub fn drain(mut cursor: Cursor) -> Vec<Entry> {
    let mut all = Vec::new();
    while let Some(batch) = cursor.next_batch().unwrap() {
        let records = (0..batch.len()).map(|row| batch.get(row).unwrap());
        all.extend(records.map(|r| Entry {
            octant: r.octant(),
            is_leaf: r.element().is_some(),
            values: r.values().to_vec(),
        }));
    }
    all
}

impl Model {
    pub fn put(&mut self, octant: Octant, is_leaf: bool, values: Vec<Value>) {
        self.0.insert(key(octant), Entry { octant, is_leaf, values });
    }

    /// The smallest entry that holds an octant.
    pub fn search(&self, octant: Octant) -> Option<&Entry> {
        ancestors(octant).find_map(|above| self.0.get(&key(above)))
    }

    pub fn has_room(&self, octant: Octant, is_leaf: bool) -> bool {
        let next = self.0.range(key(octant)..).next().map(|(_, entry)| entry.octant);
        let holds_next = next.is_some_and(|next| {
            next == octant || (is_leaf && ancestors(next).any(|above| above == octant))
        });
        !holds_next && !self.search(octant).is_some_and(|above| above.is_leaf)
    }

    pub fn leaves(&self) -> Vec<&Entry> {
        self.0.values().filter(|entry| entry.is_leaf).collect()
    }

    /// Asks the database everything, at random places.
    pub fn assert_same(&self, database: &Database, random: &mut Rng) {
        database.check().unwrap();
        let (summary, leaves, all) =
            (database.summary(), self.leaves(), Vec::from_iter(self.0.values().cloned()));
        let (domain, axes) = (summary.domain(), summary.domain().dimension());
        assert_eq!(
            [summary.elements(), summary.interior_octants()],
            [leaves.len(), all.len() - leaves.len()].map(|n| n as u64)
        );
        assert!(
            drain(database.cursor(Octant::default())) == all
                && all.is_sorted_by_key(|entry| entry.octant)
        );
        let pick = |random: &mut Rng| match (random.u8(..9), random.choice(&all)) {
            (..4, Some(entry)) => entry.octant,
            (level, _) => random_octant(random, domain, level),
        };
        let from = pick(random);
        assert!(
            drain(database.cursor(from))
                .iter()
                .eq(self.0.range(key(from)..).map(|(_, entry)| entry))
        );

        let points: Vec<_> =
            (0..300).map(|_| random_octant(random, domain, domain.max_level())).collect();
        let hits = database
            .search_points(&Vec::from_iter(points.iter().map(|cell| domain.point(*cell, [0.5; 3]))))
            .unwrap();
        let columns = hits.columns();
        for (place, cell) in points.into_iter().enumerate() {
            let octant = pick(random);
            let by_point = database.search_point(domain.point(cell, [0.5; 3])).unwrap();
            assert_eq!(hits.get(place), by_point);
            assert!(by_point.iter().all(|hit| {
                hit.values().iter().cloned().eq(columns.iter().flat_map(|c| c.get(place)))
            }));
            for (found, octant) in [(database.search(octant).unwrap(), octant), (by_point, cell)] {
                assert_eq!(
                    found.as_ref().map(|r| (r.octant(), r.values())),
                    self.search(octant).map(|e| (e.octant, &e.values[..]))
                );
                if let Some(id) = found.as_ref().and_then(|record| record.element()) {
                    assert_eq!(
                        (Some(leaves[id as usize].octant), database.element(id).unwrap()),
                        (found.as_ref().map(|r| r.octant()), found)
                    );
                }
            }
        }
        for _ in 0..20 {
            let (octant, step) = (
                pick(random),
                [0, 1, 2].map(|axis| if axis < axes { random.i8(-1..=1) } else { 0 }),
            );
            let (low, size) = span(octant);
            let is_across = |other: &&&Entry| {
                let (start, length) = span(other.octant);
                // The tick just across on each axis, or the octant's own stretch of ticks.
                let reaches = |a: usize| match step[a] {
                    0 => start[a] < low[a] + size && low[a] < start[a] + length,
                    way => (start[a]..start[a] + length).contains(&if way < 0 {
                        low[a] - 1
                    } else {
                        low[a] + size
                    }),
                };
                (0..3).all(reaches) && !ancestors(octant).any(|above| above == other.octant)
            };
            if step != [0; 3] {
                let found = database.neighbours(octant, step).unwrap();
                assert!(
                    found
                        .iter()
                        .map(|r| r.octant())
                        .eq(leaves.iter().filter(is_across).map(|e| e.octant)),
                    "{octant} {step:?}"
                );
            }
        }
        for _ in 0..3 {
            let [a, b] = [0.0, 1.0].map(|end| domain.point(pick(random), [end; 3]));
            let [min, max] =
                [f64::min, f64::max].map(|end| Vec::from_iter((0..axes).map(|n| end(a[n], b[n]))));
            let meets = |entry: &&Entry| {
                let [p, q] = [0.0, 1.0].map(|end| domain.point(entry.octant, [end; 3]));
                (0..axes).all(|n| p[n].min(q[n]) <= max[n] && min[n] <= p[n].max(q[n]))
            };
            assert!(
                drain(database.cursor_in_box(&min, &max).unwrap())
                    .iter()
                    .eq(leaves.iter().copied().filter(meets))
            );
        }
    }
}
