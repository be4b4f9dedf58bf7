//! The bytes of a new file, in its container. It does no I/O.

use num_complex::Complex32;

use super::container::{hex, mat, npy, wav, wv};
use super::encoding::{Datatype, SampleFormat};
use super::layout::Contents;
use super::name::Container;
use super::shown;
use super::target::Target;
use crate::error::{Error, Result};

/// A file is one or more planes of samples, with framing before, between and after them.
pub(crate) struct Packer {
    target: Target,
    contents: Contents,
    power: wv::Power,
    bytes: Vec<u8>,
    plane: Vec<u8>,
}

impl Packer {
    /// Refuses a rate that the container cannot hold.
    pub(crate) fn new(target: &Target, sample_rate: Option<f64>, frequency: Option<f64>) -> Result<Self> {
        let Target { container, format, .. } = *target;
        let refusal =
            |fault: String| Error::setting("path", format!("is {}, but {container} {fault}", shown(&target.data)));
        match (container, sample_rate) {
            (Container::Wav | Container::Wv, None) => {
                Err(refusal("needs a sample rate, and the inputs have none".into())
                    .with_help("write a .npy or a raw file, or give the `file_source` a `sample_rate`"))
            }
            (Container::Wav, Some(rate)) if (rate - rate.round()).abs() > 1e-6 || rate > u32::MAX.into() => {
                Err(refusal(format!("holds only a whole sample rate of 32 bits, not {rate}")))
            }
            _ => Ok(Self {
                target: target.clone(),
                contents: Contents { format, channels: target.channels.len(), sample_rate, frequency, samples: 0 },
                power: wv::Power::default(),
                bytes: Vec::new(),
                plane: Vec::new(),
            }),
        }
    }

    pub(crate) fn planes(&self) -> usize {
        if self.target.container == Container::Mat { 2 * self.contents.channels } else { 1 }
    }

    /// The bytes that one sample of one channel takes.
    pub(crate) fn sample_bytes(&self) -> usize {
        self.target.bits.map_or(Datatype::of_format(self.contents.format).sample_bytes(), hex::line_len)
    }

    /// Encodes interleaved channels, and gives `take` each plane's number and next bytes.
    pub(crate) fn pack(
        &mut self,
        samples: &[Complex32],
        mut take: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let Contents { format, channels, .. } = self.contents;
        self.contents.samples += (samples.len() / channels) as u64;
        match (self.target.container, self.target.bits) {
            (_, Some(bits)) => {
                hex::encode(samples, bits, &mut self.bytes);
                take(0, &self.bytes)
            }
            (Container::Wav, _) if self.sample_bytes() == 2 => {
                // A WAV file's bytes are offset by 128.
                SampleFormat::Ci8.encode(samples, &mut self.bytes);
                self.bytes.iter_mut().for_each(|byte| *byte ^= 0x80);
                take(0, &self.bytes)
            }
            (Container::Mat, _) if self.contents.bytes() > mat::MAX_BYTES => {
                let fault = format!("{} would pass 2 GiB, the limit of a MAT-file", shown(&self.target.data));
                Err(Error::failed(fault).with_help("write a .npy, a .wav or a SigMF recording"))
            }
            (Container::Mat, _) => {
                let width = self.sample_bytes() / 2;
                let bytes = format.encode(samples, &mut self.bytes);
                (0..2 * channels).try_for_each(|plane| {
                    let at = (2 * (plane % channels) + plane / channels) * width;
                    self.plane.clear();
                    bytes.chunks_exact(2 * channels * width).for_each(|frame| self.plane.extend(&frame[at..][..width]));
                    take(plane, &self.plane)
                })
            }
            (container, _) => {
                if container == Container::Wv {
                    self.power.measure(samples);
                }
                take(0, format.encode(samples, &mut self.bytes))
            }
        }
    }

    /// What precedes each plane and follows the last, for the samples so far. A header never gets shorter.
    pub(crate) fn framing(&self) -> Vec<Vec<u8>> {
        match self.target.container {
            Container::Wav => vec![wav::header(&self.contents), Vec::new()],
            Container::Npy => vec![npy::header(&self.contents), Vec::new()],
            Container::Wv => vec![wv::header(&self.contents, self.power), b"}".into()],
            Container::Mat => mat::framing(&self.contents),
            _ => vec![Vec::new(); 2],
        }
    }
}
