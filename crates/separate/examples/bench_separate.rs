//! Times trees and searches from coordinates in memory, for `benches/separate.py`.
//!
//! Each line of standard input gets a line of JSON: `tree VERTICES`, `oracle VERTICES`,
//! `nearest RINGS.json`, `regions RINGS.json PRECISION` or `pairs TRIANGLES.json WITHIN`.
//! A file lists each object's rings or triangles.

use std::error::Error;
use std::time::Instant;

use octweave_base::{Job, Resources};
use octweave_geometry::{Facet, Objects, Point, Scene};
use octweave_separate::{
    Contacts, RegionOptions, RootCell, TreeOptions, nearest, pairs, regions, top_down,
};
use serde_json::{Value, json};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The `n`th point of Hilbert's curve.
fn hilbert(n: usize) -> Point<2> {
    let (mut x, mut y) = (0, 0);
    for level in 0..14 {
        let (side, digit) = (1 << level, n >> (2 * level) & 3);
        (x, y) = match digit {
            0 => (y, x),
            1 => (x, y + side),
            2 => (x + side, y + side),
            _ => (2 * side - 1 - y, side - 1 - x),
        };
    }
    [x as f64, y as f64]
}

/// The two walls of a winding corridor.
fn maze(vertices: usize) -> [Vec<Point<2>>; 2] {
    [0.2, -0.2].map(|width| {
        let wall = |n: usize| {
            let [a, b, c] = [n, n + 1, n + 2].map(hilbert);
            let way = [0, 1].map(|axis| (c[axis] - a[axis]).clamp(-1.0, 1.0));
            [1.07 * (b[0] - width * way[1]), 1.07 * (b[1] + width * way[0])]
        };
        (0..vertices / 2).map(wall).collect()
    })
}

/// The plain way: one thread, a list of segments for each cell, and a test in `f64`.
fn plain(
    segments: &[(Facet<2>, usize)],
    list: &[u32],
    [x, y]: Point<2>,
    side: f64,
    nodes: &mut Vec<[u32; 4]>,
) -> u32 {
    let number = nodes.len();
    nodes.push([0; 4]);
    if list.iter().all(|n| segments[*n as usize].1 == segments[list[0] as usize].1) {
        return number as u32;
    }
    for child in 0..4 {
        let (half, low) = (
            side / 2.0,
            [x + (child % 2) as f64 * side / 2.0, y + (child / 2) as f64 * side / 2.0],
        );
        let meets = |n: &u32| {
            let [a, b] = segments[*n as usize].0;
            let (dx, dy) = (b[0] - a[0], b[1] - a[1]);
            (0..2).all(|k| a[k].min(b[k]) <= low[k] + half && a[k].max(b[k]) >= low[k])
                && (dx * (low[1] + half / 2.0 - a[1]) - dy * (low[0] + half / 2.0 - a[0])).abs()
                    <= (dx.abs() + dy.abs()) * half / 2.0
        };
        nodes[number][child] =
            plain(segments, &Vec::from_iter(list.iter().copied().filter(meets)), low, half, nodes);
    }
    number as u32
}

fn scene<const D: usize, T>(
    all: &[T],
    job: &Job,
    add: impl Fn(&mut Objects<D>, &T) -> octweave_base::Result<()>,
) -> Result<Scene<D>> {
    let mut objects = Objects::default();
    for one in all {
        objects.begin();
        add(&mut objects, one)?;
    }
    Ok(Scene::new(objects, job.threads)?)
}

fn polygons(all: &[Vec<Vec<Point<2>>>], job: &Job) -> Result<Scene<2>> {
    scene(all, job, |objects, rings| {
        rings.iter().try_for_each(|ring| objects.add_ring(ring, false))
    })
}

fn timed(work: impl FnOnce() -> Result<Value>) -> Result<Value> {
    let started = Instant::now();
    Ok(json!({ "answer": work()?, "seconds": started.elapsed().as_secs_f64() }))
}

fn answer(words: &[&str], job: &Job) -> Result<Value> {
    match *words {
        ["tree", vertices] => {
            let walls = maze(vertices.parse()?);
            timed(|| {
                let scene = scene(&walls, job, |objects, wall| objects.add_line(wall))?;
                let options = TreeOptions {
                    contacts: &Contacts::find(&scene, 0.0, job)?,
                    max_level: 30,
                    max_cells: u64::MAX,
                };
                Ok(top_down(&scene, options, job)?.cells().into())
            })
        }
        ["oracle", vertices] => {
            let walls = maze(vertices.parse()?);
            let root = RootCell::around(
                &scene(&walls, job, |objects, wall| objects.add_line(wall))?.root().bounds,
            )?;
            timed(|| {
                let of =
                    |wall: usize| walls[wall].array_windows().map(move |segment| (*segment, wall));
                let (segments, mut nodes) = (Vec::from_iter(of(0).chain(of(1))), Vec::new());
                let all = Vec::from_iter(0..segments.len() as u32);
                plain(
                    &segments,
                    &all,
                    root.bounds(Default::default()).min,
                    root.size(0),
                    &mut nodes,
                );
                Ok(nodes.len().into())
            })
        }
        ["nearest", path] => {
            let all: Vec<Vec<Vec<Point<2>>>> = serde_json::from_slice(&std::fs::read(path)?)?;
            timed(|| {
                let scene = polygons(&all, job)?;
                Ok(nearest(&scene, None, job)?
                    .iter()
                    .flatten()
                    .map(|found| found.distance)
                    .sum::<f64>()
                    .into())
            })
        }
        ["regions", path, precision] => {
            let all: Vec<_> = serde_json::from_slice(&std::fs::read(path)?)?;
            timed(|| {
                let scene = polygons(&all, job)?;
                let all = regions(&scene, &RegionOptions::new(precision.parse()?), job)?;
                Ok(all.iter().map(|region| region.area).sum::<f64>().round().into())
            })
        }
        ["pairs", path, within] => {
            let all: Vec<Vec<Facet<3>>> = serde_json::from_slice(&std::fs::read(path)?)?;
            timed(|| {
                let scene = scene(&all, job, |objects, triangles| {
                    objects.add_surface(triangles.iter().copied()).map(drop)
                })?;
                let within = within.parse()?;
                Ok(pairs(&scene, within, 0.0, job)?
                    .iter()
                    .filter(|pair| pair.gap <= within)
                    .count()
                    .into())
            })
        }
        _ => Err("see the top of the source".into()),
    }
}

fn main() -> Result<()> {
    let job = Job::new(&Resources::new().threads(2))?;
    for line in std::io::stdin().lines() {
        println!("{}", answer(&Vec::from_iter(line?.split_whitespace()), &job)?);
    }
    Ok(())
}
