//! Times one transaction of many single edits, for `benches/growth.py`.
//!
//! `bench_edits FILE create|insert|update sorted|shuffled COUNT LEAVES MIB` takes the first LEAVES cells of one
//! level in Z-order. `create` appends them all to a new database. `insert` puts COUNT of them, evenly spread,
//! in a new one, and `update` changes as many in one that `create` has made.

use std::time::Instant;

use octweave::{Column, Database, Domain, Field, FieldType, Octant, Resources, Value};

fn cell(number: u64) -> Octant {
    let along = |axis: u32| (0..10).map(|bit| (number >> (3 * bit + axis) & 1) << bit).sum::<u64>();
    Octant::new([0, 1, 2].map(|axis| along(axis) as u32), 10)
}

fn speeds(octant: Octant, scale: f32) -> [f32; 3] {
    let [x, y, z] = octant.index().map(|i| i as f32);
    [1.8, 1.0, 0.7].map(|share| share * scale * (400.0 + 3.0 * z + 0.01 * x * y))
}

/// Sends the numbers below `count` to the same numbers in a scrambled order. A list would take memory of its own.
fn scramble(mut number: u64, count: u64) -> u64 {
    let bits = count.next_power_of_two().ilog2();
    loop {
        for _ in 0..3 {
            number = (number.wrapping_mul(0x9e37_79b9_7f4a_7c15) + 1) % (1 << bits);
            number ^= number >> (bits / 2 + 1);
        }
        if number < count {
            return number;
        }
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, action, order, count, leaves, memory] = &arguments[..] else {
        return Err("see the top of the source".into());
    };
    let (count, leaves, memory): (u64, u64, u64) =
        (count.parse()?, leaves.parse()?, memory.parse()?);
    let fields = ["vp", "vs", "rho"].into_iter().map(|name| Field::new(name, FieldType::F32));
    let fields = fields.collect::<octweave::Result<Vec<_>>>()?;
    let database = match &action[..] {
        "update" => Database::open(path)?,
        _ => Database::create(path, &Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3])?, &fields)?,
    };
    let mut database = database.resources(&Resources::new().threads(1).memory(memory << 20))?;
    let (started, mut edit) = (Instant::now(), database.transaction()?);
    if action == "create" {
        for first in (0..leaves).step_by(1 << 16) {
            let octants = Vec::from_iter((first..leaves).take(1 << 16).map(cell));
            let column = |field| Vec::from_iter(octants.iter().map(|own| speeds(*own, 1.0)[field]));
            edit.append(&octants, &[0, 1, 2].map(|field: usize| Column::new(&column(field))))?;
        }
    }
    for number in 0..count {
        let number = if order == "sorted" { number } else { scramble(number, count) };
        let octant = cell(number * leaves / count);
        let values = speeds(octant, 1.1).map(Value::from);
        if action == "update" {
            edit.update(octant, &values)?
        } else {
            edit.insert(octant, &values)?
        }
    }
    edit.commit()?;
    let seconds = started.elapsed().as_secs_f64();
    println!(
        "{}",
        serde_json::json!({ "seconds": seconds, "digest": database.summary().digest() })
    );
    Ok(())
}
