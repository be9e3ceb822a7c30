//! Reads boxes of a variable: unpacked, masked, in SI units and with x fastest.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use netcdf_reader::{FileStorage, NcSliceInfo, NcSliceInfoElem, NcVariable};
use octweave_base::text::{grouped, quoted};
use octweave_base::{Context, Error, Result};
use octweave_volume::{ReadBox, Samples};

use super::axes::ArrayOrder;
use super::file::{catch_panics, open_file};
use super::packing::Packing;

/// One variable, read a box at a time.
pub struct NetCdfSamples {
    path: PathBuf,
    name: String,
    /// The size of each dimension, then an extra 1 that serves as z for a variable without one.
    sizes: Vec<u64>,
    order: ArrayOrder,
    packing: Packing,
    /// A chunk's size on each dimension, if it has chunks.
    chunk: Option<Vec<u32>>,
    chunk_bytes: u64,
}

impl NetCdfSamples {
    /// Checks the variable without reading samples. Values will be multiplied by `factor`.
    pub fn new(path: &Path, variable: &NcVariable, order: ArrayOrder, factor: f64) -> Result<Self> {
        let packing = Packing::new(variable, factor)?;
        let sizes = variable.dimensions.iter().map(|dimension| dimension.size).chain([1]).collect();
        let chunk = catch_panics(|| Ok(chunk_shape(path, &variable.name)))?
            .filter(|chunk| chunk.len() == variable.dimensions.len());
        let sample = variable.dtype.size().unwrap_or(8) as u64;
        // Chunks that were never written take no room, so a tiny file can claim any size.
        let sides =
            order.dimension.map(|place| variable.dimensions.get(place).map_or(1, |d| d.size));
        let (count, length) =
            (sides.into_iter().fold(1, u64::saturating_mul), path.metadata()?.len());
        if count > length.saturating_mul(2048).max(1 << 28) {
            let (name, count, length) = (quoted(&variable.name), grouped(count), grouped(length));
            let what = format!("{name} claims {count} samples, which {length} bytes cannot hold");
            return Err(Error::input(what).with_hint("was the file written to its end?"));
        }
        let chunk_bytes = chunk.as_ref().map_or(0, |chunk| {
            chunk.iter().fold(sample, |all, size| all.saturating_mul((*size).into()))
        });
        Ok(Self {
            path: path.to_owned(),
            name: variable.name.clone(),
            sizes,
            order,
            packing,
            chunk,
            chunk_bytes,
        })
    }

    fn read(
        &self,
        file: &netcdf_reader::NcFile,
        ranges: &[Range<usize>; 3],
        out: &mut Vec<f64>,
    ) -> Result<()> {
        let ArrayOrder { dimension, reversed, mut frame } = self.order;
        let mut spans = vec![0..1; self.sizes.len()];
        for place in (0..spans.len()).rev().filter(|place| !dimension.contains(place)) {
            let size = self.sizes[place].max(1);
            (spans[place], frame) = (frame % size..frame % size + 1, frame / size);
        }
        for axis in 0..3 {
            let (start, end, size) =
                (ranges[axis].start as u64, ranges[axis].end as u64, self.sizes[dimension[axis]]);
            spans[dimension[axis]] =
                if reversed[axis] { size - end..size - start } else { start..end };
        }
        let selections = spans[..spans.len() - 1]
            .iter()
            .map(|span| NcSliceInfoElem::Slice { start: span.start, end: span.end, step: 1 })
            .collect();
        let raw = catch_panics(|| {
            file.read_variable_slice_as_f64(&self.name, &NcSliceInfo { selections })
        })?;
        let counts = ranges.each_ref().map(Range::len);
        let raw = raw.as_slice().filter(|raw| raw.len() == counts.iter().product::<usize>());
        let raw =
            raw.ok_or_else(|| Error::input("it holds fewer samples than its dimensions say"))?;
        let strides = dimension.map(|place| {
            spans[place + 1..]
                .iter()
                .map(|span| (span.end - span.start) as usize)
                .product::<usize>()
        });
        let offset = |axis: usize, at: usize| {
            strides[axis] * if reversed[axis] { counts[axis] - 1 - at } else { at }
        };
        out.clear();
        for z in 0..counts[2] {
            for y in 0..counts[1] {
                let row = &raw[offset(2, z) + offset(1, y)..];
                out.extend((0..counts[0]).map(|x| self.packing.unpack(row[offset(0, x)])));
            }
        }
        Ok(())
    }
}

/// The shape of one chunk, if the file is netCDF-4 and the variable has chunks.
fn chunk_shape(path: &Path, name: &str) -> Option<Vec<u32>> {
    let file = hdf5_reader::Hdf5File::from_storage(Arc::new(FileStorage::open(path).ok()?)).ok()?;
    file.dataset(&format!("/{name}")).ok()?.chunks()
}

impl Samples for NetCdfSamples {
    fn open(&self, memory: u64) -> Result<ReadBox<'_>> {
        let cache = memory.saturating_sub(2 * self.chunk_bytes).min(1 << 30);
        let file = open_file(&self.path, cache).in_file(&self.path)?;
        Ok(Box::new(move |ranges, out| {
            self.read(&file, ranges, out)
                .map_err(|error| error.at(self.name.escape_debug()))
                .in_file(&self.path)
        }))
    }

    fn chunk(&self) -> Option<[usize; 3]> {
        self.chunk.as_ref().map(|chunk| {
            self.order
                .dimension
                .map(|place| chunk.get(place).map_or(1, |size| *size.max(&1) as usize))
        })
    }

    /// A chunk is held compressed, inflated and unshuffled, and the library lists all chunks.
    fn least_memory(&self) -> u64 {
        let counts = self
            .chunk
            .iter()
            .flatten()
            .zip(&self.sizes)
            .map(|(chunk, size)| size.div_ceil((*chunk).max(1).into()));
        self.chunk_bytes.saturating_mul(3).saturating_add(counts.fold(128, u64::saturating_mul))
    }
}
