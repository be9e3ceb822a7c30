//! The library as its users see it.

use std::ops::ControlFlow;
use std::sync::Mutex;

use octweave::{
    Database, Domain, ErrorKind, Format, Mesher, Octant, Resources, Rule, VelocityModel,
};

fn cube() -> Domain {
    Domain::new(&[0.0; 3], &[1.0; 3], &[1; 3]).unwrap()
}

#[test]
fn a_closure_gives_the_same_mesh_as_a_shape() {
    let (folder, domain) = (tempfile::tempdir().unwrap(), cube());
    let digest =
        |rule| Mesher::new(cube()).refine(rule).build(folder.path().join("a")).unwrap().digest();
    let reaches_down = |cell: Octant| cell.level() < 5 && domain.point(cell, [0.0; 3])[2] <= 0.25;
    assert_eq!(
        digest(Rule::from_fn(reaches_down)),
        digest(Rule::in_box(&[0.0; 3], &[1.0, 1.0, 0.25], 5))
    );
    assert_eq!(digest(Rule::everywhere(3)), digest(Rule::ball(&[0.5; 3], 1.0, 3)));
    assert_ne!(digest(Rule::everywhere(3)), digest(Rule::everywhere(4)));
}

#[test]
fn nothing_hangs_on_a_void_leaf() {
    let mesher = Mesher::new(cube()).refine(Rule::cells([Octant::new([0; 3], 2)]));
    let summary = mesher.void(|cell| cell == Octant::new([1, 0, 0], 1)).dry_run().unwrap();
    let hanging = summary.hanging_edge().unwrap() + summary.hanging_face().unwrap();
    // MFEM finds 36 unknowns on this mesh.
    assert_eq!((summary.elements(), summary.nodes().unwrap() - hanging), (14, 36));
}

#[test]
fn a_mirrored_and_sheared_domain_gives_positive_volumes() {
    let folder = tempfile::tempdir().unwrap();
    let (path, flat) = (folder.path().join("a.owv"), folder.path().join("flat"));
    let edges = [[2.0, 0.0, 0.0], [1.0, 3.0, 0.0], [0.0, 0.5, -4.0]];
    let domain = Domain::affine([5.0; 3], &edges, &[2, 1, 3]).unwrap();
    Mesher::new(domain).refine(Rule::cells([Octant::new([20, 9, 30], 4)])).build(&path).unwrap();
    let database = Database::open(&path).unwrap();
    database.export(&flat, Format::Npy).unwrap();
    let bytes = std::fs::read(flat.join("points.npy")).unwrap();
    let coordinates: Vec<_> =
        bytes[128..].as_chunks().0.iter().map(|x| f64::from_le_bytes(*x)).collect();
    let total = Mutex::new(0.0);
    let add = |_, nodes: &[u64]| {
        for element in nodes.chunks(8) {
            let at = |corner: usize, axis| coordinates[3 * element[corner] as usize + axis];
            let [a, b, c] =
                [1, 3, 4].map(|corner| [0, 1, 2].map(|axis| at(corner, axis) - at(0, axis)));
            let volume: f64 = (0..3)
                .map(|n| c[n] * (a[(n + 1) % 3] * b[(n + 2) % 3] - a[(n + 2) % 3] * b[(n + 1) % 3]))
                .sum();
            assert!(volume > 0.0);
            *total.lock().unwrap() += volume;
        }
        Ok(())
    };
    database.stream_elements(.., add).unwrap();
    assert!((total.into_inner().unwrap() - 24.0).abs() < 1e-10);
}

