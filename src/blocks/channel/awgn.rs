//! The block that adds noise.

use std::sync::{Arc, Mutex};

use num_complex::Complex32;

use crate::dsp::levels::MeanPower;
use crate::error::Result;
use crate::lock::lock;
use crate::phy::waveform::Waveform;
use crate::propagation::noise::{AwgnSettings, Noise};
use crate::runtime::kernel::*;

/// Adds white Gaussian noise to one stream. See [`AwgnSettings`]; without a `seed` it takes 0.
///
/// # Stream inputs
///
/// `input`: `Complex32` samples.
///
/// # Stream outputs
///
/// `output`: the same with noise.
///
/// ```
/// use lteflow::blocks::{Awgn, AwgnSettings};
/// use lteflow::{Complex32, Waveform};
///
/// let awgn = Awgn::new(&AwgnSettings::default().noise_dbfs(-20.0), &Waveform::default())?;
/// let noise = awgn.apply(&[Complex32::ZERO; 10_000]);
/// let power = noise.iter().map(Complex32::norm_sqr).sum::<f32>() / 1e4;
/// assert!((power - 0.01).abs() < 0.0005);
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Block)]
pub struct Awgn {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    noise: Noise,
    input_power: Arc<Mutex<MeanPower>>,
}

impl Awgn {
    /// Noise for a stream of this description, which `snr_db` takes its level from.
    pub fn new(settings: &AwgnSettings, input: &Waveform) -> Result<Self> {
        let noise = Noise::new(settings, input)?;
        Ok(Self {
            input: DefaultCpuReader::default(),
            output: writer(1, SAMPLE_BUFFER),
            noise,
            input_power: Arc::default(),
        })
    }

    /// The power of its input so far.
    pub(crate) fn input_power(&self) -> Arc<Mutex<MeanPower>> {
        self.input_power.clone()
    }

    /// Gives what a flowgraph would make of this whole stream, with no runtime.
    pub fn apply(mut self, samples: &[Complex32]) -> Vec<Complex32> {
        let mut out = samples.to_vec();
        self.noise.add_to(&mut out);
        out
    }
}

impl Kernel for Awgn {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        transform(&mut self.input, &mut self.output, io, |samples| {
            lock(&self.input_power).measure(samples);
            self.noise.add_to(samples);
        });
        Ok(())
    }
}
