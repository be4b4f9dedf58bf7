//! OFDM (TS 36.211 6.12) and SC-FDMA (5.6) modulation.

use multiversion::multiversion;
use num_complex::Complex32;
use rustfft::FftDirection;

use super::window::Window;
use crate::dsp::fft::{Band, BandTransform};
use crate::dsp::math::{amplitude, scaled_copy};
use crate::error::{Result, require};
use crate::phy::cell::Link;
use crate::phy::format::{GridFormat, SymbolShape};
use crate::phy::waveform::{Carrier, SUBCARRIER_SPACING, Waveform};
use crate::settings::Settings;
use crate::text::frequency;

crate::settings! {
    /// Turns a grid into samples: OFDM in the downlink, SC-FDMA in the uplink.
    ///
    /// The sample rate is 15 kHz times `fft_size`. The level does not depend on what is sent, so an
    /// element has the same power in an empty cell as in a full one.
    pub struct ModulatorSettings {
        /// Points of the FFT: a multiple of 128 above 12 times the cell's `n_prb`.
        fft_size: Option<usize> = None, range(128, 32768), unset("the usual one for the bandwidth"), aka(&["Nfft"]);
        /// The RMS level that a grid full of unit elements would have, in dB below full scale.
        level_dbfs: Option<f64> = None, range(-200, 100), unset("-15");
        /// The factor on the standard's sum, instead of `level_dbfs`. 1 gives the formula as it stands.
        scale: Option<f64> = None, range(0, 1_000_000), unset("that of `level_dbfs`");
        /// Samples over which each symbol fades into the next, centred on their boundary; at most the prefix.
        /// 0 gives the standard's exact signal. Up to 4, 6, 4, 6, 6 and 8 at FFT 128, 256, 512, 1024, 1536 and
        /// 2048 leave alone the part of the prefix where EVM is measured.
        window: usize = 0, range(0, 8192), aka(&["Windowing"]);
        /// For a downlink grid that no mapper made: every MBSFN subframe is a mixed one of 12 symbols.
        mixed_subframes: bool = false;
    }
}

const DEFAULT_LEVEL_DBFS: f64 = -15.0;

/// The FFT size that a key asks for, checked against the grid.
pub(crate) fn fft_size(asked: Option<usize>, format: &GridFormat) -> Result<usize> {
    let (size, width) = (asked.unwrap_or(format.cell().usual_fft_size()), format.subcarriers());
    let edge = format.numerology().edge();
    let least = ((2.0 * edge / SUBCARRIER_SPACING).ceil() as usize).max(width + 1).next_multiple_of(128);
    require!(size > width, "fft_size", "is {size}, too small for the cell's {width} subcarriers"; "multiples of 128 from {least}");
    require!(
        size as f64 * SUBCARRIER_SPACING >= 2.0 * edge,
        "fft_size", "is {size}, too small for a carrier that reaches to {} from the centre", frequency(edge);
        "multiples of 128 from {least}"
    );
    require!(size.is_multiple_of(128), "fft_size", "is {size}, which gives no whole prefix"; "multiples of 128 from {least}");
    Ok(size)
}

/// A planned modulator for one grid format.
#[derive(Clone)]
pub(crate) struct Ofdm {
    format: GridFormat,
    scale: f64,
    /// With the scale, and the numerology's shift, such as the uplink's by half a subcarrier.
    fft: BandTransform,
    /// The factor from a symbol's tail to its prefix.
    to_prefix: Complex32,
    window: Window,
}

impl Ofdm {
    pub(crate) fn new(settings: &ModulatorSettings, format: &GridFormat) -> Result<Self> {
        settings.validate()?;
        let size = fft_size(settings.fft_size, format)?;
        require!(
            settings.scale.is_none() || settings.level_dbfs.is_none(),
            "scale",
            "cannot go with `level_dbfs`; give one of them"
        );
        require!(settings.scale != Some(0.0), "scale", "is 0, which leaves no signal"; "above 0");
        let level = amplitude(settings.level_dbfs.unwrap_or(DEFAULT_LEVEL_DBFS));
        let mut format = format.clone();
        if settings.mixed_subframes {
            require!(format.link() == Link::Downlink, "mixed_subframes", "is for the downlink only");
            require!(
                format.signals().is_empty(),
                "mixed_subframes",
                "cannot go with a mapper, which knows its mixed subframes"
            );
            format = format.with_all_mbsfn_mixed();
        }
        let numerology = format.numerology();
        let scale = settings.scale.unwrap_or(level / (numerology.level_subcarriers as f64).sqrt());
        let band = Band::centred(size, numerology.subcarriers, numerology.skips_dc.into());
        let ramp: Vec<Complex32> = numerology.ramp(size).collect();
        Ok(Self {
            scale,
            window: Window::new(settings.window, &format, size)?,
            format,
            fft: BandTransform::new(band, FftDirection::Inverse, scale as f32, &ramp),
            to_prefix: numerology.wrap().conj(),
        })
    }

    pub(crate) fn format(&self) -> &GridFormat {
        &self.format
    }

    pub(crate) fn scale(&self) -> f64 {
        self.scale
    }

    pub(crate) fn fft_size(&self) -> usize {
        self.fft.len()
    }

    /// The window to put its symbols through, one for each antenna.
    pub(crate) fn window(&self) -> Window {
        self.window.clone()
    }

    pub(crate) fn waveform(&self) -> Waveform {
        Waveform {
            carriers: vec![Carrier::new(&self.format, self.scale)],
            ..Waveform::at_rate(SUBCARRIER_SPACING * self.fft_size() as f64)
        }
    }

    /// Modulates one symbol's subcarriers into `out`, which is `shape.len()` long.
    pub(crate) fn symbol(&mut self, values: &[Complex32], shape: SymbolShape, out: &mut [Complex32]) {
        if is_silent(values) {
            out.fill(Complex32::ZERO);
        } else {
            self.transform(values, shape, out);
        }
    }

    /// Modulates one symbol, without the test for a silent one.
    pub(crate) fn transform(&mut self, values: &[Complex32], shape: SymbolShape, out: &mut [Complex32]) {
        let (head, body) = out.split_at_mut(shape.gap + shape.prefix);
        let (lower, upper) = values.split_at(values.len() / 2);
        self.fft.process([upper, lower], body);

        let (gap, prefix) = head.split_at_mut(shape.gap);
        gap.fill(Complex32::ZERO);
        // Over one FFT length a shift by half a subcarrier makes half a turn, so the prefix is the negated tail.
        scaled_copy(&body[shape.body - shape.prefix..], self.to_prefix, prefix);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(crate) fn is_silent(values: &[Complex32]) -> bool {
    // Whole chunks without a branch, so that they vectorise.
    let words: &[u32] = bytemuck::cast_slice(values);
    words.chunks(256).all(|chunk| chunk.iter().fold(0, |any, word| any | word) == 0)
}
