//! Runs a fixed series of transactions, and prints each one's number and digest once it is
//! committed. The crash tests kill it and fail its writes.
//!
//!     cargo run --release --example ledger -- ledger.owv LAST

use octweave::{Column, Database, Domain, Field, FieldType, Octant, Resources, Result};

/// The octant at this place in the Z-order of level 7.
fn octant(place: u32) -> Octant {
    Octant::new(
        [0, 1, 2].map(|axis| (0..7).map(|bit| (place >> (3 * bit + axis) & 1) << bit).sum()),
        7,
    )
}

fn noise(place: u32) -> u64 {
    u64::from(place).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(place % 61)
}

fn transact(database: &mut Database, number: u32) -> Result<()> {
    let mut edit = database.transaction()?;
    // Some are larger than SQLite's cache, and so write to the file before their commit.
    let places = number * 150_000..number * 150_000 + [3000, 140_000, 20_000][number as usize % 3];
    let values: Vec<_> = places.clone().map(noise).collect();
    edit.append(&Vec::from_iter(places.map(octant)), &[Column::new(&values)])?;
    for earlier in 1..number {
        edit.update(octant(earlier * 150_000), &[number.into()])?;
        edit.delete(octant(earlier * 150_000 + number))?;
        edit.subdivide(octant(earlier * 150_000 + 100 + number))?;
    }
    edit.insert_interior(Octant::new([number, 0, 0], 4), &[number.into()])?;
    edit.set_metadata("last", Some(&number.to_string()))?;
    edit.commit()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [path, last] = &arguments[..] else { return Err("expected DATABASE LAST".into()) };
    if !std::fs::exists(path)? {
        Database::create(
            path,
            &Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3])?,
            &[Field::new("noise", FieldType::U64)?],
        )?;
    }
    let mut database = Database::open(path)?.resources(&Resources::new().memory(40 << 20))?;
    let done = database.summary().metadata().get("last").map_or(Ok(0), |number| number.parse())?;
    for number in done + 1..=last.parse::<u32>()?.min(12) {
        transact(&mut database, number)?;
        println!("{number} {}", database.summary().digest().unwrap_or_default());
    }
    Ok(())
}
