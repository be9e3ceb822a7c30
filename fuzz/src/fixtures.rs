//! The sound inputs that some targets need beside the fuzzed one.

use std::env;
use std::path::PathBuf;
use std::sync::LazyLock;

use octweave_api::{LabelImage, Mesher, Volume};

pub const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples");

/// A few elements with the labels 1 and 2, and a void.
pub static MESH: LazyLock<PathBuf> = LazyLock::new(|| {
    let path = env::temp_dir().join(format!("octweave-fuzz-{}.owv", std::process::id()));
    let image = Volume::from_slice(&[1u8, 2, 1, 2, 1, 2, 0, 2], [2; 3]).unwrap();
    Mesher::from_labels(LabelImage::new(&image)).unwrap().build(&path).unwrap();
    path
});
