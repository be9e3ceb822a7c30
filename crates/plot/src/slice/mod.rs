//! Slices: the value on a plane at each pixel of a frame. The cost depends on the number of pixels,
//! and not on the size of what is cut.

mod curvilinear;
mod mesh;
mod model;
mod values;
mod volume;

pub use self::mesh::ElementMarks;
pub use self::values::Slice;
