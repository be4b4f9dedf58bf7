//! Running a flowgraph for someone at a terminal: progress, warnings as they come, and Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use futuresdr::runtime::Flowgraph;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::{process, terminal};
use crate::error::{Error, Result};
use crate::graph::{Job, Summary};
use crate::monitor::Monitor;
use crate::text::printable;

const TICK: Duration = Duration::from_millis(100);
/// A run that is over sooner shows no progress.
const QUIET_START: Duration = Duration::from_millis(500);
/// After this, another Ctrl-C ends the process. Tools such as `timeout` send two at once.
const GRACE: Duration = Duration::from_secs(3);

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
    let signalled = Arc::new(AtomicBool::new(false));
    catch_signals(&signalled)?;
    // Caught, this makes a write past the limit on file size an error like a full disk.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    let runtime = process::runtime(threads);
    let (flowgraph, job) = build()?;
    catch_signals(&job.monitor().stop_flag())?;
    job.opened().for_each(|(name, what)| terminal::say(format_args!("{}: {what}", printable(name))));

    let mut watch = Watch {
        monitor: job.monitor().clone(),
        signalled,
        length,
        start: Instant::now(),
        first_signal: None,
        bar: None,
        warned: 0,
    };
    watch.look();
    let is_over = AtomicBool::new(false);
    let summary = thread::scope(|scope| {
        let watcher = scope.spawn(|| {
            while !is_over.load(Relaxed) {
                watch.look();
                thread::park_timeout(TICK);
            }
        });
        let result = runtime.run(flowgraph);
        is_over.store(true, Relaxed);
        watcher.thread().unpark();
        result
    });
    if let Some(bar) = &watch.bar {
        bar.finish_and_clear();
    }
    let summary = job.finish(summary)?;
    Ok(Supervised {
        elapsed: watch.start.elapsed(),
        is_interrupted: watch.first_signal.is_some() || watch.signalled.load(Relaxed),
        late_warnings: summary.warnings[watch.warned..].to_vec(),
        summary,
    })
}

fn catch_signals(flag: &Arc<AtomicBool>) -> Result<()> {
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, flag.clone())
            .map_err(|error| Error::failed(format!("cannot catch Ctrl-C: {error}")))?;
    }
    Ok(())
}

struct Watch {
    monitor: Monitor,
    signalled: Arc<AtomicBool>,
    length: Option<u64>,
    start: Instant,
    first_signal: Option<Instant>,
    bar: Option<ProgressBar>,
    /// Warnings shown so far.
    warned: usize,
}

impl Watch {
    fn look(&mut self) {
        if self.signalled.swap(false, Relaxed) {
            self.monitor.stop();
            if self.first_signal.get_or_insert_with(Instant::now).elapsed() > GRACE {
                terminal::say("error: interrupted again before the run could end");
                std::process::exit(130);
            }
        }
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
                pace(subframes, self.start.elapsed())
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

/// Time of signal over time taken.
pub(super) fn speed(subframes: u64, elapsed: Duration) -> f64 {
    subframes as f64 / 1e3 / elapsed.as_secs_f64().max(1e-6)
}

/// "35.2 times real time".
pub(super) fn pace(subframes: u64, elapsed: Duration) -> String {
    let speed = speed(subframes, elapsed);
    format!("{speed:.decimals$} times real time", decimals = if speed < 10.0 { 2 } else { 0 })
}
