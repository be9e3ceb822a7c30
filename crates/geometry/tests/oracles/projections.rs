//! Projections against known values, and round trips.

use fastrand::Rng;
use octweave_geometry::{Projection, degree_lengths, longitude_near};

fn assert_near(found: [f64; 2], expected: [f64; 2], tolerance: f64) {
    let error = (found[0] - expected[0]).hypot(found[1] - expected[1]);
    assert!(error < tolerance, "{found:?} is not {expected:?}");
}

#[test]
fn degrees_have_their_lengths_on_wgs_84() {
    assert_near(degree_lengths(0.0), [111_319.5, 110_574.3], 0.2);
    assert_near(degree_lengths(45.0), [78_846.8, 111_131.8], 0.2);
    assert_near(degree_lengths(90.0), [0.0, 111_694.0], 0.2);
}

#[test]
fn utm_has_its_false_origin_and_scale() {
    let [north, south] = ["EPSG:32611", "epsg:32711"].map(|t| t.parse::<Projection>().unwrap());
    assert_near(north.forward([-117.0, 0.0]).unwrap(), [500_000.0, 0.0], 1e-3);
    // The meridian's arc from the equator to 45 degrees, times the scale on a central meridian.
    let arc = 4_984_944.378 * 0.9996;
    assert_near(north.forward([-117.0, 45.0]).unwrap(), [500_000.0, arc], 0.01);
    assert_near(south.forward([-117.0, -45.0]).unwrap(), [500_000.0, 1e7 - arc], 0.01);
    assert!((north.distortion([-117.0, 30.0]).unwrap() - 0.0004).abs() < 1e-6);
    let in_km: Projection = "+proj=utm +zone=11 +datum=WGS84 +units=km".parse().unwrap();
    assert_near(in_km.forward([-117.0, 45.0]).unwrap(), [500_000.0, arc], 0.01);
}

#[test]
fn an_equirectangular_map_crosses_the_date_line() {
    let map = Projection::equirectangular([179.0, 45.0]).unwrap();
    assert_near(map.forward([-179.0, 44.0]).unwrap(), [2.0 * 78_846.8, -111_131.8], 0.3);
    assert_eq!(map.forward([0.0, 90.5]), None);
    assert_eq!(map.inverse([0.0, 1e7]), None);
}

#[test]
fn places_and_texts_come_back() {
    let mut random = Rng::with_seed(8);
    for (text, [east, north]) in [
        ("equirectangular:179,-20", [179.0, -20.0]),
        ("EPSG:32660", [177.0, 50.0]),
        ("+proj=aeqd +lon_0=10 +lat_0=60 +datum=WGS84", [10.0, 60.0]),
    ] {
        let map: Projection = text.parse().unwrap();
        assert_eq!(map.to_string().parse::<Projection>().unwrap(), map);
        for _ in 0..200 {
            let [x, y] = [east, north].map(|centre| centre + 8.0 * random.f64() - 4.0);
            let turns = 360.0 * f64::from(random.i8(-2..=2));
            let back = map.inverse(map.forward([x + turns, y]).unwrap()).unwrap();
            assert_near(back, [if x > 180.0 { x - 360.0 } else { x }, y], 1e-7);
            assert!((longitude_near(x + turns, east) - x).abs() < 1e-9);
        }
    }
}

#[test]
fn what_is_not_a_map_is_refused() {
    for text in ["EPSG:4326", "EPSG:32661", "+proj=longlat", "equirectangular:0,90", "+lon_0=1°"] {
        assert!(text.parse::<Projection>().is_err(), "{text}");
    }
}
