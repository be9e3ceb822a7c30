//! Times a database of ten million octants with three fields, beside a plain SQLite table with one
//! row for each. `benches/database.py` runs it.

use std::hint::black_box;
use std::time::Instant;

use octweave::{Column, Database, Domain, Field, FieldType, Octant, Resources};
use rusqlite::Connection;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The plain table keys an octant by the Morton code of its corner at this level.
const LEVEL: u8 = 12;

/// The points that are searched for one at a time.
const SINGLE: usize = 20_000;

fn code(index: [u32; 3]) -> i64 {
    (0..3 * u32::from(LEVEL))
        .map(|bit| i64::from(index[bit as usize % 3] >> (bit / 3) & 1) << bit)
        .sum()
}

/// A tree that fills the cube: level 7 and 8 in a slow layer, with spots three levels finer that
/// balance has to grade.
fn leaves(cell: Octant, all: &mut Vec<Octant>) {
    let ([i, j, k], level) = (cell.index(), cell.level());
    let is_spot = |up: u8| [i, j, k].iter().all(|x| x >> up & 15 == 5 && x & ((1 << up) - 1) == 0);
    if level < 7 || (level == 7 && k < 68) || ((7..11).contains(&level) && is_spot(level - 7)) {
        (0..8).for_each(|c| {
            leaves(Octant::new([2 * i + c % 2, 2 * j + c / 2 % 2, 2 * k + c / 4], level + 1), all)
        });
    } else {
        all.push(cell);
    }
}

fn seconds(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let started = Instant::now();
    work()?;
    Ok(started.elapsed().as_secs_f64())
}

struct Input {
    octants: Vec<Octant>,
    values: [Vec<f32>; 3],
    points: Vec<[f64; 3]>,
}

/// Seconds to append, to scan, for all points, and for one without and with a warm cache; then the
/// sums of a scan and of a search.
fn ours(path: &str, domain: &Domain, input: &Input) -> Result<[f64; 7]> {
    let fields = ["vp", "vs", "rho"].into_iter().map(|name| Field::new(name, FieldType::F32));
    let fields = fields.collect::<octweave::Result<Vec<_>>>()?;
    let append = seconds(|| {
        let mut database = Database::create(path, domain, &fields)?;
        let mut edit = database.transaction()?;
        for (first, octants) in (0..).step_by(1 << 16).zip(input.octants.chunks(1 << 16)) {
            edit.append(
                octants,
                &input.values.each_ref().map(|all| Column::new(&all[first..first + octants.len()])),
            )?;
        }
        Ok(edit.commit()?)
    })?;
    let bits = |columns: &[Column]| {
        columns
            .iter()
            .flat_map(|c| c.as_slice::<f32>())
            .map(|all| u64::from(all.iter().map(|x| x.to_bits() & 255).sum::<u32>()))
            .sum::<u64>()
    };
    let (mut scanned, mut found) = (0, 0);
    let scan = seconds(|| {
        let database = Database::open(path)?;
        let mut cursor = database.cursor(Octant::default());
        while let Some(batch) = cursor.next_batch()? {
            scanned += bits(black_box(batch).columns());
        }
        Ok(())
    })?;
    let batch = seconds(|| {
        found = bits(
            &Database::open(path)?
                .resources(&Resources::new().threads(2))?
                .search_points(&input.points)?
                .columns(),
        );
        Ok(())
    })?;
    let search = |database: &Database, points: &[[f64; 3]]| {
        let each = |point: &[f64; 3]| database.search_point(*point).map(|hit| drop(black_box(hit)));
        Ok(seconds(|| Ok(points.iter().try_for_each(each)?))? / points.len() as f64)
    };
    // This budget leaves no room for a cache.
    let uncached = Database::open(path)?.resources(&Resources::new().memory(1))?;
    let (cached, (single, others)) = (Database::open(path)?, input.points.split_at(SINGLE));
    let [cold, _, warm]: [Result<f64>; 3] =
        [search(&uncached, single), search(&cached, &others[..100_000]), search(&cached, single)];
    Ok([append, scan, batch, cold?, warm?, scanned as f64, found as f64])
}

