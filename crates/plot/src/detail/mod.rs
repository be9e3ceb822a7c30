//! What a screen needs of something too large to send whole: the viewer's surfaces, coarse copies
//! and summaries.

mod census;
mod coarse;
mod hanging;
mod skin;
mod spread;

pub use self::census::{Census, LabelTotal};
pub use self::coarse::{coarse_copy, coarse_shape};
pub use self::hanging::hanging_near;
pub use self::skin::{Skin, SkinFace};
pub use self::spread::{Spread, stored_range};
