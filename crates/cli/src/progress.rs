//! The progress bar, on standard error and only on a terminal.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use octweave_base::Progress;

/// Fine enough that the time left keeps moving in a run of hours.
const STEPS: u64 = 100_000;

/// Quick work shows no bar.
const DELAY: Duration = Duration::from_millis(300);

#[derive(Clone)]
pub(crate) struct Bar(ProgressBar);

impl Bar {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{msg:>10} [{bar:40}] {percent:>3}%  {eta} left");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
        Self(ProgressBar::new(STEPS).with_style(style))
    }

    pub fn callback(&self) -> impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static {
        let (bar, started, is_hidden) = (self.0.clone(), Instant::now(), self.0.is_hidden());
        move |progress| {
            if !is_hidden && started.elapsed() > DELAY {
                if bar.message() != progress.step {
                    bar.set_message(progress.step);
                    bar.reset();
                }
                bar.set_position((progress.fraction * STEPS as f64) as u64);
            }
            ControlFlow::Continue(())
        }
    }

    /// Hides the bar while something else is printed.
    pub fn suspend(&self, print: impl FnOnce()) {
        self.0.suspend(print);
    }

    pub fn clear(&self) {
        self.0.finish_and_clear();
    }
}
