//! The end of a run.

use std::collections::BTreeMap;
use std::sync::Arc;

use futuresdr::runtime::{self, BlockId, Flowgraph};
use serde::Serialize;

use crate::error::Result;
use crate::graph::check::rules;
use crate::graph::model::build_context::Built;
use crate::graph::model::checked::Checked;
use crate::graph::model::finish::Outcome;
use crate::graph::parse::{changes, toml};
use crate::io::recording::draft;
use crate::io::summary::{SinkSummary, SourceSummary};
use crate::monitor::Monitor;
use crate::runtime::control::Control;
use crate::runtime::live_update::LiveSignal;
use crate::rx::arrivals::differences::{Timed, compare};
use crate::rx::arrivals::report::Arrivals;
use crate::settings::Value;

/// What a run did.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Its length in ms.
    pub subframes: u64,
    /// Whether it was told to stop, or its last pipe closed.
    pub stopped: bool,
    /// What each file or radio sink was given, by block.
    pub sinks: BTreeMap<String, SinkSummary>,
    /// What each radio source received, by block.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub sources: BTreeMap<String, SourceSummary>,
    /// What each receiver or `awgn` measured, by block.
    pub reports: BTreeMap<String, Vec<Value>>,
    /// The time differences, if it has several PRS receivers. The reference is the first that found its cell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub arrivals: Option<Arrivals>,
    /// All its warnings.
    pub warnings: Vec<String>,
}

/// Comes with a built flowgraph. It stops the run, and finishes its files afterwards.
///
/// If it is dropped instead, no file is written or replaced.
#[must_use = "files are discarded unless the job is finished"]
pub struct Job {
    graph: Arc<Checked>,
    monitor: Monitor,
    control: Control,
    built: Built,
}

impl Job {
    pub(super) fn new(graph: &Arc<Checked>, monitor: Monitor, built: Built) -> Self {
        Self { graph: graph.clone(), monitor, control: Control::new(built.sources.values().cloned()), built }
    }

    /// Stops the run, and has its progress and warnings.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// Changes the signals while they run.
    pub fn control(&self) -> &Control {
        &self.control
    }

    /// The name of each block that has opened a radio or a socket, with what that is set to.
    pub fn opened(&self) -> impl Iterator<Item = (&str, &str)> {
        self.built.finishers.iter().filter_map(|(name, finisher)| Some((name.as_str(), finisher.opened()?)))
    }

    /// The kernel of the block with this name, to send messages to.
    pub fn block(&self, name: &str) -> Option<BlockId> {
        self.built.blocks.get(name).copied()
    }

    /// Takes the runtime's result. If the run ended well, files take their place; if not, this says why.
    pub fn finish(mut self, result: Result<Flowgraph, runtime::Error>) -> Result<Summary> {
        self.monitor.failure().map_or(Ok(()), Err)?;
        // Dropping the kernels closes whatever they hold.
        drop(result?);
        let (span, stopped) = (self.graph.span, self.monitor.is_stopped());
        // Signals that go straight into a sink pass no block that counts subframes.
        let subframes = Some(self.monitor.subframes())
            .filter(|&counted| counted > 0 || stopped || self.built.signals.is_empty())
            .or(span.length())
            .unwrap_or(0);
        rules::silences(self.built.signals.iter(), span.start(), subframes)
            .into_iter()
            .for_each(|warning| self.monitor.warn(warning));

        let flowgraph = self.flowgraph_as_run(subframes, stopped);
        let mut summary = Summary { subframes, stopped, ..Summary::default() };
        let mut times = BTreeMap::new();
        for (name, finisher) in &mut self.built.finishers {
            match finisher.complete(&flowgraph)? {
                Outcome::Reports(reports) => drop(summary.reports.insert(name.clone(), reports)),
                #[cfg(feature = "soapy")]
                Outcome::Source(source) => drop(summary.sources.insert(name.clone(), source)),
                Outcome::Times(reports, timed) => {
                    summary.reports.insert(name.clone(), reports);
                    times.insert(name.clone(), timed);
                }
                Outcome::Sink(sink) => drop(summary.sinks.insert(name.clone(), sink)),
            }
        }
        summary.arrivals = (times.len() > 1).then(|| self.arrivals(times));
        draft::commit(self.built.finishers.iter_mut().flat_map(|(_, finisher)| finisher.take_drafts()).collect())?;
        summary.warnings = self.monitor.warnings();
        Ok(summary)
    }

    fn arrivals(&self, mut times: BTreeMap<String, Option<Timed>>) -> Arrivals {
        let timed: Vec<Timed> = self.graph.nodes.iter().filter_map(|node| times.remove(&node.name)?).collect();
        let arrivals = compare(&timed, 0);
        arrivals.warnings.iter().for_each(|warning| self.monitor.warn(warning));
        arrivals
    }

    /// The TOML that gives this run's samples again: with its live changes, and its length if it was cut short.
    fn flowgraph_as_run(&self, subframes: u64, stopped: bool) -> String {
        let mut resolved = self.graph.resolved.clone();
        // A source that was told to `terminate` ends a run too.
        if subframes > 0 && (stopped || self.built.sources.values().any(LiveSignal::was_terminated)) {
            resolved.insert("subframes".into(), subframes.into());
        }
        for (name, source) in &self.built.sources {
            changes::append(&mut resolved, name, source.original().live_changes().to_vec());
        }
        toml::write(&resolved)
    }
}
