//! Running a flowgraph without meeting FutureSDR.

use futures_lite::future::block_on;
use futuresdr::runtime::{Flowgraph, RunningFlowgraph, Runtime};

use super::build::job::{Job, Summary};
use super::facade::Graph;
use crate::blocks::ChainScheduler;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::phy::signal::SignalSettings;
use crate::phy::time::Subframe;
use crate::runtime::control::Control;
use crate::runtime::setup::private_runtime;

impl Graph {
    /// Builds it, runs it to its end on threads of its own, and finishes its files.
    ///
    /// It opens no port, and another program's `config.toml` does it no harm. Unless a `tracing`
    /// subscriber is set, it sets one for warnings on standard error, since FutureSDR would set its own.
    pub fn run_to_end(&self) -> Result<Summary> {
        self.start()?.wait()
    }

    /// The same, but it returns once the run has started.
    pub fn start(&self) -> Result<Running> {
        self.start_with(Self::build)
    }

    /// The same, but no sink gets its samples faster than their rate.
    pub fn start_in_real_time(&self) -> Result<Running> {
        self.start_with(Self::build_in_real_time)
    }

    fn start_with(&self, build: fn(&Self) -> Result<(Flowgraph, Job)>) -> Result<Running> {
        let graph = self.with_all_files_read()?;
        Running::start(graph.useful_threads(), || build(&graph))
    }
}

/// A run of a [`Graph`]. If it is dropped without [`wait`](Self::wait), it stops, and no file is written or replaced.
///
/// ```
/// use lteflow::{Graph, signals::Prs};
///
/// let graph = Graph::parse(
///     r#"
///     [blocks]
///     prs = { type = "prs_source" }
///     out = { type = "null_sink", inputs = ["prs"] }
///     "#,
/// )?;
/// let running = graph.start()?;
/// let from = running.set("prs", |prs: Prs| prs.power_db(-6.0))?;
/// println!("6 dB down from {from}");
/// running.monitor().stop();
/// assert!(running.wait()?.stopped);
/// # Ok::<(), lteflow::Error>(())
/// ```
#[must_use = "the run stops when this is dropped"]
pub struct Running {
    /// None once it has been waited for.
    run: Option<(RunningFlowgraph, Job)>,
    opened: Vec<(String, String)>,
    monitor: Monitor,
    control: Control,
    _runtime: Runtime<ChainScheduler>,
}

impl Running {
    /// Starts what `build` makes, on so many threads of its own.
    pub(crate) fn start(threads: usize, build: impl FnOnce() -> Result<(Flowgraph, Job)>) -> Result<Self> {
        let runtime = private_runtime(threads)?;
        let (flowgraph, job) = build()?;
        let running = block_on(runtime.start_async(flowgraph))
            .map_err(|error| job.monitor().failure().unwrap_or(error.into()))?;
        let opened = job.opened().map(|(name, what)| (name.to_owned(), what.to_owned())).collect();
        let (monitor, control) = (job.monitor().clone(), job.control().clone());
        Ok(Self { run: Some((running, job)), opened, monitor, control, _runtime: runtime })
    }

    /// Stops the run, and has its progress and warnings.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// Changes its signals, also from other threads.
    pub fn control(&self) -> &Control {
        &self.control
    }

    /// [`Control::set`] on the signal of this block.
    pub fn set<S: SignalSettings>(&self, block: &str, change: impl FnOnce(S) -> S) -> Result<Subframe> {
        self.control.set(block, change)
    }

    /// The name of each block that has opened a radio or a socket, with what that is set to.
    pub fn opened(&self) -> impl Iterator<Item = (&str, &str)> {
        self.opened.iter().map(|(name, what)| (name.as_str(), what.as_str()))
    }

    /// Waits for the end of the run, and finishes its files.
    pub fn wait(mut self) -> Result<Summary> {
        let (running, job) = self.run.take().ok_or_else(|| Error::failed("the run is over"))?;
        job.finish(block_on(running.wait_async()))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some((running, _job)) = self.run.take() {
            self.monitor.stop();
            let _ = block_on(running.wait_async());
        }
    }
}
