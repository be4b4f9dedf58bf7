//! Physical random access channel (5.7). It has a numerology of its own, so it makes samples and no grid.

pub(crate) mod opportunities;
mod roots;
pub(crate) mod shifts;

use std::ops::{Range, RangeInclusive};

use num_complex::Complex32;

use self::opportunities::{Opportunities, PERIOD, Placement};
use self::shifts::{RestrictedSet, Sequence};
use crate::dsp::fft;
use crate::dsp::math::{amplitude, turn};
use crate::error::{Result, require};
use crate::phy::cell::Cell;
use crate::phy::time::{Subframe, SubframeSet};
use crate::settings::Settings;

crate::signal_settings! {
    /// Random access preambles, formats 0 to 4, as samples: zeros between them, and no window or filter.
    ///
    /// The same preamble goes out in every opportunity, with the power of 6 PRBs of unit elements. `add` joins it to a
    /// modulator's samples, and keeps no PRBs free for it. A `channel` gives it a round trip.
    pub struct PrachSettings {
        /// The format and the opportunities: tables 5.7.1-2 to -4.
        config_index: usize = 0, range(0, 63), aka(&["prach-ConfigIndex", "ConfigIdx"]);
        /// The first logical root of the cell. At most 137 in format 4.
        root_sequence_index: usize = 0, range(0, 837), aka(&["rootSequenceIndex", "SeqIdx"]);
        /// The distance between cyclic shifts, an index of table 5.7.2-2 or -3. At most 14 in set A, 12 in B, 6 in format 4.
        zero_correlation_zone: usize = 0, range(0, 15), aka(&["zeroCorrelationZoneConfig", "CyclicShiftIdx"]);
        /// Which of the cell's preambles it is.
        preamble_index: usize = 0, range(0, 63), aka(&["ra-PreambleIndex", "PreambleIdx"]);
        /// The shifts for high speed. Not in format 4.
        restricted_set: RestrictedSet = RestrictedSet::None, aka(&["highSpeedFlag", "HighSpeed"]);
        /// The first of its 6 PRBs. Format 4 ignores it.
        freq_offset: usize = 0, range(0, 104), aka(&["prach-FreqOffset", "FreqOffset"]);
        /// In TDD, which of the opportunities side by side it takes: f_RA in table 5.7.1-4.
        freq_index: usize = 0, range(0, 5), aka(&["FreqIdx"]);
        /// The subframes in which a preamble may start.
        subframes: Option<Vec<usize>> = None, range(0, 9), unset("all"), aka(&["ra-PRACH-MaskIndex"]);
        /// The sample rate is 15 kHz times this, as for a modulator.
        fft_size: Option<usize> = None, range(128, 32768), unset("the usual one for the bandwidth"), aka(&["Nfft"]);
        /// The RMS level that a grid full of unit elements would have, in dB below full scale.
        level_dbfs: Option<f64> = None, range(-200, 100), unset("-15");
        /// A modulator's factor on the standard's sum, instead of `level_dbfs`.
        scale: Option<f64> = None, range(0, 1_000_000), unset("that of `level_dbfs`");
    }
}

/// Ts in a subframe, and in the body of a symbol.
pub(crate) const SUBFRAME_TS: i64 = 30720;
const SYMBOL_TS: usize = 2048;

/// One preamble of a run.
#[derive(Clone, Debug)]
pub(crate) struct Occasion {
    /// The subframe that it starts in, counted from the run's first. One that began before the run has a negative one.
    pub(crate) subframe: i64,
    /// In Ts from the start of the run.
    pub(crate) time: Range<i64>,
    pub(crate) first_prb: usize,
}

impl Occasion {
    pub(crate) fn subcarriers(&self) -> RangeInclusive<usize> {
        12 * self.first_prb..=12 * self.first_prb + 71
    }
}

/// The preambles of one UE.
#[derive(Debug)]
pub(crate) struct Prach {
    pub(crate) name: String,
    pub(crate) cell: Cell,
    pub(crate) settings: PrachSettings,
    format: usize,
    opportunities: Opportunities,
    /// N_CS.
    pub(crate) zone: usize,
    /// All 64 of the cell.
    pub(crate) sequences: Vec<Sequence>,
}

impl Prach {
    pub(crate) const LABEL: &'static str = "PRACH";

    pub(crate) fn new(name: &str, settings: &PrachSettings, cell: &Cell) -> Result<Self> {
        settings.validate()?;
        cell.check_lte(Self::LABEL)?;
        let PrachSettings { config_index, freq_offset, freq_index, root_sequence_index: root, .. } = *settings;
        let (placement, set) = (Placement { config_index, freq_offset, freq_index }, settings.restricted_set);
        let (format, mut opportunities) = (placement.format(cell), placement.opportunities(cell)?);
        let listed = SubframeSet::listed(settings.subframes.as_deref());
        (0..PERIOD).filter(|&t| !listed.contains(Subframe::at(t))).for_each(|t| opportunities[t] = None);
        let (length, index) = (if format == 4 { 139 } else { 839 }, settings.zero_correlation_zone);
        require!(format < 4 || set == RestrictedSet::None, "restricted_set", "is \"{set}\", which format 4 does not have"; "\"none\"");
        require!(root < length - 1, "root_sequence_index", "is {root}, which format 4 does not have"; "0 to 137");
        let (zones, whose) =
            (set.zones(length), if format == 4 { "format 4".into() } else { format!("set \"{set}\"") });
        require!(index < zones.len(), "zero_correlation_zone", "is {index}, which {whose} does not have"; "0 to {}", zones.len() - 1);
        let (zone, name, cell, settings) = (zones[index], name.into(), cell.clone(), settings.clone());
        Ok(Self {
            name,
            cell,
            settings,
            format,
            opportunities,
            zone,
            sequences: shifts::sequences(root, length, zone, set),
        })
    }

