//! The block types that measure a signal.

use std::sync::LazyLock;

use futuresdr::runtime::BlockId;
use serde::Serialize;

use crate::blocks::{
    PrsReceiver, PrsReceiverSettings, PrsReport, Reports, RssDetector, RssDetectorSettings, RssReport, WusDetector,
    WusDetectorSettings, WusReport,
};
use crate::error::{Error, Result};
use crate::graph::model::block_type::{BlockType, Inputs};
use crate::graph::model::build_context::BuildContext;
use crate::graph::model::finish::{Finish, Outcome};
use crate::graph::model::node::Node;
use crate::graph::model::plan::Plan;
use crate::graph::model::plan_context::PlanContext;
use crate::monitor::Monitor;
use crate::phy::downlink::mwus::Mwus;
use crate::phy::downlink::prs::Prs;
use crate::phy::downlink::rss::Rss;
use crate::phy::nbiot::nprs::Nprs;
use crate::phy::nbiot::nwus::Nwus;
use crate::phy::signal::{CellSignal, SignalSettings};
use crate::phy::waveform::Waveform;
use crate::rx::arrivals::differences::Timed;
use crate::settings::{Key, Kind, Settings, Table, Value};
use crate::text::{count, either, printable, suggest};

pub(crate) const PRS_RECEIVER: &str = "prs_receiver";
pub(crate) const RSS_DETECTOR: &str = "rss_detector";
pub(crate) const WUS_DETECTOR: &str = "wus_detector";

const SOURCE: Key =
    Key::new("source", "The block whose signal it looks for, with that block's cell and keys.", Kind::Text)
        .unset("the signal is described here, by `cell` and the keys of its source");

pub(super) fn types() -> [BlockType; 3] {
    static PRS_KEYS: LazyLock<Vec<Key>> = LazyLock::new(keys::<PrsReceiverSettings, Prs>);
    static RSS_KEYS: LazyLock<Vec<Key>> = LazyLock::new(keys::<RssDetectorSettings, Rss>);
    static WUS_KEYS: LazyLock<Vec<Key>> = LazyLock::new(|| {
        let source =
            Key::new(SOURCE.name(), "The `mwus_source` or `nwus_source` whose signal it looks for.", Kind::Text);
        [&[source.required()], WusDetectorSettings::KEYS].concat()
    });
    [
        BlockType::new::<PrsReceiverSettings>(PRS_RECEIVER, Inputs::Antennas, prs_receiver)
            .with_keys(&PRS_KEYS, resolve::<PrsReceiverSettings, Prs>),
        BlockType::new::<RssDetectorSettings>(RSS_DETECTOR, Inputs::Antennas, rss_detector)
            .with_keys(&RSS_KEYS, resolve::<RssDetectorSettings, Rss>),
        BlockType::new::<WusDetectorSettings>(WUS_DETECTOR, Inputs::Antennas, wus_detector)
            .with_keys(&WUS_KEYS, resolve_wus),
    ]
    .map(BlockType::with_cell)
}

/// The keys of a receiver with the settings `R`, which looks for the signal `S`.
fn keys<R: Settings, S: SignalSettings>() -> Vec<Key> {
    [&[SOURCE], R::KEYS, S::KEYS].concat()
}

/// The receiver's settings, and the name of its source or else the signal's settings.
fn split<R: Settings, S: SignalSettings>(keys: &Table) -> Result<(R, Result<S, &str>)> {
    let among = |known: &[Key]| -> Table {
        keys.clone().into_iter().filter(|(name, _)| known.iter().any(|key| key.name() == name)).collect()
    };
    let (own, of_signal) = (R::from_table(&among(R::KEYS))?, among(S::KEYS));
    let Some(source) = keys.get(SOURCE.name()) else { return Ok((own, Ok(S::from_table(&of_signal)?))) };
    if let Some(key) = of_signal.keys().next() {
        return Err(Error::setting(key, "cannot go with `source`, which gives all the keys of the signal"));
    }
    Ok((own, Err(source.as_str().ok_or_else(|| Error::setting(SOURCE.name(), "must be a block's name in quotes"))?)))
}

