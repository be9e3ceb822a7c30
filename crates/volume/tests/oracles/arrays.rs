//! Samples in memory, behind the traits that files implement.

use std::io::Read;

use octweave_base::{Job, Resources, Result};
use octweave_volume::{PlaneReader, PlaneSource, ReadBox, Samples};

pub fn job() -> Job {
    Job::new(&Resources::new().threads(2)).unwrap()
}

/// A model's variable, x fastest.
pub struct Array {
    pub shape: [usize; 3],
    pub values: Vec<f64>,
}

impl Array {
    pub fn at(&self, [x, y, z]: [usize; 3]) -> f64 {
        self.values[(z * self.shape[1] + y) * self.shape[0] + x]
    }
}

impl Samples for Array {
    fn open(&self, _memory: u64) -> Result<ReadBox<'_>> {
        Ok(Box::new(|[x, y, z], out| {
            out.clear();
            for z in z.clone() {
                for y in y.clone() {
                    out.extend(x.clone().map(|x| self.at([x, y, z])));
                }
            }
            Ok(())
        }))
    }
}

/// The bytes of a volume's planes that are still to be read.
pub struct Bytes<'a>(pub &'a [u8]);

impl PlaneReader for Bytes<'_> {
    fn read(&mut self, planes: &mut [u8]) -> Result<()> {
        Ok(self.0.read_exact(planes)?)
    }
}

impl PlaneSource for Bytes<'_> {
    fn open(&self) -> Result<Box<dyn PlaneReader + '_>> {
        Ok(Box::new(Bytes(self.0)))
    }
}
