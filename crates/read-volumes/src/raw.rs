//! Samples with no header, x fastest.

use std::path::Path;

use octweave_base::text::grouped;
use octweave_base::{Error, Job, Result, message, option};
use octweave_volume::Description;

use crate::flat::FlatSamples;
use crate::stream::{ByteStream, Encoding, read_start};
use crate::{VolumeFile, VolumeOptions};

pub(super) fn open(path: &Path, options: &VolumeOptions, job: &Job) -> Result<VolumeFile> {
    let (Some(shape), Some(kind)) = (options.shape, options.dtype) else {
        return Err(Error::argument("a raw file does not say what it holds").with_hint(message![
            "give both ",
            option("shape"),
            " and ",
            option("dtype"),
            ", such as ",
            option("shape").numbers([256, 256, 113]),
            " ",
            option("dtype").word("uint16"),
            "; a PLOT3D solution needs ",
            option("grid")
        ]));
    };
    let description = Description::new(shape, kind);
    description.check()?;
    let is_packed = path.extension().is_some_and(|end| end == "gz" || end == "bz2");
    let stream = if is_packed { read_start(path, 0)?.1 } else { ByteStream::new(path, 0) };
    let (needed, held) = (description.bytes(), stream.length()?.saturating_sub(options.offset));
    let mut samples = FlatSamples::new(stream.skipping(options.offset), options.big_endian);
    let mut warnings = Vec::new();
    if samples.streams[0].encoding == Encoding::Plain && held != needed {
        let (has, needs) = (grouped(held), grouped(needed));
        let message = format!("there are {has} bytes, but the shape and type make {needs}");
        if held < needed || (options.frame.is_none() && options.offset == 0) {
            return Err(Error::input(message).with_hint(message![
                "check ",
                option("shape"),
                " and ",
                option("dtype"),
                "; ",
                option("offset"),
                " skips a header, and ",
                option("frame"),
                " picks one of several volumes"
            ]));
        }
        samples.steps = (held / needed) as usize;
        warnings.extend((held % needed > 0).then(|| message.into()));
    }
    Ok(VolumeFile { warnings, ..samples.open("raw", description, options, job)? })
}
