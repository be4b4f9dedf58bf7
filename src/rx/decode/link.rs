//! Testing a link: decoding the user data that a mapper sends from a recording, and counting its errors.

use std::collections::BTreeMap;
use std::ops::Range;

use num_complex::Complex32;

use super::blocks::{BlockCounts, Codeword, Processes};
use super::channel::{Pilot, Received};
use super::demodulator::{Demodulator, Timing};
use super::shared_channel;
use super::uplink::BaseStation;
use super::uplink::control::ControlCounts;
use crate::dsp::statistics::median;
use crate::error::Result;
use crate::phy::cell::Link;
use crate::phy::downlink::crs::Crs;
use crate::phy::element::Elements;
use crate::phy::mapper::{Mapper, SentChannel};
use crate::phy::request::Scheme;
use crate::phy::signal::SignalSettings;
use crate::phy::time::CYCLE;

/// How far the clock error may move a subcarrier, in spacings: its interference is then 50 dB down.
const CLOCK_TOLERANCE: f64 = 0.002;
/// The subframes on either side of a measured timing for which it holds. Beyond them the pilots are tracked.
const MEASURED: f64 = 5.0;

/// A part of a recording in which no samples were lost.
pub(crate) struct Stretch {
    pub(crate) samples: Range<u64>,
    /// Times in subframes from the flowgraph's start, in order, each with the timing of a subframe that began then.
    pub(crate) timings: Vec<(f64, Timing)>,
}

/// The test of one mapper's user data, over at most one cycle of the frame number.
pub(crate) struct LinkTest<'a> {
    at_start: &'a Mapper,
    /// The flowgraph's length, and the recorded subframes that may still be decoded.
    length: u64,
    left: usize,
    rate: f64,
    /// One for each channel of the recording.
    demodulators: Vec<Demodulator>,
    station: BaseStation,
    /// By the mapper's input.
    counts: BTreeMap<usize, BlockCounts>,
}

impl<'a> LinkTest<'a> {
    pub(crate) fn new(at_start: &'a Mapper, length: u64, rate: f64) -> Self {
        Self {
            at_start,
            length,
            left: CYCLE,
            rate,
            demodulators: Vec::new(),
            station: BaseStation::default(),
            counts: BTreeMap::new(),
        }
    }

    /// The counts of transport blocks and of control information, by the mapper's input.
    pub(crate) fn finish(self) -> (BTreeMap<usize, BlockCounts>, BTreeMap<usize, ControlCounts>) {
        (self.counts, self.station.control.into_iter().map(|(input, tally)| (input, tally.counts())).collect())
    }

    /// Decodes the subframes that lie wholly within a stretch. `read` gives some samples of each channel.
    pub(crate) fn decode(
        &mut self,
        stretch: &Stretch,
        mut read: impl FnMut(Range<i64>) -> Result<Vec<Vec<Complex32>>>,
    ) -> Result<()> {
        let Some(&(time, first)) = stretch.timings.first() else { return Ok(()) };
        let (mut mapper, mut elements, mut timing) =
            (self.at_start.clone(), Elements::default(), first.later(-time - 1.0));
        let mut ues = BTreeMap::<usize, Processes>::new();
        let line = stretch.line().filter(|_| mapper.has_sub_prb_data());
        for index in 0..self.length {
            timing = stretch.measured(index).unwrap_or(timing.later(1.0));
            let steady = line.map(|line| line.later(index as f64));
            if timing.start > stretch.samples.end as f64 || self.left == 0 {
                break;
            }
            // Two or three subcarriers tell the time only to some microseconds.
            let is_recorded = match steady {
                Some(steady) => steady
                    .later(0.03)
                    .is_within(stretch.samples.start..stretch.samples.end + (0.06 * steady.period) as u64),
                None => timing.is_within(stretch.samples.clone()),
            };
            // A payload file moves on with every subframe.
            if is_recorded || !mapper.feeds().is_empty() {
                mapper.plan_alone(&mut elements)?;
            }
            if is_recorded {
                self.left -= 1;
                match mapper.format().link() {
                    Link::Downlink => self.decode_subframe(&mapper, &mut timing, &mut read, &mut ues)?,
                    Link::Uplink => self.decode_uplink(&mapper, (&mut timing, steady), &mut read, &mut ues)?,
                }
            }
            mapper.advance();
        }
        self.station.finish(&mut ues)?;
        ues.into_iter().for_each(|(input, ue)| ue.add_to(self.counts.entry(input).or_default()));
        Ok(())
    }

    /// A sub-PRB PUSCH is read at the `steady` timing, so that its pilots can be averaged over many subframes.
    fn decode_uplink(
        &mut self,
        mapper: &Mapper,
        (timing, steady): (&mut Timing, Option<Timing>),
        read: &mut impl FnMut(Range<i64>) -> Result<Vec<Vec<Complex32>>>,
        ues: &mut BTreeMap<usize, Processes>,
    ) -> Result<()> {
        let (cell, rate) = (mapper.format().cell(), self.rate);
        let mut grids = |timing: Timing| -> Result<Vec<_>> {
            let samples = read(timing.samples())?;
            self.demodulators
                .resize_with(samples.len(), || Demodulator::of_link(cell, Link::Uplink, rate, CLOCK_TOLERANCE));
            Ok(self.demodulators.iter_mut().zip(samples).map(|(own, samples)| own.grid(samples, timing)).collect())
        };
        let (narrow, whole): (Vec<_>, Vec<_>) =
            mapper.uplink_data().partition(|sent| sent.pusch.assignment.part.is_some());
        if let Some(steady) = steady.filter(|_| !narrow.is_empty()) {
            self.station.keep_sub_prb(mapper, narrow, &grids(steady)?);
        }
        if whole.is_empty() && mapper.uplink_control().is_empty() {
            return Ok(());
        }
        self.station.receive(mapper, &whole, &grids(*timing)?, timing, ues)
    }

