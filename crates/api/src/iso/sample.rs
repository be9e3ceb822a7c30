//! Loads a volume to colour surfaces by.

use std::sync::Arc;

use octweave_base::{Message, Result, message};
use octweave_volume::Sampler;

use super::colouring::Colouring;
use super::volume::Volume;

impl Colouring {
    /// Colours surfaces by a second volume, which is loaded, and interpolated at their points in the world.
    ///
    /// # Errors
    /// If reading fails, it does not fit in its budget, or its grid is curvilinear.
    pub fn sample(mut self, volume: &Volume) -> Result<Self> {
        let sampler =
            volume.load().and_then(|samples| Sampler::new(volume.description.clone(), samples));
        let name = volume
            .path
            .as_ref()
            .and_then(|path| path.file_name())
            .map_or("sample".into(), |name| name.to_string_lossy());
        let about = |warning: &Message| message![format!("{name}: "), warning.clone()];
        self.warnings.extend(volume.warnings.messages.iter().map(about));
        self.sampler =
            Some((Arc::new(sampler.map_err(|error| volume.with_file(error))?), name.into_owned()));
        self.files.extend(volume.files.iter().cloned());
        Ok(self)
    }
}
