//! The face sets that a part's objects or a recipe's shapes have named.
//!
//! The database's metadata lists them. Which object a face is on is kept in a field of the elements.

use octweave_base::Result;
use octweave_base::vector::{Vector, length, sub};
use octweave_store::{DecodedBlock, Field, FieldType, Header};
use octweave_tree::{Cell, Domain};
use serde::{Deserialize, Serialize};

use super::boundary::{FACE_SETS, Face, SURFACE};

/// The key in the metadata, and the name of the field.
const KEY: &str = "face_sets";

/// The field has so many bits for each side of an element: the place of its set, plus one.
const BITS: usize = 10;

/// The most letters of a name. Exodus and Abaqus take that with an ending.
const LETTERS: usize = 28;

/// Which boundary faces a set has.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Members {
    /// Those on the objects of its name.
    Object,
    /// All, since the part is one object.
    All,
    /// Those of `surface`, since the mesh lies around one object.
    Surface,
    /// Those whose centres are in a box, given by its least and greatest corners.
    Box([Vector; 2]),
    /// Those whose centres are within some distance of a point.
    Ball(Vector, f64),
}

/// A mesh's named sets. They are numbered after the standard ones.
#[derive(Clone, Debug, Default)]
pub struct NamedSets {
    list: Vec<(String, Members)>,
    field: Option<usize>,
    /// How far rounding may put a centre outside a shape.
    slack: f64,
}

impl NamedSets {
    /// The most that a mesh may have.
    pub const MAX: usize = 1000;

    /// Those of a stored mesh. Metadata that is not in this form is the user's own.
    pub fn of(header: &Header) -> Self {
        let list = header.metadata.get(KEY).and_then(|text| serde_json::from_str(text).ok());
        let slack =
            1e-7 * header.domain.edges().iter().map(|edge| length(*edge)).fold(0.0, f64::max);
        let list = list.filter(|list: &Vec<_>| list.len() <= Self::MAX).unwrap_or_default();
        Self { list, field: header.fields.iter().position(Self::is_their_field), slack }
    }

    /// Whether a field is the one that keeps each element's objects.
    pub fn is_their_field(field: &Field) -> bool {
        field.name() == KEY && field.kind() == FieldType::U64
    }

    /// The names of the named sets that an entry of the metadata lists, if it is theirs.
    pub fn listed(key: &str, text: &str) -> Option<Vec<String>> {
        let list: Vec<_> = serde_json::from_str(text)
            .ok()
            .filter(|list: &Vec<_>| key == KEY && list.len() <= Self::MAX)?;
        Some(Self { list, ..Self::default() }.names().split_off(FACE_SETS.len()))
    }

    /// The numbers of the sets that are given by shapes.
    pub fn shaped(&self) -> impl Iterator<Item = usize> {
        (FACE_SETS.len()..)
            .zip(&self.list)
            .filter(|(_, own)| matches!(own.1, Members::Box(_) | Members::Ball(..)))
            .map(|own| own.0)
    }

    /// Adds a set, unless it is there. Returns whether there was room.
    pub fn add(&mut self, name: &str, members: Members) -> bool {
        let set = (name.to_owned(), members);
        let (is_new, has_room) = (!self.list.contains(&set), self.list.len() < Self::MAX);
        self.list.extend((is_new && has_room).then_some(set));
        has_room || !is_new
    }

    /// The key and the text to store, if there are any sets.
    pub fn metadata(&self) -> Option<(String, String)> {
        Some((
            KEY.to_owned(),
            serde_json::to_string(&self.list).ok().filter(|_| !self.list.is_empty())?,
        ))
    }

    /// The field that keeps each element's objects.
    pub fn field() -> Result<Field> {
        Field::new(KEY, FieldType::U64)
    }

