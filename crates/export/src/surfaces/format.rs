//! The formats of surfaces.

/// A file format for surfaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SurfaceFormat {
    /// Binary PLY. With several values, each vertex and face has a `value`.
    Ply,
    /// Binary STL, for printing. It has single precision, and no labels or shared vertices.
    Stl,
    /// Wavefront OBJ, which is text, with a named object for each value.
    Obj,
    /// Binary glTF 2.0 in metres with y up, with a named and coloured node for each value.
    Glb,
    /// VTK's XML polygonal data. With several values, each point and cell has a `value`.
    Vtp,
}

impl SurfaceFormat {
    pub(super) fn extension(self) -> &'static str {
        ["ply", "stl", "obj", "glb", "vtp"][self as usize]
    }
}
