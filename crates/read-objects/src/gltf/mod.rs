//! glTF 2 and GLB. Each node of the scene that has a mesh is an object, in world coordinates.

mod data;
mod scene;

pub(crate) use self::scene::read;
