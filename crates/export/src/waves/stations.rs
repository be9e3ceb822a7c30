//! Each station's seismogram, as one table and six SAC files.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use octweave_base::text::rounded;
use octweave_base::{Job, Result, parallel};
use octweave_solve::waves::{Motion, Seismogram};

use super::sac;
use crate::exporter::file_name;

/// The columns after the time.
const COMPONENTS: [&str; 6] = ["ux", "uy", "uz", "vx", "vy", "vz"];

/// The start of the names of a station's files.
pub fn station_file(station: &str) -> String {
    // A dot is harmless within a name, where it joins a network and a code.
    let name = file_name(station);
    let second = name.char_indices().nth(1);
    second.map_or(name.clone(), |(at, _)| name[..at].to_owned() + &name[at..].replace("%2E", "."))
}

pub(super) fn write(motion: &Motion, folder: &Path, job: &Job) -> Result<()> {
    fs::create_dir(folder)?;
    let progress = job.progress("write", motion.seismograms.len() as u64);
    let samples = motion.seismograms.first().map_or(0, |first| first.velocity.len());
    let times: Vec<_> =
        (0..samples).map(|step| rounded(step as f64 * motion.time_step, 12)).collect();
    let save = |name: String, bytes: &[u8]| {
        let mut file = File::create_new(folder.join(name))?;
        file.write_all(bytes).and_then(|()| file.sync_all())
    };
    parallel::for_each_of(
        job.threads,
        motion.seismograms.iter(),
        || (),
        |(), seismogram| {
            let name = station_file(&seismogram.station.name);
            save(format!("{name}.csv"), &table(&times, seismogram))?;
            for (column, component) in COMPONENTS.iter().enumerate() {
                save(
                    format!("{name}.{component}.sac"),
                    &sac::file(motion, seismogram, column >= 3, column % 3),
                )?;
            }
            progress.add(1)
        },
    )
    .map(drop)
}

fn table(times: &[String], seismogram: &Seismogram) -> Vec<u8> {
    let (mut text, mut digits) = (format!("t,{}\n", COMPONENTS.join(",")), ryu::Buffer::new());
    for (time, (displacement, velocity)) in
        times.iter().zip(seismogram.displacement.iter().zip(&seismogram.velocity))
    {
        text += time;
        for value in displacement.iter().chain(velocity) {
            text.push(',');
            text += digits.format(*value);
        }
        text.push('\n');
    }
    text.into_bytes()
}
