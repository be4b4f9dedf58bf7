//! The crest reducer.

use num_complex::Complex32;

use crate::dsp::levels::Meter;
use crate::dsp::peak_canceller::PeakCanceller;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::phy::cell::Cell;
use crate::phy::crest::{CrestReducerSettings, design_crest_reducer};
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;

/// Lowers the peaks of one stream. See [`CrestReducerSettings`].
///
/// # Stream inputs
///
/// `input`: `Complex32` samples.
///
/// # Stream outputs
///
/// `output`: as many samples, with no delay.
///
/// ```
/// use lteflow::blocks::{CrestReducer, CrestReducerSettings};
/// use lteflow::{Cell, Complex32, Waveform};
///
/// let settings = CrestReducerSettings::default().papr_db(6.0).reference_dbfs(-26.0);
/// let reducer = CrestReducer::in_band_of(&settings, &Cell::default(), &Waveform::at_rate(7.68e6))?;
/// let reduced = reducer.apply(&[0.05, 0.12, 0.05].map(Complex32::from));
/// assert!((0.098..0.1).contains(&reduced[1].re));
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Block)]
pub struct CrestReducer {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    canceller: PeakCanceller,
    /// In a loop: its first samples, which go in again after its last.
    head: Option<Vec<Complex32>>,
    /// Output samples that are still to be dropped.
    early: usize,
    /// Output samples that the input so far calls for.
    owed: usize,
    is_flushed: bool,
    /// The levels of the input and of the output.
    meters: [Meter; 2],
    monitor: Monitor,
    name: String,
}

impl CrestReducer {
    /// For the output of modulators, whose cells and levels `input` tells.
    pub fn new(settings: &CrestReducerSettings, input: &Waveform) -> Result<Self> {
        Ok(Self::from_parts(design_crest_reducer(settings, None, input)?, "crest_reducer", Monitor::logging()))
    }

    /// For a recording that has `cell` in its centre. It needs `reference_dbfs`.
    pub fn in_band_of(settings: &CrestReducerSettings, cell: &Cell, input: &Waveform) -> Result<Self> {
        Ok(Self::from_parts(design_crest_reducer(settings, Some(cell), input)?, "crest_reducer", Monitor::logging()))
    }

    pub(crate) fn from_parts(canceller: PeakCanceller, name: &str, monitor: Monitor) -> Self {
        let (input, output, meters) = (DefaultCpuReader::default(), writer(1, SAMPLE_BUFFER), Default::default());
        Self {
            input,
            output,
            canceller,
            head: None,
            early: 0,
            owed: 0,
            is_flushed: false,
            meters,
            monitor,
            name: name.into(),
        }
    }

    /// Takes the stream for a loop. The output then starts the canceller's reach into it, and goes round once.
    pub(crate) fn for_loop(self) -> Self {
        Self { head: Some(Vec::new()), early: self.canceller.reach(), ..self }
    }

    /// Gives what a flowgraph would make of this whole stream, with no runtime.
    pub fn apply(mut self, samples: &[Complex32]) -> Vec<Complex32> {
        self.canceller.push(samples);
        self.flush();
        self.canceller.ready().to_vec()
    }

    fn flush(&mut self) {
        let head = self.head.take().unwrap_or_default();
        self.canceller.push(&head.iter().cycle().take(self.canceller.lag()).copied().collect::<Vec<_>>());
        self.canceller.push(&vec![Complex32::ZERO; self.canceller.lag()]);
        self.is_flushed = true;
    }

    /// Warns if the ceiling was too low for the signal.
    fn review(&self) {
        let [before, after] = self.meters.map(|meter| meter.levels());
        let (name, loss) = (&self.name, before.rms_dbfs - after.rms_dbfs);
        let excess = after.peak_dbfs - 20.0 * f64::from(self.canceller.ceiling()).log10();
        let fault = match (loss, excess) {
            (1.0.., _) => format!("lowered the level by {loss:.1} dB"),
            (_, 0.1..) => format!("left a peak {excess:.1} dB over its ceiling"),
            _ => return,
        };
        let level = before.rms_dbfs;
        self.monitor
            .warn(format!("`{name}` {fault}; its input has {level:.1} dBFS, so raise `papr_db` or `reference_dbfs`"));
    }
}

impl Kernel for CrestReducer {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        loop {
            let dropped = self.early.min(self.canceller.ready().len());
            self.canceller.consume(dropped);
            self.early -= dropped;
            let ready = self.canceller.ready();
            if self.owed > 0 && !ready.is_empty() {
                let count = send(&mut self.output, &ready[..self.owed.min(ready.len())]);
                if count == 0 {
                    return Ok(());
                }
                self.meters[1].measure(&ready[..count]);
                self.canceller.consume(count);
                self.owed -= count;
            } else if self.is_flushed {
                self.review();
                io.finished = true;
                return Ok(());
            } else if is_exhausted(&mut self.input) {
                self.flush();
            } else {
                let samples = self.input.slice();
                let count = samples.len();
                if count == 0 {
                    return Ok(());
                }
                if let Some(head) = &mut self.head {
                    head.extend_from_slice(&samples[..count.min(self.canceller.lag() - head.len())]);
                }
                self.meters[0].measure(samples);
                self.canceller.push(samples);
                self.owed += count;
                self.input.consume(count);
            }
        }
    }
}