    fn decode_subframe(
        &mut self,
        mapper: &Mapper,
        timing: &mut Timing,
        read: &mut impl FnMut(Range<i64>) -> Result<Vec<Vec<Complex32>>>,
        ues: &mut BTreeMap<usize, Processes>,
    ) -> Result<()> {
        let channels: Vec<_> =
            mapper.user_data().filter_map(|channel| Some((pilots(mapper, &channel)?, channel))).collect();
        if channels.is_empty() {
            return Ok(());
        }
        let (cell, samples) = (mapper.format().cell(), read(timing.samples())?);
        self.demodulators.resize_with(samples.len(), || Demodulator::new(cell, self.rate, CLOCK_TOLERANCE));
        let grids: Vec<_> =
            self.demodulators.iter_mut().zip(samples).map(|(own, samples)| own.grid(samples, *timing)).collect();
        // Channels that follow each other on the CRS share its estimate.
        for (number, alike) in channels.chunk_by(|one, next| one.0 == next.0).enumerate() {
            let antennas: Vec<_> =
                grids.iter().filter_map(|grid| Received::new(cell, grid.clone(), &alike[0].0)).collect();
            if number == 0 {
                Received::track(&antennas, timing, 0.2);
            }
            for (_, channel) in alike {
                let codewords = shared_channel::user_data(cell, channel, &antennas)?;
                receive(ues.entry(channel.input).or_default(), channel, &codewords)?;
            }
        }
        Ok(())
    }
}

/// The reference signal of each port that a channel is demodulated by. None if it has none, or is on ports 7 to 14.
fn pilots(mapper: &Mapper, channel: &SentChannel) -> Option<Vec<Vec<Pilot>>> {
    let (input, ports) = match channel.assignment.scheme {
        Scheme::Dedicated { first_port: 5, .. } => (channel.input, 5..6),
        Scheme::Dedicated { .. } => return None,
        _ => {
            let crs = mapper.format().signals().iter().position(|signal| signal.label() == Crs::LABEL)?;
            (crs, 0..mapper.format().cell().crs_ports())
        }
    };
    let of_port = |port| {
        let runs = mapper.runs_of(input).filter(|run| usize::from(run.port) == port);
        let mut pilots: Vec<_> =
            runs.flat_map(|run| run.iter().map(|(k, value)| Pilot { l: run.comb.l.into(), k, value })).collect();
        pilots.retain(|pilot| pilot.value != Complex32::ZERO);
        pilots.sort_by_key(|pilot| (pilot.l, pilot.k));
        pilots
    };
    Some(ports.map(of_port).collect())
}

impl Stretch {
    /// The measured timing that is nearest to a subframe, and its time.
    fn next_to(&self, subframe: u64) -> Option<&(f64, Timing)> {
        let middle = subframe as f64 + 0.5;
        let next = self.timings.partition_point(|(time, _)| *time < middle);
        let near = self.timings[next.saturating_sub(1)..].iter().take(2);
        near.min_by(|one, other| (one.0 - middle).abs().total_cmp(&(other.0 - middle).abs()))
    }

    /// The timing of a subframe by that one.
    pub(crate) fn nearest(&self, subframe: u64) -> Option<Timing> {
        self.next_to(subframe).map(|(time, timing)| timing.later(subframe as f64 - time))
    }

    /// The same, if it was measured near the subframe.
    fn measured(&self, subframe: u64) -> Option<Timing> {
        let is_near = (self.next_to(subframe)?.0 - subframe as f64 - 0.5).abs() <= MEASURED;
        self.nearest(subframe).filter(|_| is_near)
    }

    /// The timing of subframe 0, on one line through all that were measured. A slope within their scatter is left out.
    fn line(&self) -> Option<Timing> {
        let (first, count) = (self.timings.first()?.1, self.timings.len() as f64);
        let lags: Vec<[f64; 2]> =
            self.timings.iter().map(|(time, own)| [*time, own.start - time * first.period]).collect();
        let [middle, lag] = [0, 1].map(|axis| lags.iter().map(|point| point[axis]).sum::<f64>() / count);
        let moment = |times: i32| {
            lags.iter().map(|[time, own]| (time - middle).powi(times) * (own - lag).powi(2 - times)).sum::<f64>()
        };
        let is_clear = count > 3.0 && moment(1).powi(2) * (count + 7.0) > 9.0 * moment(0) * moment(2);
        let slope = if is_clear { moment(1) / moment(2) } else { 0.0 };
        let cfo_hz = median(self.timings.iter().map(|(_, own)| own.cfo_hz))?;
        Some(Timing { start: lag - slope * middle, period: first.period + slope, cfo_hz, ..first })
    }
}

fn receive(processes: &mut Processes, channel: &SentChannel, codewords: &[Codeword]) -> Result<()> {
    let (assignment, mut payload) = (&channel.assignment, &channel.payload[..]);
    for (q, (codeword, received)) in assignment.codewords().zip(codewords.chunks(1)).enumerate() {
        let (new, sent) =
            (assignment.is_new.then(|| codeword.code()).transpose()?, payload.split_off(..codeword.bytes));
        processes.receive((assignment.harq_process, q), new, sent.unwrap_or_default(), received)?;
    }
    Ok(())
}
