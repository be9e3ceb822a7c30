//! Variables on one grid, and the steps that change a grid before it is meshed.

pub(crate) mod degrees;
pub(crate) mod fill;
pub(crate) mod resample;
pub(crate) mod spilled;

pub(crate) mod gridded;
pub(crate) mod vertical;
