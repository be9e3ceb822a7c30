//! What the viewer shows. A [`Stage`] holds a layer for each file, and answers each [`Query`] of the
//! page with a [`Packet`]. None of it is part of the library's interface.

mod layer;
mod mesh;
mod mesh_about;
mod objects;
mod open;
mod packet;
mod query;
mod recording;
mod saved;
mod shaking;
mod stage;
mod surfaces;
mod variable;
mod volume;
mod watch;

pub use self::open::{Subject, ViewOptions};
pub use self::packet::Packet;
pub use self::query::{Ask, Query};
pub use self::recording::{Recording, Traces};
pub use self::saved::{Entry, SavedView};
pub use self::stage::Stage;
