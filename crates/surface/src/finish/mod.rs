//! Finishing, which makes a raw surface fit to print: keeping the largest component, smoothing and
//! decimation. Each step holds one whole sheet in memory at a time.

mod arrays;
mod collapse;
mod components;
mod decimate;
mod fans;
mod quadric;
mod sheet;
mod smooth;
#[cfg(test)]
mod tests;

pub(crate) use self::arrays::fill;
pub(crate) use self::collapse::QuadricFrame;
pub(crate) use self::quadric::Quadric;
