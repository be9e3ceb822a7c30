//! The wavelength rule and the fields, against plain interpolation.

use std::sync::Arc;

use fastrand::Rng;
use octweave_base::{Job, Resources, Result};
use octweave_comm::Serial;
use octweave_earth::{Model, Quality, Variable, WaveSettings};
use octweave_mesh::{Plan, build};
use octweave_store::Store;
use octweave_tree::{Balance, Domain, Octant};
use octweave_volume::{Axis, ReadBox, Samples};

// Ranks as threads, the plain octree and the reading back are those of the mesher's own tests.
#[path = "../../mesh/tests/properties/cluster.rs"]
mod cluster;
#[allow(dead_code)]
#[path = "../../mesh/tests/properties/oracle.rs"]
mod oracle;
#[allow(dead_code)]
#[path = "../../mesh/tests/properties/stored.rs"]
mod stored;

use crate::cluster::on_ranks;
use crate::oracle::Oracle;
use crate::stored::{job, tiny_sizes};

#[derive(Clone)]
struct Array {
    axes: [Vec<f64>; 3],
    values: Arc<[f64]>,
}

impl Array {
    fn sample(&self, [x, y, z]: [usize; 3]) -> f64 {
        self.values[x + self.axes[0].len() * (y + self.axes[1].len() * z)]
    }

    /// The weighted sum of a cell's eight corners.
    fn at(&self, point: [f64; 3]) -> f64 {
        let below = [0, 1, 2].map(|a| {
            self.axes[a].partition_point(|x| *x <= point[a]).clamp(1, self.axes[a].len() - 1) - 1
        });
        let term = |corner: usize| {
            let weight = |a: usize| {
                let share = (point[a] - self.axes[a][below[a]])
                    / (self.axes[a][below[a] + 1] - self.axes[a][below[a]]);
                if corner >> a & 1 == 1 { share } else { 1.0 - share }
            };
            weight(0)
                * weight(1)
                * weight(2)
                * self.sample([0, 1, 2].map(|a| below[a] + (corner >> a & 1)))
        };
        (0..8).map(term).sum()
    }

    /// The least value where a cell's faces and the sample planes cross.
    fn least(&self, domain: &Domain, cell: Octant) -> f64 {
        let (low, high) = (domain.point(cell, [0.0; 3]), domain.point(cell, [1.0; 3]));
        let [xs, ys, zs] = [0, 1, 2].map(|a| {
            let inside = self.axes[a].iter().copied().filter(|x| (low[a]..high[a]).contains(x));
            inside.chain([low[a], high[a]]).collect::<Vec<_>>()
        });
        let points = xs
            .iter()
            .flat_map(|x| ys.iter().map(move |y| (*x, *y)))
            .flat_map(|(x, y)| zs.iter().map(move |z| [x, y, *z]));
        points.map(|point| self.at(point)).fold(f64::INFINITY, f64::min)
    }
}

impl Samples for Array {
    fn open(&self, _: u64) -> Result<ReadBox<'_>> {
        Ok(Box::new(|[xs, ys, zs], out| {
            out.clear();
            for (y, z) in zs.clone().flat_map(|z| ys.clone().map(move |y| (y, z))) {
                out.extend(xs.clone().map(|x| self.sample([x, y, z])));
            }
            Ok(())
        }))
    }
}

/// Vs and Vp on uneven axes, from two samples to several tiles a side, with a few slow spots.
fn random_model(random: &mut Rng) -> [Array; 2] {
    let axes = [0; 3].map(|_| {
        let count = [2, 3, 9, 17, 18, 33, 50][random.usize(..7)];
        let inner = (2..count).map(|n| (n as f64 - 1.4 + 0.8 * random.f64()) / (count - 1) as f64);
        [0.0]
            .into_iter()
            .chain(inner)
            .chain([1.0])
            .map(|x| 1000.0 * x * x - 300.0)
            .collect::<Vec<_>>()
    });
    let (count, is_single) = (axes.iter().map(Vec::len).product::<usize>(), random.bool());
    let speed = |_| {
        let speed = if random.usize(..count) < 6 {
            30.0 + 200.0 * random.f64()
        } else {
            900.0 + 2000.0 * random.f64()
        };
        if is_single { f64::from(speed as f32) } else { speed }
    };
    let vs: Arc<[f64]> = (0..count).map(speed).collect();
    let vp = vs.iter().map(|vs| vs * (1.5 + random.f64())).collect();
    [vs, vp].map(|values| Array { axes: axes.clone(), values })
}

fn quality_of(report: &octweave_mesh::Report) -> Quality {
    *report.findings.as_ref().unwrap().downcast_ref().unwrap()
}

/// The least budget that will do, in which no model stays in memory.
fn least_job(plan: &Plan) -> Job {
    let with = |memory| Job::new(&Resources::new().threads(2).memory(memory)).unwrap();
    let refusal = build(plan, &with(1), &Serial, None).unwrap_err().to_string();
    let least: u64 =
        refusal.rsplit_once("memory(").unwrap().1.trim_end_matches("MiB)`").parse().unwrap();
    assert!(build(plan, &with((least - 1) << 20), &Serial, None).is_err());
    with(least << 20)
}

