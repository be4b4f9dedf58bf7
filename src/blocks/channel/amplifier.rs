//! The amplifier.

use num_complex::Complex32;

use crate::error::Result;
use crate::phy::waveform::Waveform;
use crate::propagation::amplifier::{AmplifierSettings, Rapp};
use crate::runtime::kernel::*;

/// Compresses the peaks of one stream, by Rapp's model. See [`AmplifierSettings`].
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
/// use lteflow::blocks::{Amplifier, AmplifierSettings};
/// use lteflow::{Complex32, Waveform};
///
/// let settings = AmplifierSettings::default().backoff_db(6.0).reference_dbfs(-6.0);
/// let out = Amplifier::new(&settings, &Waveform::default())?.apply(&[0.01, 100.0].map(Complex32::from));
/// assert_eq!(out[0].re, 0.01);
/// assert!((out[1].re - 1.0).abs() < 1e-6);
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Block)]
pub struct Amplifier {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    model: Rapp,
}

impl Amplifier {
    /// An amplifier for a stream of this description, which `backoff_db` takes its level from.
    pub fn new(settings: &AmplifierSettings, input: &Waveform) -> Result<Self> {
        let model = Rapp::new(settings, input)?;
        Ok(Self { input: DefaultCpuReader::default(), output: writer(1, SAMPLE_BUFFER), model })
    }

    /// Gives what a flowgraph would make of this whole stream, with no runtime.
    pub fn apply(self, samples: &[Complex32]) -> Vec<Complex32> {
        let mut out = samples.to_vec();
        self.model.compress(&mut out);
        out
    }
}

impl Kernel for Amplifier {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        transform(&mut self.input, &mut self.output, io, |samples| self.model.compress(samples));
        Ok(())
    }
}
