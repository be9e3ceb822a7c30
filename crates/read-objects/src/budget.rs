//! What reading objects may take: memory, and work in proportion to the input.

use octweave_base::text::size;
use octweave_base::{Error, Job, ProgressCounter, Result, message, option};

/// The steps that any input may take, and those that each of its bytes adds. A step is a few
/// nanoseconds.
const FREE_STEPS: u64 = 1 << 27;
const STEPS_A_BYTE: u64 = 64;

/// Counts memory and work, and reports progress as they grow.
pub(crate) struct Budget {
    limit: u64,
    /// Bytes that stay, and bytes that go with the current file.
    kept: u64,
    pub passing: u64,
    unreported: u64,
    steps_left: u64,
    pub progress: ProgressCounter,
}

impl Budget {
    /// For inputs of so many bytes.
    pub fn new(job: &Job, bytes: u64) -> Self {
        Self {
            limit: job.memory,
            kept: job.reserve,
            passing: 0,
            unreported: 0,
            steps_left: bytes.saturating_mul(STEPS_A_BYTE).saturating_add(FREE_STEPS),
            // Objects take a few times the room of their files.
            progress: job.progress("read", bytes.saturating_mul(4)),
        }
    }

    /// Fails unless so many more bytes fit.
    #[inline]
    pub fn validate(&self, bytes: usize) -> Result<()> {
        if self.kept.saturating_add(self.passing).saturating_add(bytes as u64) <= self.limit {
            return Ok(());
        }
        let limit = size(self.limit);
        Err(Error::limit(format!("the objects do not fit in a memory budget of {limit}"))
            .with_hint(message!["raise ", option("memory")]))
    }

    #[inline]
    pub fn charge(&mut self, kept: usize, passing: usize) -> Result<()> {
        self.validate(kept.saturating_add(passing))?;
        self.kept += kept as u64;
        self.passing += passing as u64;
        self.unreported += (kept + passing) as u64;
        if self.unreported > 1 << 20 {
            self.progress.add(std::mem::take(&mut self.unreported))
        } else {
            Ok(())
        }
    }

    /// Counts work that the input's length does not bound. `cause` says what takes it.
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