#[test]
fn random_models() {
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let [vs, vp] = random_model(&mut random);
        let domain =
            Domain::new(&[-300.0; 3], &[700.0; 3], &[0; 3].map(|_| random.u32(1..4))).unwrap();
        let (fmax, ppw, floor) = (
            0.02 + 0.8 * random.f64().powi(2),
            8.0,
            if random.bool() { 0.0 } else { 1000.0 * random.f64() },
        );
        let (max_level, is_stored) =
            (if random.usize(..3) == 0 { 3 } else { 6 }, random.usize(..4) > 0);
        let is_void = move |cell: Octant| {
            seed % 5 == 0 && max_level == 6 && cell.index()[0].is_multiple_of(3)
        };
        let plan = |sizes| {
            let variable = |name: &str, array: &Array| Variable {
                name: name.into(),
                stored: is_stored,
                samples: Box::new(array.clone()),
            };
            let (axes, variables) = (
                vs.axes.clone().map(|axis| Axis::new(axis).unwrap()),
                vec![variable("vp", &vp), variable("vs", &vs)],
            );
            let model = Model {
                reading: Default::default(),
                axes,
                variables,
                settings: WaveSettings { fmax, ppw, vs_min: floor, surface_size: None },
                derivation: Default::default(),
                void_policy: Default::default(),
            };
            let void = Some(Box::new(is_void) as _);
            Plan {
                source: Some(Box::new(model)),
                sizes,
                void,
                max_level: Some(max_level),
                balance: Balance::Edge,
                ..Plan::new(domain.clone())
            }
        };
        let edges = |cell: Octant, pick: fn(f64, f64) -> f64| {
            domain.cell_size(cell.level()).into_iter().reduce(pick).unwrap()
        };
        let resolves = |cell| vs.least(&domain, cell).max(floor) / (ppw * edges(cell, f64::max));
        let mut oracle =
            Oracle::new(&domain, |cell| cell.level() < max_level && resolves(cell) < fmax);
        oracle.balance(Balance::Edge);
        let expected: Vec<_> = oracle.leaves().into_iter().filter(|leaf| !is_void(*leaf)).collect();

        let folder = tempfile::tempdir().unwrap();
        let (path, sizes) = (folder.path().join("model.owv"), tiny_sizes(&mut random));
        let tight =
            build(&plan(Some(sizes)), &least_job(&plan(None)), &Serial, Some(&path)).unwrap();
        let report = on_ranks(1 + seed as usize % 3, |comm| {
            build(&plan(None), &job(2), comm, Some(&path)).unwrap()
        })
        .remove(0);
        assert_eq!(
            (tight.header.digest(), quality_of(&tight)),
            (report.header.digest(), quality_of(&report)),
            "seed {seed}"
        );
        let (cells, fields) = stored::elements(&Store::open(&path).unwrap()).unwrap();
        assert!(cells == expected, "seed {seed}: the elements differ");

        let is_close =
            |found: f64, expected: f64| found == expected || (found / expected - 1.0).abs() < 2e-7;
        let (mut raised, mut time_step) = (0, f64::INFINITY);
        for (element, cell) in cells.iter().enumerate() {
            let [vp, vs] = [&vp, &vs].map(|array| array.at(domain.point(*cell, [0.5; 3])));
            let values = [vp * vs.max(floor) / vs, vs.max(floor)];
            assert!(
                fields
                    .iter()
                    .zip(values)
                    .all(|(field, value)| is_close(field[element].into(), value)),
                "seed {seed}"
            );
            (raised, time_step) =
                (raised + u64::from(vs < floor), time_step.min(edges(*cell, f64::min) / values[0]));
        }
        let (quality, resolved) = (
            quality_of(&report),
            cells.iter().map(|cell| resolves(*cell)).fold(f64::INFINITY, f64::min),
        );
        assert_eq!(
            (quality.raised, fields.len()),
            (raised, if is_stored { 2 } else { 0 }),
            "seed {seed}"
        );
        assert!(is_close(quality.time_step, time_step), "seed {seed}");
        if seed % 5 != 0 || report.warnings.is_empty() {
            assert!(
                is_close(
                    quality.resolved,
                    if resolved < 1.001 * fmax { resolved.min(fmax) } else { resolved }
                ),
                "seed {seed}"
            );
            assert_eq!(report.warnings.len(), usize::from(resolved < fmax), "seed {seed}");
        }
    }
}

#[test]
fn an_edge_of_exactly_the_limit_does_not_split() {
    let axes = [0; 3].map(|_| vec![0.0, 300.0, 800.0]);
    for (vs, elements) in [(1000.0, 512), (1000f64.next_down(), 4096)] {
        let samples = Box::new(Array { axes: axes.clone(), values: [vs; 27].into() });
        let variables = vec![Variable { name: "vs".into(), stored: false, samples }];
        let model = Model {
            reading: Default::default(),
            void_policy: Default::default(),
            axes: axes.clone().map(|axis| Axis::new(axis).unwrap()),
            variables,
            settings: WaveSettings { fmax: 1.0, ppw: 10.0, vs_min: 0.0, surface_size: None },
            derivation: Default::default(),
        };
        let plan = Plan {
            source: Some(Box::new(model)),
            ..Plan::new(Domain::new(&[0.0; 3], &[800.0; 3], &[1; 3]).unwrap())
        };
        assert_eq!(build(&plan, &job(1), &Serial, None).unwrap().counts.elements, elements);
    }
}
