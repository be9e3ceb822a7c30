//! The small structs of the header: octants, domains, fields and columns.

use std::ffi::{c_char, c_int};

use octweave_api::FieldType::{self, *};
use octweave_api::{Adjacency, Column, Domain, Error, Field, Octant, Result};

use crate::pointers::{array, text};

#[repr(C)]
#[derive(Clone, Copy)]
pub struct COctant([u32; 4]);

impl From<Octant> for COctant {
    fn from(octant: Octant) -> Self {
        let [i, j, k] = octant.index();
        Self([i, j, k, octant.level().into()])
    }
}

impl From<COctant> for Octant {
    fn from(COctant([i, j, k, level]): COctant) -> Self {
        Self::new([i, j, k], level.min(255) as u8)
    }
}

#[repr(C)]
pub struct CDomain {
    dimension: c_int,
    roots: [u32; 3],
    min: [f64; 3],
    max: [f64; 3],
}

impl CDomain {
    pub fn domain(&self) -> Result<Domain> {
        let axes @ (2 | 3) = self.dimension as usize else {
            return Err(Error::argument(format!(
                "the dimension is {}, not 2 or 3",
                self.dimension
            )));
        };
        Domain::new(&self.min[..axes], &self.max[..axes], &self.roots[..axes])
    }
}

pub fn adjacency(by: c_int) -> Result<Adjacency> {
    let all = [Adjacency::Face, Adjacency::Edge, Adjacency::Corner];
    let found = all.get((by as usize).wrapping_sub(1)).copied();
    found.ok_or_else(|| Error::argument(format!("{by} is not OW_FACE, OW_EDGE or OW_CORNER")))
}

/// In the order of `ow_type`, whose next value is `OW_BYTES`.
const NUMBERS: [FieldType; 10] = [I8, I16, I32, I64, U8, U16, U32, U64, F32, F64];

#[repr(C)]
pub struct CField {
    name: *const c_char,
    kind: c_int,
    size: usize,
}

impl CField {
    pub fn new(name: *const c_char, kind: FieldType) -> Self {
        let place = NUMBERS.iter().position(|number| *number == kind).unwrap_or(NUMBERS.len());
        Self { name, kind: place as c_int, size: kind.size() }
    }

    pub unsafe fn field(&self) -> Result<Field> {
        let kind = match NUMBERS.get(self.kind as usize) {
            Some(number) => *number,
            None if self.kind as usize == NUMBERS.len() => format!("bytes{}", self.size).parse()?,
            None => return Err(Error::argument(format!("{} is no ow_type", self.kind))),
        };
        Field::new(unsafe { text(self.name, "a field's name") }?, kind)
    }
}

/// Copies `count` values of a field.
pub unsafe fn column(field: &Field, values: *const u8, count: usize) -> Result<Column> {
    let bytes = count.saturating_mul(field.kind().size());
    Column::from_bytes(field.kind(), unsafe { array(values, bytes, field.name()) }?)
}

#[repr(C)]
pub struct CColumn {
    field: CField,
    values: *const u8,
    count: usize,
}

impl CColumn {
    pub unsafe fn named(&self) -> Result<(&str, Column)> {
        unsafe {
            let values = column(&self.field.field()?, self.values, self.count)?;
            Ok((text(self.field.name, "a field's name")?, values))
        }
    }
}
