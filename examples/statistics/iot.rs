//! Seeded trials of the receivers for NB-IoT and the wake-up signals. The test suite runs a few of each.

use std::f64::consts::TAU;

use fastrand::Rng;
use lteflow::analysis::Scanner;
use lteflow::blocks::{
    ChannelSettings, DataEntry, FadingProfile, PrsReceiver, PrsReceiverSettings, QamSettings, WusDetector,
    WusDetectorSettings, WusReport,
};
use lteflow::signals::{Crs, Mwus, NbSyncSignals, Npbch, Nprs, Nrs, Nwus, WusGroup};
use lteflow::{Cell, CellSettings, CellSignal, Chain, NbIotMode, Result, SignalSettings, Subframe};

use super::trials::{arriving, noisy, within};

const RATE: f64 = 1.92e6;

fn standalone(rng: &mut Rng) -> CellSettings {
    CellSettings::default().id(rng.usize(..504)).nbiot(NbIotMode::Standalone)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Right,
    Missed,
    Wrong,
}

/// 640 ms of a standalone anchor from a random time, within ±25 kHz and ±50 ppm.
#[derive(Clone, Copy)]
pub(crate) struct Anchor {
    pub(crate) ports: usize,
    pub(crate) profile: FadingProfile,
}

impl Anchor {
    /// Whether a scan gives its identity, its frame and its MIB-NB.
    pub(crate) fn scan(self, snr_db: f64, seed: u64) -> Result<Verdict> {
        let rng = &mut Rng::with_seed(seed);
        let (cell, tag) = (Cell::new(standalone(rng).nrs_ports(self.ports))?, rng.u32(..32));
        let chain = Chain::new(&cell).signal(NbSyncSignals::default()).signal(Nrs::default());
        let (sfn, skipped) = (rng.usize(..1023), rng.usize(100..19_100));
        let air = ChannelSettings::default().gain_db(snr_db).cfo_hz(within(25e3, rng)).clock_ppm(within(50.0, rng));
        let air = air.profile(self.profile).seed(rng.u64(..));
        let (samples, waveform) =
            arriving(chain.signal(Npbch::default().value_tag(tag)), Subframe::new(sfn, 0), 651, &air)?;
        let mut scanner = Scanner::new(RATE)?.without_lte();
        scanner.push(&noisy(&samples[skipped..][..640 * 1920], &waveform, rng)?);
        Ok(match scanner.finish_all().nbiot_cells.as_slice() {
            [] => Verdict::Missed,
            [found] if found.id != cell.id() || found.frame_start.abs_diff((19_200 - skipped) as u64) > 10 => {
                Verdict::Wrong
            }
            [found] if found.mib.is_none() => Verdict::Missed,
            [found]
                if (found.sfn, found.value_tag, found.nrs_ports) == (Some(sfn + 1), Some(tag), Some(self.ports)) =>
            {
                Verdict::Right
            }
            _ => Verdict::Wrong,
        })
    }
}

/// A wake-up signal every 320 ms: the NWUS of a standalone carrier, or the MWUS of a cell of 6 PRBs.
#[derive(Clone, Copy)]
pub(crate) struct WakeUp {
    pub(crate) is_nbiot: bool,
    pub(crate) duration: usize,
}

impl WakeUp {
    /// The signal, and a chain that sends it with its cell's reference signal.
    fn sent(self, group: Option<WusGroup>, rng: &mut Rng) -> Result<(CellSignal, Chain)> {
        let cell =
            Cell::new(if self.is_nbiot { standalone(rng) } else { CellSettings::default().id(rng.usize(..504)) })?;
        // No burst has the first subframe of a frame, in which these cells would drop it.
        let (occasion, duration, chain) = (41 + self.duration, self.duration, Chain::new(&cell));
        Ok(if self.is_nbiot {
            let nwus = Nwus::default().paging_occasion(occasion).duration(duration).group(group);
            (nwus.on(&cell)?, chain.signal(Nrs::default()).signal(nwus))
        } else {
            let mwus = Mwus::default().paging_occasion(occasion).duration(duration).group(group);
            (mwus.on(&cell)?, chain.signal(Crs::default()).signal(mwus))
        })
    }

    fn detect(
        signal: &CellSignal,
        chain: Chain,
        start: Subframe,
        subframes: usize,
        air: &ChannelSettings,
        rng: &mut Rng,
    ) -> Result<Vec<WusReport>> {
        let (samples, waveform) = arriving(chain, start, subframes, air)?;
        WusDetector::new(&WusDetectorSettings::default(), signal, &waveform)?.measure(&noisy(&samples, &waveform, rng)?)
    }

