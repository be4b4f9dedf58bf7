//! Samples as bytes.

use std::fmt;

use multiversion::multiversion;
use num_complex::Complex32;

crate::choice! {
    /// How a file stores each sample: I, then Q.
    pub enum SampleFormat {
        /// 32-bit floats, little-endian.
        Cf32 = "cf32",
        /// 16-bit integers, little-endian. Full scale is 32767.
        Ci16 = "ci16",
        /// 16-bit integers, big-endian.
        Ci16Be = "ci16_be",
        /// 8-bit integers. Full scale is 127.
        Ci8 = "ci8",
        /// Unsigned bytes around 127.5, as an RTL-SDR gives them.
        Cu8 = "cu8",
        /// 64-bit floats, little-endian.
        Cf64 = "cf64",
        /// 32-bit integers, little-endian. Full scale is 2147483647.
        Ci32 = "ci32",
        /// The bladeRF's 12 bits in 16, little-endian: -2048 to 2047, with a full scale of 2048.
        Sc16Q11 = "sc16q11",
    }
}

impl SampleFormat {
    /// All of them, for messages.
    pub(crate) const LIST: &str = "cf32, cf64, ci32, ci16, ci16_be, sc16q11, ci8 or cu8";

    /// Whether it holds values beyond full scale.
    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::Cf32 | Self::Cf64)
    }

    /// Its `core:datatype` in SigMF.
    pub(crate) fn datatype(self) -> &'static str {
        match self {
            Self::Cf32 => "cf32_le",
            Self::Cf64 => "cf64_le",
            Self::Ci32 => "ci32_le",
            Self::Ci16 | Self::Sc16Q11 => "ci16_le",
            Self::Ci16Be => "ci16_be",
            Self::Ci8 => "ci8",
            Self::Cu8 => "cu8",
        }
    }

    /// The bytes of `samples`, made in `buffer` if they need making.
    pub(crate) fn encode<'a>(self, samples: &'a [Complex32], buffer: &'a mut Vec<u8>) -> &'a [u8] {
        let parts: &[f32] = bytemuck::cast_slice(samples);
        match self {
            Self::Cf32 if cfg!(target_endian = "little") => return bytemuck::cast_slice(samples),
            Self::Cf32 => convert(parts, buffer, f32::to_le_bytes),
            Self::Ci16 => convert(parts, buffer, |part| (quantise(part, 32767.0) as i16).to_le_bytes()),
            Self::Ci16Be => convert(parts, buffer, |part| (quantise(part, 32767.0) as i16).to_be_bytes()),
            Self::Ci8 => convert(parts, buffer, |part| [quantise(part, 127.0) as u8]),
            Self::Cu8 => convert(parts, buffer, |part| [(127.5 * part + 128.0) as u8]),
            Self::Cf64 => convert(parts, buffer, |part| f64::from(part).to_le_bytes()),
            Self::Ci32 => convert(parts, buffer, |part| {
                ((f64::from(part.clamp(-1.0, 1.0)) * f64::from(i32::MAX)).round_ties_even() as i32).to_le_bytes()
            }),
            Self::Sc16Q11 => convert(parts, buffer, |part| (quantise(part, 2048.0) as i16).min(2047).to_le_bytes()),
        }
        buffer
    }
}

/// The nearest integer to `part`·`full_scale`, saturated, in the low 16 bits.
#[inline(always)]
fn quantise(part: f32, full_scale: f32) -> u32 {
    // Adding 1.5·2^23 rounds into the mantissa's low bits. Unlike a cast, that vectorises.
    ((part * full_scale).clamp(-full_scale, full_scale) + 12_582_912.0).to_bits()
}

#[multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn convert<const N: usize, F: Fn(f32) -> [u8; N]>(parts: &[f32], buffer: &mut Vec<u8>, to_bytes: F) {
    buffer.resize(N * parts.len(), 0);
    buffer.as_chunks_mut::<N>().0.iter_mut().zip(parts).for_each(|(bytes, part)| *bytes = to_bytes(*part));
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Number {
    Float,
    Signed,
    Unsigned,
}

/// How each of I and Q is stored, in any file that is read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Datatype {
    pub(super) number: Number,
    /// In bytes.
    pub(super) width: usize,
    pub(super) is_big_endian: bool,
    /// The stored value that stands for 0, and the step from there to 1.
    pub(super) zero: f64,
    pub(super) full_scale: f64,
}

