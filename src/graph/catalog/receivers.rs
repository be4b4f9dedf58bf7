//! The block types that measure a signal.

use std::sync::LazyLock;

use serde::Serialize;

use crate::blocks::{PrsReceiver, PrsReceiverSettings, Reports, RssDetector};
use crate::error::{Error, Result};
use crate::graph::model::block_type::{BlockType, Inputs};
use crate::graph::model::build_context::BuildContext;
use crate::graph::model::finish::{Finish, Outcome};
use crate::graph::model::node::Node;
use crate::graph::model::plan::Plan;
use crate::graph::model::plan_context::PlanContext;
use crate::monitor::Monitor;
use crate::phy::cell::Cell;
use crate::phy::downlink::prs::Prs;
use crate::phy::downlink::rss::Rss;
use crate::phy::signal::SignalSettings;
use crate::phy::waveform::Waveform;
use crate::settings::{Key, Kind, Settings, Table};
use crate::text::{printable, suggest};

pub(crate) const PRS_RECEIVER: &str = "prs_receiver";
pub(crate) const RSS_DETECTOR: &str = "rss_detector";

const SOURCE: Key =
    Key::new("source", "The block whose signal it looks for, with that block's cell and keys.", Kind::Text)
        .unset("the signal is described here, by `cell` and the keys of its source");

crate::settings! {
    /// Finds the bursts of a cell's RSS with no prior timing, and reads their flag.
    ///
    /// It tries both values of the flag, and bears a carrier offset of 500 Hz. Any rate will do that holds the RSS.
    struct RssDetectorSettings {}
}

pub(super) fn types() -> [BlockType; 2] {
    static PRS_KEYS: LazyLock<Vec<Key>> = LazyLock::new(keys::<PrsReceiverSettings, Prs>);
    static RSS_KEYS: LazyLock<Vec<Key>> = LazyLock::new(keys::<RssDetectorSettings, Rss>);
    [
        BlockType::new::<PrsReceiverSettings>(PRS_RECEIVER, Inputs::Antennas, prs_receiver)
            .with_keys(&PRS_KEYS, resolve::<PrsReceiverSettings, Prs>),
        BlockType::new::<RssDetectorSettings>(RSS_DETECTOR, Inputs::Antennas, rss_detector)
            .with_keys(&RSS_KEYS, resolve::<RssDetectorSettings, Rss>),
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
struct Target<S> {
    signal: S,
    cell: Cell,
    input: Waveform,
    /// The block that its `source` names.
    source: Option<usize>,
}

impl<S: SignalSettings> Target<S> {
    fn read<R: Settings>(context: &PlanContext) -> Result<(R, Self)> {
        let [input] = <[Waveform; 1]>::try_from(context.waveforms()?).map_err(|inputs| {
            Error::setting("inputs", format!("come to {} streams, but a receiver has one antenna", inputs.len()))
                .with_help("name one output, as in \"ofdm.0\", or sum them with `add`")
        })?;
        let (own, name) = match split::<R, S>(context.keys())? {
            (own, Ok(signal)) => {
                let cell = context.cell_among(input.carriers.iter().map(|carrier| carrier.format.cell()))?;
                return Ok((own, Self { signal, cell, input, source: None }));
            }
            (own, Err(name)) => (own, name),
        };
        let sources = context.earlier.iter().enumerate().filter(|(_, node)| node.type_name == S::TYPE);
        let named = |(index, node): (usize, &Node)| {
            node.signal().filter(|_| node.name == name).map(|signal| (index, signal.clone()))
        };
        let (index, signal) = sources.clone().find_map(named).ok_or_else(|| {
            Error::setting(SOURCE.name(), format!("is \"{}\", which is no `{}`", printable(name), S::TYPE))
                .with_help(suggest(name, sources.map(|(_, node)| node.name.as_str())))
        })?;
        context
            .check_cell(signal.cell())
            .map_err(|_| Error::setting("cell", "names another cell than that of `source`"))?;
        Ok((
            own,
            Self { signal: S::from_table(signal.keys())?, cell: signal.cell().clone(), input, source: Some(index) },
        ))
    }

    /// The plan of a block whose `add` adds its kernel, and gives that and its reports.
    fn plan<T: Serialize + Send + 'static>(
        self,
        add: impl Fn(&Self, &mut BuildContext) -> Result<(futuresdr::runtime::BlockId, Reports<T>)> + Send + Sync + 'static,
    ) -> Result<Option<Plan>> {
        let (note, refers_to) = (format!("reports on the {} of cell {}", S::LABEL, self.cell.id()), self.source);
        let plan = Plan::new(Vec::new(), move |build| {
            let (id, reports) = add(&self, build)?;
            build.inputs().iter().for_each(|port| build.connect(port, id, "input"));
            build.on_finish(Reporter { reports, name: printable(&build.name()), monitor: build.monitor() });
            Ok(Vec::new())
        });
        Ok(Some(Plan { note, refers_to, workers: 1, ..plan }))
    }
}

fn prs_receiver(context: &mut PlanContext) -> Result<Option<Plan>> {
    let ((settings, target), start) =
        (Target::<Prs>::read::<PrsReceiverSettings>(context)?, context.setup.span.start());
    let new =
        move |target: &Target<Prs>| PrsReceiver::new(&settings, &target.signal, &target.cell, &target.input, start);
    new(&target)?;
    target.plan(move |target, build| {
        let receiver = new(target)?.monitored(&build.monitor());
        let reports = receiver.reports();
        Ok((build.add(receiver), reports))
    })
}

fn rss_detector(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (RssDetectorSettings {}, target) = Target::<Rss>::read(context)?;
    let new = |target: &Target<Rss>| RssDetector::new(&target.signal, &target.cell, &target.input);
    new(&target)?;
    target.plan(move |target, build| {
        let detector = new(target)?;
        let reports = detector.reports();
        Ok((build.add(detector), reports))
    })
}

struct Reporter<T> {
    reports: Reports<T>,
    name: String,
    monitor: Monitor,
}

impl<T: Serialize + Send> Finish for Reporter<T> {
    fn complete(&mut self, _: &str) -> Result<Outcome> {
        let (reports, dropped) = (self.reports.take(), self.reports.dropped());
        if dropped > 0 {
            let (name, kept) = (&self.name, reports.len());
            self.monitor
                .warn(format!("`{name}` keeps only its latest {kept} reports; the {dropped} before them are left out"));
        }
        Ok(Outcome::Reports(reports.iter().map(|report| serde_json::json!(report)).collect()))
    }
}
