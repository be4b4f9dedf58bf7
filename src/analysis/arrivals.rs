//! From a recording to the time differences of its cells.

use num_complex::Complex32;

use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::io::recording::dataset::FileSourceSettings;
use crate::order::Order;
use crate::phy::downlink::prs::Prs;
use crate::phy::nbiot::nprs::Nprs;
use crate::phy::signal::{CellSignal, SignalSettings};
use crate::rx::arrivals::differences::compare;
use crate::rx::arrivals::measure::{Alignment, CRS_MS, Network, Timing};
use crate::rx::arrivals::report::Arrivals;
use crate::rx::cell_search::{FoundCell, Scan, ScanBand, Scanner};
use crate::rx::compare::find_start;
use crate::settings::Value;

/// The most of a recording that is used for PRS: the time that a phone has in TS 36.133 A.9.8.1.
const PRS_MS: usize = 2560;
/// The most samples that are held at once.
const MAX_SAMPLES: usize = 1 << 25;
/// How far into a recording cells are looked for.
const PATIENCE_MS: usize = 3000;

/// What [`arrivals`] is to know besides the samples.
#[derive(Clone, Debug, Default)]
pub struct ArrivalsOptions {
    flowgraph: Option<Graph>,
    reference: Option<usize>,
    band: ScanBand,
    channel: usize,
    samples: Option<u64>,
}

impl ArrivalsOptions {
    /// Takes the sites from this flowgraph's cells, and times those cells that have a PRS or an NPRS in it by that. It is not run.
    #[must_use]
    pub fn flowgraph(self, flowgraph: &Graph) -> Self {
        Self { flowgraph: Some(flowgraph.clone()), ..self }
    }

    /// Compares the cells with the one of this identity, instead of the strongest.
    #[must_use]
    pub fn reference(self, id: usize) -> Self {
        Self { reference: Some(id), ..self }
    }

    /// Looks for cells at other carrier frequencies than those near the centre.
    #[must_use]
    pub fn band(self, band: ScanBand) -> Self {
        Self { band, ..self }
    }

    /// Reads this channel of a file that has several.
    #[must_use]
    pub fn channel(self, channel: usize) -> Self {
        Self { channel, ..self }
    }

    /// Uses no more samples than this.
    #[must_use]
    pub fn samples(self, count: u64) -> Self {
        Self { samples: Some(count), ..self }
    }

    fn network(&self) -> Result<Network> {
        let Some(graph) = &self.flowgraph else { return Ok(Network::default()) };
        let is_for_timing = |signal: &&CellSignal| [Prs::TYPE, Nprs::TYPE].contains(&signal.type_name());
        let mut prs: Vec<CellSignal> = graph.signals().filter(is_for_timing).cloned().collect();
        // Of a cell's several, the widest times it best.
        let width = |signal: &CellSignal| match signal.type_name() {
            Nprs::TYPE => 0,
            _ => signal.keys().get("prb_count").and_then(Value::as_u64).unwrap_or(signal.cell().n_prb() as u64),
        };
        prs.order_by_key(|signal| (signal.cell().identity(), std::cmp::Reverse(width(signal))));
        prs.dedup_by_key(|signal| signal.cell().identity());
        let cells = graph.cells()?;
        let placed = || cells.iter().filter_map(|cell| Some((cell.identity(), cell.settings().position?)));
        if let Some((id, _)) = placed().find(|(id, site)| placed().any(|other| other.0 == *id && other.1 != *site)) {
            return Err(Error::invalid(format!("the flowgraph has cell {id} at two positions")));
        }
        Ok(Network { cells, prs })
    }
}

/// Finds the cells in a recording, and measures when each arrives. Its start, carrier offset and clock may be anything.
///
/// It uses 400 ms for the CRS, and up to 2.56 s for PRS. The result has no cells if none was found.
///
/// ```
/// use lteflow::analysis::{ArrivalsOptions, arrivals};
/// use lteflow::signals::{Crs, Pbch, SyncSignals};
/// use lteflow::{Cell, CellSettings, Chain, Complex32};
///
/// // The second cell is half as strong, and three samples late.
/// let mut sum = vec![Complex32::ZERO; 20 * 1920];
/// for (id, gain, late) in [(7, 1.0, 0), (11, 0.5, 3)] {
///     let cell = Cell::new(CellSettings::default().id(id))?;
///     let chain = Chain::new(&cell).signal(Crs::default()).signal(SyncSignals::default()).signal(Pbch::default());
///     let mut renderer = chain.renderer()?;
///     for part in sum[late..].chunks_mut(1920) {
///         part.iter_mut().zip(renderer.next_subframe()?.samples(0)).for_each(|(sum, own)| *sum += gain * own);
///     }
/// }
/// let result = arrivals(&sum, 1.92e6, &ArrivalsOptions::default())?;
/// assert_eq!((result.reference, result.cells[1].id), (Some(7), 11));
/// assert!((result.cells[1].rstd_ns - 3e9 / 1.92e6).abs() < 5.0);
/// # Ok::<(), lteflow::Error>(())
/// ```
pub fn arrivals(mut samples: &[Complex32], sample_rate: f64, options: &ArrivalsOptions) -> Result<Arrivals> {
    measure(sample_rate, options, |count| {
        let piece = samples.split_off(..count.min(samples.len())).unwrap_or_default();
        match piece.iter().all(|sample| sample.is_finite()) {
            true => Ok(piece.to_vec()),
            false => Err(Error::invalid("the recording holds NaN or an infinite value")),
        }
    })
}

