//! Measuring recordings: which cells they hold, when those arrive, and how well they match a flowgraph.
//!
//! [`Scanner`] and [`analyze`] work on samples and do no I/O; [`SampleDecoder`] makes samples from
//! bytes that are already at hand. [`scan_file`] and [`analyze_file`] read from the file system.
//! [`TransmitterAnalyzer`] and [`measure_transmitter_file`] judge a transmitter by a test model.

mod arrivals;
mod file;
mod transmitters;

use std::ops::Range;

use num_complex::Complex32;

pub use self::arrivals::{ArrivalsOptions, arrivals, arrivals_file};
#[cfg(feature = "cli")]
pub(crate) use self::file::scan_file_telling;
pub use self::file::{analyze_file, analyze_file_at, measure_transmitter_file, scan_file, scan_file_all, scan_file_in};
use crate::error::{Error, Result};
use crate::graph::Graph;
pub use crate::io::recording::decoder::SampleDecoder;
pub use crate::rx::aclr::Aclr;
pub use crate::rx::cell_search::{FoundCell, FoundNbCell, OperationMode, Scan, ScanBand, Scanner};
use crate::rx::compare::Samples;
pub use crate::rx::compare::{Analysis, FoundPreamble, PreambleCounts, SignalAnalysis, TimingJump};
pub use crate::rx::decode::blocks::BlockCounts;
pub use crate::rx::decode::sib1::{FoundSib1, Plmn};
pub use crate::rx::decode::uplink::control::{ControlBits, ControlCounts};
pub use crate::rx::transmitter::TransmitterAnalyzer;
pub use crate::rx::transmitter::report::{Evm, Figure, TransmitterReport};
pub use crate::rx::transmitter::settings::{BaseStationClass, TransmitterTest};

/// Finds a flowgraph's waveform in the channels of a recording, and measures each of its signals.
///
/// The recording may start before or after the flowgraph, at any sample rate from 1 Msps. The
/// flowgraph is not run, and the channels and noise in it are measured like any others.
///
/// ```
/// use lteflow::analysis::analyze;
/// use lteflow::{Cell, Chain, Complex32, Graph, signals::Crs};
///
/// let graph = Graph::parse(
///     r#"
///     subframes = 2
///     [blocks]
///     crs = { type = "crs_source" }
///     sync = { type = "sync_source" }
///     mapper = { type = "re_mapper", inputs = ["crs", "sync"] }
///     "#,
/// )?;
/// // A recording that starts 100 samples early, and lacks PSS and SSS.
/// let mut renderer = Chain::new(&Cell::default()).signal(Crs::default()).renderer()?;
/// let samples = [&[Complex32::ZERO; 100], renderer.next_subframe()?.samples(0)].concat();
///
/// let analysis = analyze(&graph, &[&samples], 1.92e6)?;
/// assert_eq!(analysis.start, Some(100));
/// assert!(analysis.signals[0].evm_percent.is_some_and(|evm| evm < 0.01));
/// assert!(!analysis.signals[1].found);
/// # Ok::<(), lteflow::Error>(())
/// ```
pub fn analyze(graph: &Graph, channels: &[&[Complex32]], sample_rate: f64) -> Result<Analysis> {
    analyze_at(graph, channels, sample_rate, 0.0)
}

/// [`analyze`] for a flowgraph whose centre lies about `offset_hz` above the recording's, to within 52 kHz.
pub fn analyze_at(graph: &Graph, mut channels: &[&[Complex32]], sample_rate: f64, offset_hz: f64) -> Result<Analysis> {
    if channels.is_empty() || channels.iter().any(|samples| samples.len() != channels[0].len()) {
        return Err(Error::invalid("a recording needs at least one channel, and all must be equally long"));
    }
    if channels.iter().any(|samples| samples.iter().any(|sample| !sample.is_finite())) {
        return Err(Error::invalid("the recording holds NaN or an infinite value"));
    }
    crate::rx::compare::analyze(&graph.transmitters()?, graph.span().length(), &mut channels, sample_rate, offset_hz)
}

impl Samples for &[&[Complex32]] {
    fn channels(&self) -> usize {
        <[_]>::len(self)
    }

    fn len(&self) -> u64 {
        self[0].len() as u64
    }

    fn read(&mut self, range: Range<u64>, first_channel: usize, out: &mut [Vec<Complex32>]) -> Result<()> {
        let range = range.start as usize..range.end as usize;
        out.iter_mut().zip(&self[first_channel..]).for_each(|(out, samples)| out.extend(&samples[range.clone()]));
        Ok(())
    }
}
