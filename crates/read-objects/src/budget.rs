//! Limits the memory that reading objects takes, and keeps its work proportional to the input.

use octweave_base::text::size;
use octweave_base::{Error, Job, ProgressCounter, Result, message, option};
use serde_json::{Map, Value};

/// The steps of work allowed for any input. A step is a few nanoseconds.
const BASE_STEPS: u64 = 1 << 27;
/// The further steps allowed for each byte of input.
const STEPS_PER_BYTE: u64 = 64;

/// Counts memory and work, and reports progress as they grow.
pub(crate) struct Budget {
    limit: u64,
    /// Bytes that are held until the end.
    kept: u64,
    /// Bytes that are freed when the current file ends.
    pub transient: u64,
    unreported: u64,
    steps_left: u64,
    pub progress: ProgressCounter,
}

impl Budget {
    /// A budget for inputs whose total size is `bytes`.
    pub fn new(job: &Job, bytes: u64) -> Self {
        Self {
            limit: job.memory,
            kept: job.reserve,
            transient: 0,
            unreported: 0,
            steps_left: bytes.saturating_mul(STEPS_PER_BYTE).saturating_add(BASE_STEPS),
            // Objects take a few times the room of their files.
            progress: job.progress("read", bytes.saturating_mul(4)),
        }
    }

    /// Fails unless `bytes` more would fit. Nothing is charged.
    #[inline]
    pub fn validate(&self, bytes: usize) -> Result<()> {
        if self.kept.saturating_add(self.transient).saturating_add(bytes as u64) <= self.limit {
            return Ok(());
        }
        let limit = size(self.limit);
        Err(Error::limit(format!("the objects do not fit in a memory budget of {limit}"))
            .with_hint(message!["raise ", option("memory")]))
    }

    /// Counts more memory, and fails if it does not fit.
    #[inline]
    pub fn charge(&mut self, kept: usize, transient: usize) -> Result<()> {
        self.validate(kept.saturating_add(transient))?;
        self.kept += kept as u64;
        self.transient += transient as u64;
        self.unreported += (kept + transient) as u64;
        if self.unreported > 1 << 20 {
            self.progress.add(std::mem::take(&mut self.unreported))
        } else {
            Ok(())
        }
    }

    /// Counts work that the input's length does not bound. `cause` explains it in the error.
    #[inline]
    pub fn spend(&mut self, steps: usize, cause: &str) -> Result<()> {
        let left = self.steps_left.checked_sub(steps as u64).ok_or_else(|| {
            Error::limit(format!("{cause}, so reading would take too long for a file of its size"))
        })?;
        if std::mem::replace(&mut self.steps_left, left) >> 20 != left >> 20 {
            self.progress.add(0)?;
        }
        Ok(())
    }
}

/// About how many bytes a map takes.
pub(crate) fn map_bytes(map: &Map<String, Value>) -> usize {
    map.iter().map(|(key, value)| 128 + key.len() + value_bytes(value)).sum()
}

fn value_bytes(value: &Value) -> usize {
    size_of::<Value>()
        + match value {
            Value::String(text) => text.len(),
            // A list has room for up to twice its items.
            Value::Array(items) => {
                items.iter().map(|item| size_of::<Value>() + value_bytes(item)).sum()
            }
            Value::Object(map) => map_bytes(map),
            _ => 0,
        }
}
