//! A progress bar on standard error, once work has gone on long enough to want one.

use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_millis(400);

#[derive(Clone)]
pub struct Bar {
    /// Absent when nobody is watching.
    started: Option<Instant>,
    shown: Arc<Mutex<Option<ProgressBar>>>,
}

impl Bar {
    pub fn new() -> Self {
        Self { started: io::stderr().is_terminal().then(Instant::now), shown: Arc::default() }
    }

    pub fn show(&self, task: &'static str, done: u64, total: u64) {
        // Small tasks within a large one would only make the bar flicker.
        if total < 16 || self.started.is_none_or(|started| started.elapsed() < PATIENCE) {
            return;
        }
        let Ok(mut shown) = self.shown.lock() else { return };
        let bar = shown.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg:16} [{bar:40}] {percent:>3}% {elapsed}");
            ProgressBar::new(total)
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> "))
        });
        bar.set_message(task);
        bar.set_length(total);
        bar.set_position(done);
    }

    pub fn clear(&self) {
        if let Some(bar) = self.shown.lock().ok().and_then(|mut shown| shown.take()) {
            bar.finish_and_clear();
        }
    }
}
