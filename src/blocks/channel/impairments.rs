//! The block that adds a radio's faults.

use num_complex::Complex32;

use crate::error::Result;
use crate::phy::waveform::Waveform;
use crate::propagation::impairments::{ImpairmentsSettings, Upconverter};
use crate::runtime::kernel::*;

/// Adds I/Q imbalance, carrier leakage and phase noise to one stream. See [`ImpairmentsSettings`]; without a `seed`
/// it takes 0.
///
/// # Stream inputs
///
/// `input`: `Complex32` samples.
///
/// # Stream outputs
///
/// `output`: as many samples.
///
/// ```
/// use lteflow::blocks::{Impairments, ImpairmentsSettings};
/// use lteflow::{Complex32, Waveform};
///
/// let impairments = Impairments::new(&ImpairmentsSettings::default().iq_phase_deg(2.0), &Waveform::default())?;
/// let out = impairments.apply(&[Complex32::ONE, Complex32::I]);
/// assert!(((out[1] / out[0]).arg().to_degrees() - 92.0).abs() < 1e-4);
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Block)]
pub struct Impairments {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    model: Upconverter,
}

impl Impairments {
    /// Impairments for a stream of this description, which `dc_dbc` takes its level from, and `phase_noise` its rate.
    pub fn new(settings: &ImpairmentsSettings, input: &Waveform) -> Result<Self> {
        let model = Upconverter::new(settings, input)?;
        Ok(Self { input: DefaultCpuReader::default(), output: writer(1, SAMPLE_BUFFER), model })
    }

    /// Takes the stream for a loop of so many samples, if that is given.
    pub(crate) fn for_loop(mut self, length: Option<u64>) -> Self {
        length.into_iter().for_each(|length| self.model.close_loop(length));
        self
    }

    /// Gives what a flowgraph would make of this whole stream, with no runtime.
    pub fn apply(mut self, samples: &[Complex32]) -> Vec<Complex32> {
        let mut out = samples.to_vec();
        out.chunks_mut(SAMPLE_BUFFER).for_each(|piece| self.model.impair(piece));
        out
    }
}

impl Kernel for Impairments {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        transform(&mut self.input, &mut self.output, io, |samples| self.model.impair(samples));
        Ok(())
    }
}
