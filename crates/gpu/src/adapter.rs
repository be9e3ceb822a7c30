//! What is known of an adapter before it is opened, and the choice among several.

use octweave_base::{Error, ErrorKind, Message, Result, command, message, option};
use serde::Serialize;

/// What an adapter is, from the fastest kind to the slowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum AdapterKind {
    /// A GPU with its own memory.
    Discrete,
    /// A GPU that shares the machine's memory.
    Integrated,
    /// A virtual machine's GPU, or one that does not say.
    Other,
    /// A program that imitates a GPU on the processor, such as Mesa's lavapipe.
    Software,
}

/// A GPU as one driver presents it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Adapter {
    /// The name that its driver gives.
    pub name: String,
    /// What it is.
    pub kind: AdapterKind,
    /// `vulkan`, `metal` or `dx12`.
    pub backend: String,
    /// The driver's name and version.
    pub driver: String,
    /// The most bytes that a kernel can reach in one buffer.
    pub max_binding: u64,
    /// What it lacks, if it cannot be used.
    pub lacks: Option<String>,
}

impl Adapter {
    /// Whether its buffers take the machine's own memory.
    #[doc(hidden)]
    pub fn shares_memory(&self) -> bool {
        matches!(self.kind, AdapterKind::Integrated | AdapterKind::Software)
    }

    /// Says so if it is no real GPU.
    #[doc(hidden)]
    pub fn warning(&self) -> Option<Message> {
        (self.kind == AdapterKind::Software).then(|| {
            message![
                format!("{} imitates a GPU in software, and is slower than ", self.name),
                option("device").word("cpu")
            ]
        })
    }

    /// What to install where there is no adapter.
    #[doc(hidden)]
    pub const ADVICE: &str = "install your GPU's driver. Linux needs its Vulkan part and the \
        loader: on Debian and Ubuntu, libvulkan1 with NVIDIA's driver, or with mesa-vulkan-drivers \
        for AMD, Intel and a software adapter";
}

/// The place of the adapter to use in a list that has the best first. Without a `number`, `turn` picks
/// among those that are like the first.
pub(crate) fn choose(all: &[Adapter], number: Option<usize>, turn: usize) -> Result<usize> {
    let Some(first) = all.first() else {
        return Err(Error::new(ErrorKind::Io, "no GPU was found").with_hint(Adapter::ADVICE));
    };
    let is_like_first = |other: &&Adapter| {
        (other.kind, &other.backend, &other.lacks) == (first.kind, &first.backend, &first.lacks)
    };
    let place = number.unwrap_or(turn % all.iter().take_while(is_like_first).count());
    match all.get(place) {
        None => Err(Error::argument(format!("there is no adapter {place}"))
            .with_hint(message![command("devices"), " lists them"])),
        Some(Adapter { name, lacks: Some(lacks), .. }) => {
            Err(Error::new(ErrorKind::Io, format!("{name} cannot be used, as it lacks {lacks}"))
                .with_hint("install a newer driver"))
        }
        Some(_) => Ok(place),
    }
}

#[cfg(test)]
mod tests {
    use super::AdapterKind::{Discrete, Software};
    use super::*;

    #[test]
    fn ranks_take_turns_over_the_best_adapters_alone() {
        let all =
            [(Discrete, "vulkan"), (Discrete, "vulkan"), (Discrete, "dx12"), (Software, "dx12")]
                .map(|(kind, backend)| Adapter {
                    name: "a".into(),
                    kind,
                    backend: backend.into(),
                    driver: String::new(),
                    max_binding: 0,
                    lacks: (kind == Software).then(|| "speed".into()),
                });
        assert_eq!([0, 1, 2, 3].map(|turn| choose(&all, None, turn).unwrap()), [0, 1, 0, 1]);
        assert_eq!(choose(&all, Some(2), 1).unwrap(), 2);
        assert!(choose(&all, Some(3), 0).unwrap_err().to_string().contains("lacks speed"));
        assert_eq!(choose(&all, Some(4), 0).unwrap_err().kind(), ErrorKind::Argument);
    }
}
