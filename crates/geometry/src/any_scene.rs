//! A scene whose dimension is known only at run time.

use octweave_base::Result;

use crate::{AnyObjects, Scene};

/// A scene in either dimension.
#[derive(Debug)]
pub enum AnyScene {
    /// Of points, lines and polygons.
    Flat(Scene<2>),
    /// Of points, lines and surfaces in space.
    Solid(Scene<3>),
}

/// Evaluates `$body` with `$scene` as the scene in a [`AnyScene`].
#[macro_export]
macro_rules! with_scene {
    ($scenes:expr, $scene:ident => $body:expr) => {
        match $scenes {
            $crate::AnyScene::Flat($scene) => $body,
            $crate::AnyScene::Solid($scene) => $body,
        }
    };
}

impl AnyScene {
    /// Builds the tree. An object's polygons that overlap become their union.
    pub fn new(shapes: AnyObjects, threads: usize) -> Result<Self> {
        match shapes {
            AnyObjects::Flat(objects) => Scene::new(objects.joined()?, threads).map(Self::Flat),
            AnyObjects::Solid(objects) => Scene::new(objects, threads).map(Self::Solid),
        }
    }

    /// 2 or 3.
    pub fn dimension(&self) -> usize {
        if matches!(self, Self::Flat(_)) { 2 } else { 3 }
    }

    /// Whether every facet is a wall.
    pub fn is_filled(&self) -> bool {
        with_scene!(self, scene => scene.parts().iter().all(|part| part.is_wall))
    }
}
