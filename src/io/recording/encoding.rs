//! Samples as bytes.

use std::path::Path;

use multiversion::multiversion;
use num_complex::Complex32;

use crate::error::{Result, require};
use crate::settings::Setting;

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
    /// The format of a raw file, by its `format` key or its extension. The two must agree.
    pub(crate) fn of_raw_file(path: &Path, key: Option<Self>) -> Result<Option<Self>> {
        let named = match super::extension(path).as_str() {
            "cfile" | "fc32" => Some(Self::Cf32),
            "fc64" => Some(Self::Cf64),
            "cs32" | "sc32" => Some(Self::Ci32),
            "cs16" | "sc16" | "c16" => Some(Self::Ci16),
            "cs8" | "sc8" | "c8" => Some(Self::Ci8),
            "uc8" => Some(Self::Cu8),
            other => Self::from_value(&other.into()).ok(),
        };
        if let Some((key, named)) = key.zip(named) {
            let agree = key == named || (key, named) == (Self::Ci16Be, Self::Ci16);
            require!(agree, "format", "is \"{key}\", but the name of {} says {named}", super::shown(path));
        }
        Ok(key.or(named))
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

/// Any complex `core:datatype` of SigMF.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Datatype {
    /// `f`, `i` or `u`.
    class: char,
    /// Bytes in each of I and Q.
    width: usize,
    is_big_endian: bool,
    /// Whether its 16 bits have a full scale of 2048.
    is_q11: bool,
}

impl Datatype {
    pub(crate) fn of_format(format: SampleFormat) -> Option<Self> {
        Some(Self { is_q11: format == SampleFormat::Sc16Q11, ..Self::parse(format.datatype())? })
    }

    pub(crate) fn parse(name: &str) -> Option<Self> {
        let (stem, order) = name.split_once('_').unwrap_or((name, ""));
        let (class, width) = match stem {
            "cf64" => ('f', 8),
            "cf32" => ('f', 4),
            "ci32" => ('i', 4),
            "ci16" => ('i', 2),
            "ci8" => ('i', 1),
            "cu32" => ('u', 4),
            "cu16" => ('u', 2),
            "cu8" => ('u', 1),
            _ => return None,
        };
        let is_clear = matches!(order, "le" | "be") || (order.is_empty() && width == 1);
        is_clear.then_some(Self { class, width, is_big_endian: order == "be" && width > 1, is_q11: false })
    }

    /// Bytes in one sample of one channel.
    pub(crate) fn sample_bytes(self) -> usize {
        2 * self.width
    }

    /// Appends the samples in `bytes`, scaled so that full scale is 1.
    pub(crate) fn decode(self, bytes: &[u8], samples: &mut Vec<Complex32>) {
        let unsigned = |value: f64, largest: f64| (2.0 * value / largest - 1.0) as f32;
        match (self.class, self.width) {
            ('f', 8) => self.extend(bytes, samples, |part| f64::from_le_bytes(part) as f32),
            ('f', _) => self.extend(bytes, samples, f32::from_le_bytes),
            ('i', 4) => self.extend(bytes, samples, |part| i32::from_le_bytes(part) as f32 / i32::MAX as f32),
            ('i', 2) if self.is_q11 => self.extend(bytes, samples, |part| f32::from(i16::from_le_bytes(part)) / 2048.0),
            ('i', 2) => self.extend(bytes, samples, |part| f32::from(i16::from_le_bytes(part)) / 32767.0),
            ('i', _) => self.extend(bytes, samples, |part| f32::from(i8::from_le_bytes(part)) / 127.0),
            (_, 4) => self.extend(bytes, samples, |part| unsigned(u32::from_le_bytes(part).into(), u32::MAX.into())),
            (_, 2) => self.extend(bytes, samples, |part| unsigned(u16::from_le_bytes(part).into(), 65535.0)),
            _ => self.extend(bytes, samples, |[part]| unsigned(part.into(), 255.0)),
        }
    }

    fn extend<const N: usize>(self, bytes: &[u8], samples: &mut Vec<Complex32>, from_le: impl Fn([u8; N]) -> f32) {
        let part = |mut bytes: [u8; N]| {
            if self.is_big_endian {
                bytes.reverse();
            }
            from_le(bytes)
        };
        let pairs = bytes.as_chunks::<N>().0.as_chunks::<2>().0;
        samples.extend(pairs.iter().map(|&[i, q]| Complex32::new(part(i), part(q))));
    }
}