    /// Whether the burst of a random group and paging occasion, within ±500 Hz, is reported within 4 µs and with its group.
    pub(crate) fn find(self, snr_db: f64, seed: u64) -> Result<Verdict> {
        let rng = &mut Rng::with_seed(seed);
        let groups: Vec<_> = (0..8).map(WusGroup::Number).chain([WusGroup::Common]).map(Some).chain([None]).collect();
        let group = groups[rng.usize(..groups.len())];
        let ((signal, chain), start) = (self.sent(group, rng)?, Subframe::new(32 * rng.usize(..32), 1));
        let air = ChannelSettings::default().delay_ns(1e6 * rng.f64()).gain_db(snr_db).cfo_hz(within(500.0, rng));
        Ok(match Self::detect(&signal, chain, start, self.duration + 1, &air, rng)?.as_slice() {
            [] => Verdict::Missed,
            [report] if report.group == group && (report.sample as f64 / RATE * 1e9 - air.delay_ns).abs() < 4e3 => {
                Verdict::Right
            }
            _ => Verdict::Wrong,
        })
    }

    /// The bursts that are reported in so many subframes of an LTE cell that is full of data at this level.
    pub(crate) fn false_alarms(self, level_db: f64, subframes: usize, seed: u64) -> Result<usize> {
        let rng = &mut Rng::with_seed(seed);
        let ((signal, _), qam) = (self.sent(None, rng)?, QamSettings::default().seed(rng.u32(..1 << 31)));
        let chain = Chain::new(&Cell::default()).signal(Crs::default()).data(qam, DataEntry::default());
        let air = ChannelSettings::default().gain_db(level_db);
        Ok(Self::detect(&signal, chain, Subframe::default(), subframes, &air, rng)?.len())
    }
}

/// One occasion of a standalone NPRS of part B, within ±2 µs and ±300 Hz.
#[derive(Clone, Copy)]
pub(crate) struct NprsOccasion {
    pub(crate) duration: usize,
    pub(crate) snr_db: f64,
}

impl NprsOccasion {
    /// The error of its time in ns, if it is detected, and the Cramér-Rao bound on that error's standard deviation.
    pub(crate) fn error_ns(self, seed: u64) -> Result<(Option<f64>, f64)> {
        let rng = &mut Rng::with_seed(seed);
        let (cell, nprs, start) =
            (Cell::new(standalone(rng))?, Nprs::default().duration(self.duration), Subframe::default());
        let air = ChannelSettings::default().delay_ns(within(2e3, rng)).gain_db(self.snr_db).cfo_hz(within(300.0, rng));
        let chain = Chain::new(&cell).signal(nprs.clone());

        let (mut renderer, mut frequencies) = (chain.clone().renderer()?, Vec::new());
        for _ in 0..self.duration {
            frequencies
                .extend(renderer.next_subframe()?.grid().elements().map(|element| TAU * 15e3 * element.k as f64));
        }
        let mean = frequencies.iter().sum::<f64>() / frequencies.len() as f64;
        let information =
            2.0 * 10f64.powf(self.snr_db / 10.0) * frequencies.iter().map(|own| (own - mean).powi(2)).sum::<f64>();

        let (samples, waveform) = arriving(chain, start, self.duration, &air)?;
        let inputs = std::slice::from_ref(&waveform);
        let receiver = PrsReceiver::for_signal(&PrsReceiverSettings::default(), &nprs.on(&cell)?, inputs, start)?;
        let toa = receiver.measure(&noisy(&samples, &waveform, rng)?)?[0].toa_ns;
        Ok((toa.map(|toa| toa - air.delay_ns), 1e9 / information.sqrt()))
    }

    /// The share of trials in which it is detected, the RMS error of those, and the RMS bound.
    pub(crate) fn statistics(self, trials: u64) -> Result<[f64; 3]> {
        let results = (0..trials).map(|seed| self.error_ns(seed)).collect::<Result<Vec<_>>>()?;
        let rms = |values: &[f64]| (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt();
        let errors: Vec<f64> = results.iter().filter_map(|(error, _)| *error).collect();
        let bounds: Vec<f64> = results.iter().map(|(_, bound)| *bound).collect();
        Ok([errors.len() as f64 / trials as f64, rms(&errors), rms(&bounds)])
    }
}
