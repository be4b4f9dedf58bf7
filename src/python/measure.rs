//! The receivers, on arrays. Each gives its command's JSON and its warnings.

use std::ops::Range;

use num_complex::Complex32;
use pyo3::prelude::*;
use serde_json::json;

use super::arrays::{Input, channels};
use super::flow::Flow;
use super::task::{Cancel, call};
use crate::analysis::{self, ArrivalsOptions, ScanBand, Scanner, TransmitterAnalyzer, TransmitterTest};
use crate::error::Result;
use crate::graph::parse::document::Document;
use crate::phy::downlink::test_model::Etm;
use crate::rx::compare::{self, MIRRORED, Samples};
use crate::settings::Settings;

/// The samples between two looks at whether the call was interrupted.
const PIECE: usize = 1 << 16;

type Measured = PyResult<(String, Vec<String>)>;

fn band(offset: Option<f64>) -> ScanBand {
    offset.map_or(ScanBand::Whole, ScanBand::Around)
}

/// Without an `offset` it searches the whole band.
#[pyfunction]
pub(super) fn scan(py: Python<'_>, x: Input<'_>, rate: f64, offset: Option<f64>, nbiot: Option<f64>) -> Measured {
    let channels = channels(&x)?;
    call(py, move |cancel| {
        let mut scanner = Scanner::with_band(rate, band(offset))?;
        if let Some(hz) = nbiot {
            scanner = scanner.with_nbiot_at(hz)?;
        }
        channels[0].chunks(PIECE).try_for_each(|piece| cancel.check().map(|()| scanner.push(piece)))?;
        let found = scanner.finish_all();
        let warnings = found.cells.iter().any(|cell| cell.mirrored).then(|| MIRRORED.to_owned());
        Ok((json!(found).to_string(), Vec::from_iter(warnings)))
    })
}

/// Channels that cannot be read any more once the call is interrupted.
struct Interruptible<'a>(&'a [&'a [Complex32]], &'a Cancel);

impl Samples for Interruptible<'_> {
    fn channels(&self) -> usize {
        self.0.channels()
    }

    fn len(&self) -> u64 {
        Samples::len(&self.0)
    }

    fn read(&mut self, range: Range<u64>, first_channel: usize, out: &mut [Vec<Complex32>]) -> Result<()> {
        self.1.check()?;
        self.0.read(range, first_channel, out)
    }
}

#[pyfunction]
pub(super) fn analyze(py: Python<'_>, flow: Flow, x: Input<'_>, rate: f64, offset: f64) -> Measured {
    let channels = channels(&x)?;
    call(py, move |cancel| {
        let (graph, channels) = (flow.load_muted(&[])?, channels.iter().map(Vec::as_slice).collect::<Vec<_>>());
        let samples = &mut Interruptible(&channels, cancel);
        let analysis = compare::analyze(&graph.transmitters()?, graph.span().length(), samples, rate, offset)?;
        Ok((json!(analysis).to_string(), analysis.warnings()))
    })
}

/// `keys` are those of a [`TransmitterTest`], in TOML.
#[pyfunction]
pub(super) fn analyze_model(py: Python<'_>, keys: String, x: Input<'_>, rate: f64) -> Measured {
    let channels = channels(&x)?;
    call(py, move |cancel| {
        let mut keys = Document::parse(&keys, "the arguments", None)?.table;
        let named = keys.get("model").and_then(|name| Etm::named(name.as_str()?));
        keys.extend(named.map(|model| ("model".into(), model.to_string().into())));
        let mut analyzer = TransmitterAnalyzer::new(&TransmitterTest::from_table(&keys)?, rate)?;
        channels[0].chunks(PIECE).try_for_each(|piece| cancel.check().and_then(|()| analyzer.push(piece)))?;
        let report = analyzer.finish();
        Ok((json!(report).to_string(), report.warnings))
    })
}

#[pyfunction]
pub(super) fn arrivals(
    py: Python<'_>,
    x: Input<'_>,
    rate: f64,
    flow: Option<Flow>,
    reference: Option<usize>,
    offset: Option<f64>,
) -> Measured {
    let channels = channels(&x)?;
    call(py, move |_| {
        let mut options = reference.into_iter().fold(ArrivalsOptions::default(), ArrivalsOptions::reference);
        if let Some(flow) = flow {
            options = options.flowgraph(&flow.load_muted(&[])?);
        }
        let arrivals = analysis::arrivals(&channels[0], rate, &options.band(band(offset)))?;
        Ok((json!(arrivals).to_string(), arrivals.warnings))
    })
}
