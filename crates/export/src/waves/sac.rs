//! One component of a seismogram as a SAC file: version 6, little-endian, in SI units.

use octweave_solve::waves::{Date, Motion, Seismogram};

/// What a header has where it says nothing.
const UNSET: i32 = -12345;

/// The header's 70 floats, 40 integers and 24 texts of eight bytes. They are set by their places, and the
/// comments give SAC's names for those.
struct Header {
    floats: [f32; 70],
    integers: [i32; 40],
    texts: [[u8; 8]; 24],
}

impl Header {
    fn floats(&mut self, first: usize, values: &[f64]) {
        self.floats[first..]
            .iter_mut()
            .zip(values)
            .for_each(|(place, value)| *place = *value as f32);
    }

    /// SAC holds only eight characters of ASCII. The file's name has the whole of a station's.
    fn text(&mut self, place: usize, text: &str) {
        let mut letters = text.chars().map(|c| if c.is_ascii_graphic() { c as u8 } else { b'_' });
        if !text.is_empty() {
            self.texts[place] = [(); 8].map(|()| letters.next().unwrap_or(b' '));
        }
    }

    fn times(&mut self, motion: &Motion, samples: usize) {
        // delta; b, e and o.
        self.floats(0, &[motion.time_step]);
        self.floats(5, &[0.0, motion.time_step * (samples - 1) as f64, motion.event.origin]);
        // nzyear to nzmsec, the time of the first sample.
        let Date { year, seconds } =
            motion.event.start.unwrap_or(Date { year: 1970, seconds: 0.0 });
        let ms = (1000.0 * seconds + 1e-3) as i64;
        let parts =
            [ms / 86_400_000 + 1, ms / 3_600_000 % 24, ms / 60_000 % 60, ms / 1000 % 60, ms % 1000];
        self.integers[0] = year;
        self.integers[1..6].copy_from_slice(&parts.map(|part| part as i32));
    }

    /// Returns the direction of true north at the station, clockwise from y.
    fn places(&mut self, motion: &Motion, seismogram: &Seismogram) -> f64 {
        let (station, source, map) =
            (seismogram.station.position, motion.event.hypocentre, motion.projection.as_ref());
        let (mut norths, burial) = ([0.0; 2], seismogram.station.burial());
        // stla and stlo; evla and evlo.
        for (north, (first, [x, y, _])) in norths.iter_mut().zip([(31, station), (35, source)]) {
            if let Some([longitude, latitude]) = map.and_then(|map| map.inverse([x, y])) {
                self.floats(first, &[latitude, longitude]);
            }
            *north = map.and_then(|map| map.north([x, y])).unwrap_or(0.0);
        }
        // stel and stdp; evdp; user0 to user2.
        self.floats(33, &[station[2] + burial.unwrap_or(0.0), burial.unwrap_or(0.0)]);
        self.floats(38, &[(0.0 - source[2]) / 1000.0]);
        self.floats(40, &station);
        // dist, az and baz.
        let [east, north] = [0, 1].map(|axis| station[axis] - source[axis]);
        let bearing = east.atan2(north).to_degrees();
        self.floats(
            50,
            &[
                east.hypot(north) / 1000.0,
                azimuth(bearing - norths[1]),
                azimuth(bearing + 180.0 - norths[0]),
            ],
        );
        norths[0]
    }
}

fn azimuth(degrees: f64) -> f64 {
    // The rounding keeps a tiny negative angle from becoming 360.
    ((degrees * 1e4).round() / 1e4).rem_euclid(360.0) + 0.0
}

/// The file of the displacement or the velocity along one of the world's axes.
pub(super) fn file(
    motion: &Motion,
    seismogram: &Seismogram,
    is_velocity: bool,
    axis: usize,
) -> Vec<u8> {
    let series = if is_velocity { &seismogram.velocity } else { &seismogram.displacement };
    let values = || series.iter().map(|sample| f64::from(sample[axis]));
    let mut header =
        Header { floats: [UNSET as f32; 70], integers: [UNSET; 40], texts: [*b"-12345  "; 24] };
    header.times(motion, series.len());
    let north = header.places(motion, seismogram);
    // depmin and depmax; depmen, cmpaz and cmpinc.
    header.floats(
        1,
        &[values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max)],
    );
    let direction = [[azimuth(90.0 - north), 90.0], [azimuth(-north), 90.0], [0.0, 0.0]][axis];
    header.floats(56, &[values().sum::<f64>() / series.len() as f64, direction[0], direction[1]]);
    // nvhdr; npts; iftype, a time series; idep; iztype, from the first sample; leven to lcalda.
    let kind = if is_velocity { 7 } else { 6 };
    for (place, value) in [
        (6, 6),
        (9, series.len() as i32),
        (15, 1),
        (16, kind),
        (17, 9),
        (35, 1),
        (36, 1),
        (37, 1),
        (38, 0),
    ] {
        header.integers[place] = value;
    }
    // SEED's letters: the rate, X for a computed trace, and a direction that is within 5° of its name.
    let band = [(80.0, 'H'), (10.0, 'B'), (1.001, 'M')]
        .into_iter()
        .find(|(least, _)| 1.0 / motion.time_step >= *least);
    let orientation = if north.abs() <= 5.0 { ['E', 'N', 'Z'] } else { ['2', '1', 'Z'] }[axis];
    // kstnm; the second half of kevnm; khole, which keeps the two kinds apart; kuser0; kcmpnm; knetwk.
    header.text(0, &seismogram.station.code);
    header.texts[2] = [b' '; 8];
    header.text(3, if is_velocity { "V" } else { "U" });
    header.text(17, if is_velocity { "m/s" } else { "m" });
    header.text(20, &format!("{}X{orientation}", band.map_or('L', |band| band.1)));
    header.text(21, &seismogram.station.network);
    let words = header
        .floats
        .into_iter()
        .map(f32::to_le_bytes)
        .chain(header.integers.map(i32::to_le_bytes));
    let samples = series.iter().flat_map(|sample| sample[axis].to_le_bytes());
    words.flatten().chain(header.texts.into_iter().flatten()).chain(samples).collect()
}