#[test]
fn a_callback_cancels_any_step_and_nothing_is_left() {
    let model =
        VelocityModel::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/basin.nc"), 0.3);
    for step in ["read", "plan", "construct", "store"] {
        let folder = tempfile::tempdir().unwrap();
        let stop = move |at: &octweave::Progress| {
            if at.step == step { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let mesher =
            Mesher::from_model(&model).unwrap().resources(&Resources::new().progress(stop));
        assert_eq!(
            mesher.build(folder.path().join("a.owv")).unwrap_err().kind(),
            ErrorKind::Cancelled
        );
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
fn a_rule_without_end_is_refused() {
    assert_eq!(
        Mesher::new(cube()).refine(Rule::from_fn(|_| true)).dry_run().unwrap_err().kind(),
        ErrorKind::Limit
    );
}

/// Vs in km/s, which rises with the index along x and along z.
struct Ramp;

impl octweave_volume::Samples for Ramp {
    fn open(&self, _: u64) -> octweave::Result<octweave_volume::ReadBox<'_>> {
        Ok(Box::new(|[xs, ys, zs], out| {
            let all = octweave_volume::positions(
                [xs.start, ys.start, zs.start],
                [xs.end, ys.end, zs.end],
            );
            *out = all.map(|[x, _, z]| (1 + x + 2 * z) as f64).collect();
            Ok(())
        }))
    }
}

#[test]
fn a_model_in_memory_and_a_receiver_in_it() -> octweave::Result<()> {
    let axes = [vec![179.99, -179.99], vec![-0.01, 0.01], vec![0.0, -1000.0, -2000.0]];
    let mut options =
        octweave_api::commands::ModelOptions { fmax: Some(0.5), ..Default::default() };
    let units = [("vs", "km/s"), ("x", "degrees"), ("y", "degrees")];
    options.settings.units = units.map(|(name, units)| (name.into(), units.into())).into();
    let (variables, resources) =
        (vec![("Vs".into(), std::sync::Arc::new(Ramp) as _)], octweave::Resources::new());
    let mesher =
        octweave_api::bindings::model_from_arrays(axes, variables, &options, None, &resources)?;
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("ramp.owv");
    let domain = mesher.build(&path)?.domain().clone();

    let database = octweave::Database::open(&path)?;
    let [x, y] = database.projection()?.forward([-179.996, 0.002]).unwrap();
    let record = database.search_point([x, y, -300.0])?.unwrap();
    let local = database.local_coordinates(record.octant(), [x, y, -300.0]);
    let back = domain.point(record.octant(), local.map(|xi| (xi + 1.0) / 2.0));
    assert!(back.iter().zip([445.28, 221.15, -300.0]).all(|(a, b)| (a - b).abs() < 0.01));
    let [x, _, z] = domain.point(record.octant(), [0.5; 3]);
    let expected = 1500.0 + 1000.0 * x / domain.edges()[0][0] - 2.0 * z;
    assert!((record.values()[0].as_f64().unwrap() - expected).abs() < 0.01);
    Ok(())
}

#[test]
fn a_simulation_returns_what_it_writes_and_foretells() {
    let example = |name: &str| format!("{}/../../examples/{name}", env!("CARGO_MANIFEST_DIR"));
    let folder = tempfile::tempdir().unwrap();
    let (file, output) = (folder.path().join("a.owv"), folder.path().join("quake"));
    let model = VelocityModel::new(example("basin.nc"), 0.05);
    Mesher::from_model(&model).unwrap().build(&file).unwrap();
    let mesh = Database::open(&file).unwrap();
    let waves = octweave::Waves::new(example("quake.csv"), 8.0);
    let waves = waves.stations(example("stations.csv")).sigma(0.8);

    let (plan, shaking) = (waves.dry_run(&mesh).unwrap(), waves.solve(&mesh).unwrap());
    assert_eq!((plan.steps(), plan.time_step()), (shaking.steps(), shaking.time_step()));
    let rock = shaking.seismograms().next().unwrap();
    assert_eq!((rock.name(), rock.position()), ("ROCK", [17000.0, 9000.0, 0.0]));
    assert!(rock.pgv() > 0.0);

    waves.solve_into(&mesh, &output).unwrap();
    let table = std::fs::read_to_string(output.join("stations/ROCK.csv")).unwrap();
    let numbers = |row: &str| Vec::from_iter(row.split(',').map(|x| x.parse::<f32>().unwrap()));
    let written = table.lines().skip(1).flat_map(|row| numbers(row).split_off(4));
    assert_eq!(Vec::from_iter(written), rock.velocity().as_flattened());
}
