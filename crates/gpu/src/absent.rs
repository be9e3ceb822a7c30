//! The driver of a build without the feature `gpu`. It cannot be opened, so no method can be called.

use octweave_base::{Error, Result};

use crate::adapter::Adapter;

pub(crate) enum Unopened {}
pub(crate) enum Driver {}
pub(crate) enum Buffer {}
pub(crate) enum Kernel {}
pub(crate) struct Call;

pub(crate) fn list() -> Result<Vec<(Adapter, Unopened)>> {
    Err(Error::argument("this octweave was built without GPU support").with_hint(
        "install it with the cargo feature gpu, or use the Python package, which has it",
    ))
}

impl Driver {
    pub fn open(adapter: &Unopened) -> Result<Self> {
        match *adapter {}
    }

    pub fn allocate(&self, _: u64) -> Result<Buffer> {
        match *self {}
    }

    pub fn compile(&self, _: &str, _: &[(&str, f64)]) -> Result<Kernel> {
        match *self {}
    }

    pub fn bind(&self, _: &Kernel, _: &[&Buffer]) -> Call {
        match *self {}
    }

    pub fn dispatch(&self, _: &Call, _: [u32; 2], _: &[u8]) {
        match *self {}
    }

    pub fn copy(&self, _: &Buffer, _: (&Buffer, u64), _: u64) {
        match *self {}
    }

    pub fn write(&self, _: (&Buffer, u64), _: &[u8]) -> Result<()> {
        match *self {}
    }

    pub fn read(&self, _: (&Buffer, u64), _: &mut [u8]) -> Result<()> {
        match *self {}
    }

    pub fn wait(&self) -> Result<()> {
        match *self {}
    }
}