fn resolve<R: Settings, S: SignalSettings>(keys: &Table) -> Result<Table> {
    let (own, signal) = split::<R, S>(keys)?;
    let signal = signal
        .map_or_else(|source| Table::from_iter([(SOURCE.name().into(), source.into())]), |signal| signal.to_table());
    Ok(own.to_table().into_iter().chain(signal).collect())
}

/// What a receiver looks for, and where.
struct Target {
    signal: CellSignal,
    /// One for each antenna.
    inputs: Vec<Waveform>,
    /// The block that its `source` names.
    source: Option<usize>,
}

impl Target {
    /// The signal `S` by the receiver's own keys, or else that of its `source`, which has one of these types.
    fn read<R: Settings, S: SignalSettings>(context: &PlanContext, types: &[&str]) -> Result<(R, Self)> {
        let inputs = context.waveforms()?;
        match split::<R, S>(context.keys())? {
            (own, Ok(signal)) => {
                let carriers = inputs.iter().flat_map(|input| &input.carriers);
                let cell = context.cell_among(carriers.map(|carrier| carrier.format.cell()))?;
                Ok((own, Self { signal: signal.on(&cell)?, inputs, source: None }))
            }
            (own, Err(name)) => Ok((own, Self::named(context, name, types)?)),
        }
    }

    fn named(context: &PlanContext, name: &str, types: &[&str]) -> Result<Self> {
        let sources = context.earlier.iter().enumerate().filter(|(_, node)| types.contains(&node.type_name));
        let named = |(index, node): (usize, &Node)| {
            node.signal().filter(|_| node.name == name).map(|signal| (index, signal.clone()))
        };
        let (index, signal) = sources.clone().find_map(named).ok_or_else(|| {
            let types = either(types.iter().map(|name| format!("`{name}`")));
            Error::setting(SOURCE.name(), format!("is \"{}\", which is no {types}", printable(name)))
                .with_help(suggest(name, sources.map(|(_, node)| node.name.as_str())))
        })?;
        context
            .check_cell(signal.cell())
            .map_err(|_| Error::setting("cell", "names another cell than that of `source`"))?;
        Ok(Self { signal, inputs: context.waveforms()?, source: Some(index) })
    }

    fn only_input(&self) -> Result<&Waveform> {
        let [input] = self.inputs.as_slice() else {
            let fault = format!("come to {} streams, but this detector has one antenna", self.inputs.len());
            return Err(
                Error::setting("inputs", fault).with_help("name one output, as in \"ofdm.0\", or sum them with `add`")
            );
        };
        Ok(input)
    }

    /// The plan of a block whose `add` adds its kernel, and gives that and its reports. `search` says what it covers.
    fn plan<T: Report>(
        self,
        search: String,
        add: impl Fn(&Self, &mut BuildContext) -> Result<(BlockId, Reports<T>)> + Send + Sync + 'static,
    ) -> Result<Option<Plan>> {
        let note = format!("reports on the {} of cell {}", self.signal.label(), self.signal.cell().identity());
        let refers_to = self.source;
        let plan = Plan::new(Vec::new(), move |build| {
            let ((id, reports), ports) = (add(&self, build)?, build.inputs());
            build.connect(&ports[0], id, "input");
            build.connect_all(&ports[1..], id, "other_inputs");
            let (name, signal, search) = (printable(&build.name()), self.signal.clone(), search.clone());
            build.on_finish(Reporter { reports, name, signal, search, monitor: build.monitor() });
            Ok(Vec::new())
        });
        Ok(Some(Plan { note, refers_to, workers: 1, ..plan }))
    }
}

fn prs_receiver(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (settings, target) = Target::read::<PrsReceiverSettings, Prs>(context, &[Prs::TYPE, Nprs::TYPE])?;
    let search = format!("±{} µs (`search_us`) and ±{} Hz (`search_hz`)", settings.search_us, settings.search_hz);
    let start = context.setup.span.start();
    let new = move |Target { signal, inputs, .. }: &Target| PrsReceiver::for_signal(&settings, signal, inputs, start);
    new(&target)?;
    target.plan(search, move |target, build| {
        let receiver = new(target)?.monitored(&build.monitor());
        let reports = receiver.reports();
        Ok((build.add(receiver), reports))
    })
}

