//! Shaded views, with no GPU. Rays and triangles fill one depth buffer, which is lit at the end.

mod adaptive;
mod camera;
mod cast;
mod cubic;
mod depth_buffer;
mod grid;
mod image;
mod occlusion;
mod peel;
mod raster;
mod shade;
#[cfg(test)]
mod tests;
mod view;

pub use self::image::Picture;
pub use self::view::View;