    /// N_ZC.
    pub(crate) fn length(&self) -> usize {
        if self.format == 4 { 139 } else { 839 }
    }

    /// K: its subcarriers in one of 15 kHz. A sequence lasts as many symbols.
    pub(crate) fn density(&self) -> usize {
        if self.format == 4 { 2 } else { 12 }
    }

    /// Table 5.7.1-1: the prefix in Ts, and the times that the sequence is sent.
    pub(crate) fn shape(&self) -> (usize, usize) {
        [(3168, 1), (21024, 1), (6240, 2), (21024, 2), (448, 1)][self.format]
    }

    /// The frequency of its lowest subcarrier from the carrier, in its own spacings: φ + K·(k_0 + 1/2).
    pub(crate) fn lowest_bin(&self, first_prb: usize) -> i64 {
        let (k0, density) = (12 * first_prb as i64 - 6 * self.cell.n_prb() as i64, self.density() as i64);
        (if self.format == 4 { 2 } else { 7 }) + density * k0 + density / 2
    }

    pub(crate) fn own(&self) -> Sequence {
        self.sequences[self.settings.preamble_index]
    }

    /// The preambles of a run that begins at `start`, from one that began up to two subframes before it.
    pub(crate) fn occasions(&self, start: Subframe) -> impl Iterator<Item = Occasion> + use<> {
        let ((prefix, repeats), opportunities) = (self.shape(), self.opportunities);
        let (duration, place) =
            ((prefix + repeats * self.density() * SYMBOL_TS) as i64, self.cell.time(start).in_cycle());
        let (late, end) =
            (if self.format == 4 { SUBFRAME_TS - 4832 } else { 0 }, opportunities.iter().flatten().next());
        let all = (-2..end.map_or(0, |_| i64::MAX / (2 * SUBFRAME_TS))).filter_map(move |subframe| {
            let first_prb = opportunities[(place as i64 + subframe).rem_euclid(PERIOD as i64) as usize]?;
            let begin = subframe * SUBFRAME_TS + late;
            Some(Occasion { subframe, time: begin..begin + duration, first_prb })
        });
        all.filter(|occasion| occasion.time.end > 0)
    }

    /// Subframes after which it repeats.
    pub(crate) fn period(&self) -> usize {
        let repeats_after =
            |&period: &usize| (period..PERIOD).all(|t| self.opportunities[t] == self.opportunities[t - period]);
        [1, 2, 5, 10].into_iter().find(repeats_after).unwrap_or(PERIOD)
    }

    /// The values on its subcarriers at a `power_db` of 0, which have the power of 72 unit elements together.
    pub(crate) fn spectrum(&self, Sequence { root, shift }: Sequence) -> Vec<Complex32> {
        let (length, gain) = (self.length(), 72f32.sqrt() / self.length() as f32);
        let value = |n: usize| turn(n * (n + 1) / 2 % length * root, length).conj() * gain;
        let mut values: Vec<Complex32> = (0..length).map(|n| value((n + shift) % length)).collect();
        fft::planner().plan_fft_forward(length).process(&mut values);
        values
    }

    /// A whole preamble from its prefix on (5.7.3), at 15 kHz times `fft_size` and with this factor on the spectrum.
    pub(crate) fn samples(&self, sequence: Sequence, first_prb: usize, fft_size: usize, factor: f64) -> Vec<Complex32> {
        let (size, (prefix, repeats)) = (self.density() * fft_size, self.shape());
        let mut body = vec![Complex32::ZERO; size];
        for (bin, value) in (self.lowest_bin(first_prb)..).zip(self.spectrum(sequence)) {
            body[bin.rem_euclid(size as i64) as usize] = value * factor as f32;
        }
        fft::planner().plan_fft_inverse(size).process(&mut body);
        [&body[size - prefix * fft_size / SYMBOL_TS..], &body.repeat(repeats)].concat()
    }

    pub(crate) fn gain(&self) -> f64 {
        amplitude(self.settings.power_db)
    }

    /// The label, with the name if that says more.
    pub(crate) fn title(&self) -> String {
        crate::text::title(Self::LABEL, &self.name)
    }

    /// What `lteflow check` says of it.
    pub(crate) fn summary(&self) -> String {
        let (Sequence { root, shift }, index) = (self.own(), self.settings.preamble_index);
        format!("PRACH format {}, preamble {index}: root {root}, shift {shift}, N_CS {}", self.format, self.zone)
    }
}
