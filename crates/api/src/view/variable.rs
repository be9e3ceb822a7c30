//! A variable of a velocity model, read as a volume.

use std::sync::Arc;

use octweave_base::{Job, Result};
use octweave_volume::{
    Axis, Description, Placement, PlaneReader, PlaneSource, ReadBox, SampleType, Samples,
};

use crate::Volume;
use crate::iso::SampleStorage;

/// One variable of a model. As a volume it has single precision.
#[derive(Clone)]
pub(super) struct Variable {
    pub axes: [Axis; 3],
    pub samples: Arc<dyn Samples>,
}

impl Variable {
    pub fn volume(&self, job: &Job) -> Volume<'static> {
        let axes = self.axes.each_ref().map(|axis| axis.coordinates().to_vec());
        let plain = Description::new(axes.each_ref().map(Vec::len), SampleType::F32);
        let (placement, units) = (Placement::from_axes(axes), Some("m".to_owned()));
        let planes = SampleStorage::Stream(Box::new(self.clone()));
        Volume::new(Description { placement, units, ..plain }, planes, job.clone())
    }
}

impl PlaneSource for Variable {
    fn open(&self) -> Result<Box<dyn PlaneReader + '_>> {
        let shape = self.axes.each_ref().map(|axis| axis.coordinates().len());
        Ok(Box::new(VariablePlanes {
            read: self.samples.open(self.least_memory())?,
            shape,
            next: 0,
        }))
    }

    fn least_memory(&self) -> u64 {
        2 * self.samples.least_memory() + (16 << 20)
    }
}

struct VariablePlanes<'a> {
    read: ReadBox<'a>,
    shape: [usize; 3],
    next: usize,
}

impl PlaneReader for VariablePlanes<'_> {
    fn read(&mut self, planes: &mut [u8]) -> Result<()> {
        let ([x, y, _], mut values) = (self.shape, Vec::new());
        for plane in bytemuck::cast_slice_mut::<u8, f32>(planes).chunks_mut(x * y) {
            (self.read)(&[0..x, 0..y, self.next..self.next + 1], &mut values)?;
            plane.iter_mut().zip(&values).for_each(|(to, from)| *to = *from as f32);
            self.next += 1;
        }
        Ok(())
    }
}