fn plain(path: &str, input: &Input) -> Result<[f64; 7]> {
    let sql = Connection::open(path)?;
    let codes: Vec<_> =
        input.octants.iter().map(|o| code(o.index().map(|i| i << (LEVEL - o.level())))).collect();
    let append = seconds(|| {
        sql.execute_batch("CREATE TABLE t (code INTEGER PRIMARY KEY, level, vp, vs, rho); BEGIN")?;
        let mut insert = sql.prepare("INSERT INTO t VALUES (?, ?, ?, ?, ?)")?;
        for (row, octant) in input.octants.iter().enumerate() {
            insert.execute((
                codes[row],
                octant.level(),
                input.values[0][row],
                input.values[1][row],
                input.values[2][row],
            ))?;
        }
        Ok(sql.execute_batch("COMMIT")?)
    })?;
    let bits = |row: &rusqlite::Row| {
        (0..3)
            .map(|n| Ok(u64::from(row.get::<_, f32>(n)?.to_bits() & 255)))
            .sum::<rusqlite::Result<u64>>()
    };
    let (mut scanned, mut found) = (0, 0);
    let scan = seconds(|| {
        scanned = sql
            .prepare("SELECT vp, vs, rho FROM t")?
            .query_map([], bits)?
            .sum::<rusqlite::Result<_>>()?;
        Ok(())
    })?;
    let mut keys: Vec<_> =
        input.points.iter().map(|point| code(point.map(|x| (x * 4096.0) as u32))).collect();
    let mut search =
        sql.prepare("SELECT vp, vs, rho FROM t WHERE code <= ? ORDER BY code DESC LIMIT 1")?;
    let mut time = |keys: &[i64]| -> Result<f64> {
        let each = |key| search.query_row([key], bits).map(drop);
        Ok(seconds(|| Ok(keys.iter().try_for_each(each)?))? / keys.len() as f64)
    };
    let cold = time(&keys[..SINGLE])?;
    // Its cache now has room for the whole table, and other points fill it.
    sql.execute_batch("PRAGMA cache_size = -1000000")?;
    let warm = time(&keys[SINGLE..][..300_000]).and_then(|_| time(&keys[..SINGLE]))?;
    sql.execute_batch("PRAGMA cache_size = -2000")?;
    let batch = seconds(|| {
        keys.sort_unstable();
        sql.execute_batch("BEGIN")?;
        found =
            keys.iter().map(|key| search.query_row([key], bits)).sum::<rusqlite::Result<_>>()?;
        Ok(())
    })?;
    Ok([append, scan, batch, cold, warm, scanned as f64, found as f64])
}

fn main() -> Result<()> {
    let folder = std::env::args().nth(1).ok_or("name a folder")?;
    let (domain, mut octants, mut random) =
        (Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3])?, Vec::new(), fastrand::Rng::with_seed(1));
    leaves(Octant::default(), &mut octants);
    let speed =
        |[x, y, z]: [f64; 3]| 400.0 + 3000.0 * z.sqrt() + 200.0 * (9.0 * x).sin() * (7.0 * y).cos();
    let values = [1.8, 1.0, 0.7].map(|scale| {
        octants.iter().map(|o| (scale * speed(domain.point(*o, [0.5; 3]))) as f32).collect()
    });
    let input = Input {
        octants,
        values,
        points: (0..1_000_000).map(|_| [0; 3].map(|_| random.f64())).collect(),
    };
    let runs = (0..5)
        .map(|_| ours(&format!("{folder}/tree.owv"), &domain, &input))
        .collect::<Result<Vec<_>>>()?;
    let plain = plain(&format!("{folder}/plain.db"), &input)?;
    println!(r#"{{"octants": {}, "ours": {runs:?}, "plain": {plain:?}}}"#, input.octants.len());
    Ok(())
}