    /// The field's words for an element whose sides are in these sets.
    pub fn words(sets: [Option<usize>; 6]) -> [u32; 2] {
        let bits: u64 =
            (0..6).map(|side| sets[side].map_or(0, |set| set as u64 + 1) << (BITS * side)).sum();
        [bits as u32, (bits >> 32) as u32]
    }

    /// The set of each of some objects.
    pub fn of_objects(&self, names: &[String]) -> Vec<Option<usize>> {
        let find = |name: &String| {
            self.list.iter().position(|set| set.0 == *name && set.1 == Members::Object)
        };
        names.iter().map(find).collect()
    }

    /// The names of all sets, the standard ones first. Each is an identifier that every format takes, and they
    /// differ in any letter case.
    pub fn names(&self) -> Vec<String> {
        let mut names = Vec::from(FACE_SETS.map(str::to_owned));
        for (name, _) in &self.list {
            let letters =
                name.trim().chars().map(|own| if own.is_ascii_alphanumeric() { own } else { '_' });
            let prefix = if name.trim().starts_with(|own: char| own.is_ascii_alphabetic()) {
                ""
            } else {
                "set_"
            };
            let plain = String::from_iter(prefix.chars().chain(letters).take(LETTERS));
            // Writers make further names with these endings.
            let is_free = |own: &String| {
                let own = own.to_lowercase();
                !["_all", "_half"].iter().any(|end| own.ends_with(end))
                    && !["nall", "eall", "frontandback"].contains(&&*own)
                    && !names.iter().any(|other| other.eq_ignore_ascii_case(&own))
            };
            let numbered = (2..).map(|n| format!("{}_{n}", &plain[..plain.len().min(LETTERS - 5)]));
            names.extend([plain.clone()].into_iter().chain(numbered).find(is_free));
        }
        names
    }

    /// The set of the object on a side of the element in a row.
    pub fn object(&self, block: &DecodedBlock, row: usize, side: usize) -> Option<usize> {
        let words = &block.columns[self.field?][2 * row..];
        let bits = (u64::from(words[0]) | u64::from(words[1]) << 32) >> (BITS * side);
        (bits as usize % (1 << BITS)).checked_sub(1).filter(|set| *set < self.list.len())
    }

    /// The number of a boundary face's named set, from its centre, its standard set and its object's set. The last
    /// shape that holds it comes first.
    pub fn find(&self, centre: Vector, standard: usize, object: Option<usize>) -> Option<usize> {
        let holds = |(_, members): &(String, Members)| match members {
            Members::Object => false,
            Members::All => true,
            Members::Surface => standard == SURFACE,
            Members::Box([min, max]) => {
                (0..3).all(|a| min[a] - self.slack <= centre[a] && centre[a] <= max[a] + self.slack)
            }
            Members::Ball(middle, radius) => length(sub(centre, *middle)) <= radius + self.slack,
        };
        self.list.iter().rposition(holds).or(object).map(|set| FACE_SETS.len() + set)
    }

    /// The numbers of the one or two sets that an element's face is in.
    pub fn of_face(
        &self,
        domain: &Domain,
        (block, row): (&DecodedBlock, usize),
        cell: Cell,
        face: Face,
    ) -> impl Iterator<Item = usize> + use<> {
        let (side, mut within) =
            (face.side ^ usize::from(domain.is_mirrored() && face.side < 2), [0.5; 3]);
        within[side / 2] = (side % 2) as f64;
        let find = || {
            self.find(domain.point(cell.octant(), within), face.set, self.object(block, row, side))
        };
        [face.set].into_iter().chain((!self.list.is_empty()).then(find).flatten())
    }

    /// The one set of a face, for a format whose sets cannot overlap. A whole part's gives way to the sides.
    pub fn only(&self, standard: usize, named: Option<usize>) -> usize {
        let wins =
            |set: &usize| standard == SURFACE || self.list[set - FACE_SETS.len()].1 != Members::All;
        named.filter(wins).unwrap_or(standard)
    }
}