impl Datatype {
    /// With the usual scale: the largest integer is 1.
    pub(super) fn new(number: Number, width: usize, is_big_endian: bool) -> Self {
        let half_range = 2f64.powi(8 * width as i32 - 1);
        let (zero, full_scale) = match number {
            Number::Float => (0.0, 1.0),
            Number::Signed => (0.0, half_range - 1.0),
            Number::Unsigned => (half_range - 0.5, half_range - 0.5),
        };
        Self { number, width, is_big_endian: is_big_endian && width > 1, zero, full_scale }
    }

    pub(super) fn scaled(self, zero: f64, full_scale: f64) -> Self {
        Self { zero, full_scale, ..self }
    }

    pub(super) fn of_format(format: SampleFormat) -> Self {
        match format {
            SampleFormat::Cf32 => Self::new(Number::Float, 4, false),
            SampleFormat::Cf64 => Self::new(Number::Float, 8, false),
            SampleFormat::Ci32 => Self::new(Number::Signed, 4, false),
            SampleFormat::Ci16 => Self::new(Number::Signed, 2, false),
            SampleFormat::Ci16Be => Self::new(Number::Signed, 2, true),
            SampleFormat::Sc16Q11 => Self::new(Number::Signed, 2, false).scaled(0.0, 2048.0),
            SampleFormat::Ci8 => Self::new(Number::Signed, 1, false),
            SampleFormat::Cu8 => Self::new(Number::Unsigned, 1, false),
        }
    }

    /// A complex `core:datatype` of SigMF. Without a byte order it is little-endian, as other tools take it.
    pub(super) fn parse(name: &str) -> Option<Self> {
        let (stem, order) = name.split_once('_').unwrap_or((name, "le"));
        let (number, width) = match stem {
            "cf64" => (Number::Float, 8),
            "cf32" => (Number::Float, 4),
            "ci32" => (Number::Signed, 4),
            "ci16" => (Number::Signed, 2),
            "ci8" => (Number::Signed, 1),
            "cu32" => (Number::Unsigned, 4),
            "cu16" => (Number::Unsigned, 2),
            "cu8" => (Number::Unsigned, 1),
            _ => return None,
        };
        matches!(order, "le" | "be").then(|| Self::new(number, width, order == "be"))
    }

    /// Bytes in one sample of one channel.
    pub(crate) fn sample_bytes(self) -> usize {
        2 * self.width
    }

    /// The number in `width` bytes, not scaled.
    pub(super) fn value(self, bytes: &[u8]) -> f64 {
        let push = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        let word = if self.is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) };
        let spare = 64 - 8 * self.width;
        match (self.number, self.width) {
            (Number::Float, 4) => f32::from_bits(word as u32).into(),
            (Number::Float, _) => f64::from_bits(word),
            (Number::Signed, _) => ((word << spare) as i64 >> spare) as f64,
            (Number::Unsigned, _) => word as f64,
        }
    }

    /// Fills `parts` with the numbers in `bytes`, scaled so that full scale is 1.
    pub(super) fn decode(self, bytes: &[u8], parts: &mut [f32]) {
        let (scale, scaled) = (self.full_scale as f32, |value: f64| ((value - self.zero) / self.full_scale) as f32);
        match (self.number, self.width) {
            (Number::Float, 8) if scale == 1.0 => self.fill(bytes, parts, |part| f64::from_le_bytes(part) as f32),
            (Number::Float, 4) if scale == 1.0 => self.fill(bytes, parts, f32::from_le_bytes),
            (Number::Signed, 4) => self.fill(bytes, parts, |part| i32::from_le_bytes(part) as f32 / scale),
            (Number::Signed, 2) => self.fill(bytes, parts, |part| f32::from(i16::from_le_bytes(part)) / scale),
            (Number::Signed, 1) => self.fill(bytes, parts, |part| f32::from(i8::from_le_bytes(part)) / scale),
            (Number::Unsigned, 1) => self.fill(bytes, parts, |[part]| scaled(part.into())),
            _ => parts
                .iter_mut()
                .zip(bytes.chunks_exact(self.width))
                .for_each(|(to, from)| *to = scaled(self.value(from))),
        }
    }

    fn fill<const N: usize>(self, bytes: &[u8], parts: &mut [f32], from_le: impl Fn([u8; N]) -> f32) {
        for (part, &(mut bytes)) in parts.iter_mut().zip(bytes.as_chunks::<N>().0) {
            if self.is_big_endian {
                bytes.reverse();
            }
            *part = from_le(bytes);
        }
    }
}

impl fmt::Display for Datatype {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = match self.number {
            Number::Float => 'f',
            Number::Signed => 'i',
            Number::Unsigned => 'u',
        };
        write!(f, "c{letter}{}{}", 8 * self.width, if self.is_big_endian { "_be" } else { "" })
    }
}
