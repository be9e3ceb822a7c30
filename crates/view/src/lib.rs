//! The viewer: a small server on the loopback address, and the page in `page/`. What the page shows
//! is decided in `octweave_api::view`.

mod html;
mod request;
mod server;
mod viewer;

pub use request::Request;
pub use server::ViewServer;
pub use viewer::{ViewPage, Viewer};