fn rss_detector(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (settings, target) = Target::read::<RssDetectorSettings, Rss>(context, &[Rss::TYPE])?;
    let search = format!("±{} Hz (`search_hz`)", settings.search_hz);
    let new = move |target: &Target| {
        let rss = Rss::from_table(target.signal.keys())?;
        RssDetector::with_settings(&settings, &rss, target.signal.cell(), target.only_input()?)
    };
    new(&target)?;
    target.plan(search, move |target, build| {
        let detector = new(target)?;
        let reports = detector.reports();
        Ok((build.add(detector), reports))
    })
}

/// The settings of a `wus_detector`, and the name of its source. The keys alone would not tell MWUS from NWUS.
fn split_wus(keys: &Table) -> Result<(WusDetectorSettings, &str)> {
    let own = keys.clone().into_iter().filter(|(name, _)| name != SOURCE.name()).collect();
    let source = keys.get(SOURCE.name()).and_then(Value::as_str);
    let missing =
        || Error::setting(SOURCE.name(), "is required: the name of an `mwus_source` or `nwus_source`, in quotes");
    Ok((WusDetectorSettings::from_table(&own)?, source.ok_or_else(missing)?))
}

fn resolve_wus(keys: &Table) -> Result<Table> {
    let (own, source) = split_wus(keys)?;
    Ok(own.to_table().into_iter().chain([(SOURCE.name().into(), source.into())]).collect())
}

fn wus_detector(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (settings, name) = split_wus(context.keys())?;
    let target = Target::named(context, name, &[Mwus::TYPE, Nwus::TYPE])?;
    let search = format!("±{} Hz (`search_hz`)", settings.search_hz);
    let new = move |target: &Target| WusDetector::new(&settings, &target.signal, target.only_input()?);
    new(&target)?;
    target.plan(search, move |target, build| {
        let detector = new(target)?;
        let reports = detector.reports();
        Ok((build.add(detector), reports))
    })
}

/// A kind of report, as a run's summary takes it.
trait Report: Serialize + Send + Sized + 'static {
    /// What the receiver failed to do, if these reports show nothing. It goes on from the block's name.
    fn failure(reports: &[Self], signal: &CellSignal, search: &str) -> Option<String> {
        let (label, id) = (signal.label(), signal.cell().identity());
        reports.is_empty().then(|| format!("found no {label} burst of cell {id}; it searched {search}"))
    }

    fn outcome(reports: &[Self], _: &CellSignal) -> Outcome {
        Outcome::Reports(as_json(reports))
    }
}

fn as_json<T: Serialize>(reports: &[T]) -> Vec<Value> {
    reports.iter().map(|report| serde_json::json!(report)).collect()
}

impl Report for PrsReport {
    fn failure(reports: &[Self], signal: &CellSignal, search: &str) -> Option<String> {
        let (label, id) = (signal.label(), signal.cell().identity());
        match reports.iter().map(|report| report.occasions).sum() {
            _ if reports.iter().any(|report| report.detected) => None,
            0usize => {
                Some(format!("found nothing, since no unmuted {label} occasion of cell {id} starts within its input"))
            }
            occasions => Some(format!(
                "found no {label} of cell {id} in {}; it searched {search}, and takes its first sample for the flowgraph's start",
                count(occasions, "occasion")
            )),
        }
    }

    fn outcome(reports: &[Self], signal: &CellSignal) -> Outcome {
        Outcome::Times(as_json(reports), Timed::from_reports(reports, signal))
    }
}

impl Report for RssReport {}

impl Report for WusReport {}

struct Reporter<T> {
    reports: Reports<T>,
    name: String,
    signal: CellSignal,
    search: String,
    monitor: Monitor,
}

impl<T: Report> Finish for Reporter<T> {
    fn complete(&mut self, _: &str) -> Result<Outcome> {
        let (reports, dropped, name) = (self.reports.take(), self.reports.dropped(), &self.name);
        if dropped > 0 {
            let kept = reports.len();
            self.monitor
                .warn(format!("`{name}` keeps only its latest {kept} reports; the {dropped} before them are left out"));
        }
        // A stop can come before the first occasion, or cut its search short.
        let was_cut = reports.is_empty() && self.monitor.is_stopped();
        if let Some(failure) = T::failure(&reports, &self.signal, &self.search).filter(|_| !was_cut) {
            self.monitor.warn(format!("`{name}` {failure}"));
        }
        Ok(T::outcome(&reports, &self.signal))
    }
}
