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
