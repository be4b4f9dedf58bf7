//! Running a flowgraph for someone at a terminal: progress, warnings as they come, and Ctrl-C.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use futuresdr::runtime::Flowgraph;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::interrupt::Interrupts;
use super::{process, terminal};
use crate::error::Result;
use crate::graph::{Job, Summary};
use crate::monitor::Monitor;
use crate::text::printable;

const REFRESH_INTERVAL: Duration = Duration::from_millis(100);
/// A run that is over sooner shows no progress.
const QUIET_START: Duration = Duration::from_millis(500);

pub(super) struct Supervised {
    pub(super) summary: Summary,
    pub(super) elapsed: Duration,
    pub(super) is_interrupted: bool,
    /// Warnings that came only at the end, and have not been shown.
    pub(super) late_warnings: Vec<String>,
}

/// Builds a flowgraph of `length` subframes, runs it and finishes its files.
pub(super) fn run(
    threads: usize,
    length: Option<u64>,
    build: impl FnOnce() -> Result<(Flowgraph, Job)>,
) -> Result<Supervised> {
    let interrupts = Interrupts::catch()?;
    let runtime = process::runtime(threads)?;
    let (flowgraph, job) = build()?;
    interrupts.forward_to(&job.monitor().stop_flag())?;
    job.opened().for_each(|(name, what)| terminal::say(format_args!("{}: {what}", printable(name))));

    let mut progress = Progress { monitor: job.monitor().clone(), length, start: Instant::now(), bar: None, warned: 0 };
    progress.update();
    let is_over = AtomicBool::new(false);
    let summary = thread::scope(|scope| {
        let reporter = scope.spawn(|| {
            while !is_over.load(Relaxed) {
                progress.update();
                thread::park_timeout(REFRESH_INTERVAL);
            }
        });
        let result = runtime.run(flowgraph);
        is_over.store(true, Relaxed);
        reporter.thread().unpark();
        result
    });
    if let Some(bar) = &progress.bar {
        bar.finish_and_clear();
    }
    let summary = job.finish(summary)?;
    Ok(Supervised {
        elapsed: progress.start.elapsed(),
        is_interrupted: interrupts.is_raised(),
        late_warnings: summary.warnings[progress.warned..].to_vec(),
        summary,
    })
}

/// Shows new warnings and the progress bar.
struct Progress {
    monitor: Monitor,
    length: Option<u64>,
    start: Instant,
    bar: Option<ProgressBar>,
    /// Warnings shown so far.
    warned: usize,
}

impl Progress {
    fn update(&mut self) {
        for warning in self.monitor.warnings().iter().skip(self.warned) {
            self.warned += 1;
            self.bar.as_ref().map_or_else(|| terminal::warn(warning), |bar| bar.suspend(|| terminal::warn(warning)));
        }
        if self.start.elapsed() > QUIET_START {
            let (bar, subframes) =
                (self.bar.get_or_insert_with(|| progress_bar(self.length)), self.monitor.subframes());
            bar.set_message(format!(
                "{:.1} s of signal, {}",
                subframes as f64 / 1e3,
                speed_text(subframes, self.start.elapsed())
            ));
            bar.set_position(subframes);
        }
    }
}

/// It draws only if standard error is a terminal.
fn progress_bar(length: Option<u64>) -> ProgressBar {
    let template = if length.is_some() { "{wide_bar} {percent}%  {msg}, {eta} left" } else { "{msg}; Ctrl-C stops it" };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::with_draw_target(length, ProgressDrawTarget::stderr()).with_style(style)
}

/// The real-time factor: the duration of the signal over the time taken.
pub(super) fn speed(subframes: u64, elapsed: Duration) -> f64 {
    subframes as f64 / 1e3 / elapsed.as_secs_f64().max(1e-6)
}

/// "35.2 times real time".
pub(super) fn speed_text(subframes: u64, elapsed: Duration) -> String {
    let speed = speed(subframes, elapsed);
    format!("{speed:.decimals$} times real time", decimals = if speed < 10.0 { 2 } else { 0 })
}