/// [`arrivals`] for a recording in a file or a pipe. It reads only as much as it needs.
pub fn arrivals_file(recording: &FileSourceSettings, options: &ArrivalsOptions) -> Result<Arrivals> {
    let (rate, read) = super::file::read_in_pieces(recording, options.channel)?;
    measure(rate, options, read)
}

/// `read` gives the next samples, as many as it is asked for unless they end.
fn measure(
    rate: f64,
    options: &ArrivalsOptions,
    mut read: impl FnMut(usize) -> Result<Vec<Complex32>>,
) -> Result<Arrivals> {
    let (network, scanner) = (options.network()?, Scanner::with_band(rate, options.band)?);
    let in_samples = |ms: usize| (ms as f64 * rate / 1e3) as u64;
    let piece = in_samples(if network.prs.is_empty() { CRS_MS } else { PRS_MS }).min(MAX_SAMPLES as u64);
    let (mut done, most) = (0, options.samples.unwrap_or(u64::MAX));
    let (samples, cells, alignment) = loop {
        let mut samples = read(piece.min(most - done) as usize)?;
        if samples.is_empty() || done >= in_samples(PATIENCE_MS) {
            return Ok(Arrivals::default());
        }
        done += samples.len() as u64;
        let mut scanner = scanner.clone();
        scanner.push(&samples);
        let Scan { mut cells, nbiot_cells } = scanner.finish_all();
        // What comes before the stretch in which they were found has no cell.
        let early =
            cells.iter().map(|cell| cell.frame_start).min().filter(|&first| first > in_samples(20)).unwrap_or(0);
        samples.drain(..(early as usize).min(samples.len()));
        cells.iter_mut().for_each(|cell| cell.frame_start -= early);
        if early > 0 {
            samples.extend(read(early.min(most - done) as usize)?);
        }
        unmirror(&mut samples, &mut cells);
        let needs_alignment = !network.prs.is_empty() && cells.iter().all(|cell| cell.sfn.is_none());
        let by_nbiot = nbiot_cells.iter().find_map(|found| network.alignment(found));
        let by_nbiot = by_nbiot.map(|own| Alignment { sample: own.sample - early as f64, ..own });
        let graph = options.flowgraph.as_ref().filter(|_| needs_alignment);
        let alignment = graph.and_then(|graph| by_nbiot.or_else(|| align(graph, &samples, rate)));
        if !cells.is_empty() || alignment.is_some() {
            break (samples, cells, alignment);
        }
    };

    let mut timing = Timing::by_crs(samples, rate, &cells, &network)?;
    timing.by_prs(alignment)?;
    let (timed, mut warnings) = timing.finish();
    let ids = || timed.iter().map(|timed| timed.id());
    let reference = match options.reference.filter(|_| !timed.is_empty()) {
        None => 0,
        Some(wanted) => ids().position(|id| id == wanted).ok_or_else(|| {
            Error::failed(format!("the reference, cell {wanted}, is not among the cells that were timed"))
                .with_help(format!("choose {}", crate::text::either(ids())))
        })?,
    };
    if cells.first().is_some_and(|cell| cell.mirrored) {
        warnings.push("the spectrum is mirrored, so the conjugate samples were measured".into());
    }
    let mut arrivals = compare(&timed, reference);
    let placed = arrivals.cells.iter().filter(|cell| cell.site.is_some()).count();
    if placed < 3 && network.cells.iter().filter(|cell| cell.settings().position.is_some()).count() >= 3 {
        warnings.push(format!("there is no position: it takes 3 cells with a `position`, but {placed} were timed"));
    }
    arrivals.warnings.splice(..0, warnings);
    Ok(arrivals)
}

fn unmirror(samples: &mut [Complex32], cells: &mut [FoundCell]) {
    if cells.first().is_some_and(|cell| cell.mirrored) {
        samples.iter_mut().for_each(|sample| *sample = sample.conj());
        cells.iter_mut().for_each(|cell| cell.cfo_hz = -cell.cfo_hz);
    }
}

/// Finds the flowgraph's own waveform, which needs no PSS, SSS or PBCH. None too if it has no mapper to make one.
fn align(graph: &Graph, samples: &[Complex32], rate: f64) -> Option<Alignment> {
    let (expected, length) = (graph.transmitters().ok()?, graph.span().length());
    let (sample, cfo_hz) = find_start(&expected.transmitters, length, &mut &[samples][..], rate).ok()??;
    Some(Alignment { sample, clock: graph.span().start(), cfo_hz })
}
