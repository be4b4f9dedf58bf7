//! Recordings in the file system.

use std::ops::Range;

use num_complex::Complex32;

use crate::error::{Error, Result, require};
use crate::graph::Graph;
use crate::io::recording::dataset::{Dataset, FileSourceSettings};
use crate::io::recording::reader::Reader;
use crate::io::recording::shown;
use crate::rx::cell_search::{FoundCell, OnFirst, Scan, ScanBand, Scanner};
use crate::rx::compare::{Analysis, Samples, analyze};
use crate::rx::transmitter::TransmitterAnalyzer;
use crate::rx::transmitter::report::TransmitterReport;
use crate::rx::transmitter::settings::TransmitterTest;
use crate::text::count;

/// The most samples, over all channels, that are buffered from a pipe.
const MAX_PIPE_SAMPLES: u64 = 1 << 24;

/// A recording whose sample rate is known.
struct Opened {
    reader: Reader,
    channels: usize,
    rate: f64,
    frequency: Option<f64>,
    skip: u64,
}

fn open(settings: &FileSourceSettings) -> Result<Opened> {
    require!(!settings.repeat, "repeat", "is for flowgraphs only");
    let dataset = Dataset::describe(settings)?;
    let mut reader = Reader::open(&dataset, Default::default())?;
    let rate = dataset.sample_rate.ok_or_else(|| {
        Error::setting(
            "sample_rate",
            format!("is needed, since nothing tells the sample rate of {}", shown(&dataset.path)),
        )
    })?;
    reader.seek(settings.skip)?;
    Ok(Opened { reader, channels: dataset.channels, rate, frequency: dataset.frequency, skip: settings.skip })
}

fn open_channel(settings: &FileSourceSettings, channel: usize) -> Result<Opened> {
    let file = open(settings)?;
    require!(
        channel < file.channels,
        "channel",
        "is {channel}, but the recording has {}, counted from 0",
        count(file.channels, "channel")
    );
    Ok(file)
}

/// Gathers one of the interleaved channels at the start of `frames`.
fn one_channel(frames: &mut [Complex32], channel: usize, channels: usize) -> &[Complex32] {
    let count = frames.len() / channels;
    if channels > 1 {
        (0..count).for_each(|n| frames[n] = frames[n * channels + channel]);
    }
    &frames[..count]
}

/// A recording's rate, and a function that gives so many more samples of one channel, or fewer at the end.
pub(super) fn read_in_pieces(
    recording: &FileSourceSettings,
    channel: usize,
) -> Result<(f64, impl FnMut(usize) -> Result<Vec<Complex32>> + use<>)> {
    let (mut file, mut done) = (open_channel(recording, channel)?, 0);
    Ok((file.rate, move |count: usize| {
        let mut piece = Vec::new();
        file.read(done..done + count as u64, channel, std::slice::from_mut(&mut piece))?;
        done += piece.len() as u64;
        Ok(piece)
    }))
}

/// The cells in one channel of a recording, strongest first. It reads only as much as [`Scanner`] needs.
///
/// Samples are counted from the end of `skip`.
pub fn scan_file(recording: &FileSourceSettings, channel: usize) -> Result<Vec<FoundCell>> {
    scan_file_in(recording, channel, ScanBand::default())
}

/// [`scan_file`] for other carrier frequencies than those near the centre.
pub fn scan_file_in(recording: &FileSourceSettings, channel: usize, band: ScanBand) -> Result<Vec<FoundCell>> {
    Ok(scan_file_all(recording, channel, band, None)?.cells)
}

/// [`scan_file_in`] with the NB-IoT cells too. `nbiot_hz` is that of [`Scanner::with_nbiot_at`].
pub fn scan_file_all(
    recording: &FileSourceSettings,
    channel: usize,
    band: ScanBand,
    nbiot_hz: Option<f64>,
) -> Result<Scan> {
    scan_file_telling(recording, channel, band, nbiot_hz, &mut |_| {})
}

/// [`scan_file_all`], which names the first cell as soon as it is found.
pub(crate) fn scan_file_telling(
    recording: &FileSourceSettings,
    channel: usize,
    band: ScanBand,
    nbiot_hz: Option<f64>,
    on_first: OnFirst,
) -> Result<Scan> {
    let Opened { mut reader, channels, rate, skip, .. } = open_channel(recording, channel)?;
    let (mut scanner, mut samples) = (Scanner::with_band(rate, band)?, Vec::new());
    if let Some(hz) = nbiot_hz {
        scanner = scanner.with_nbiot_at(hz)?;
    }
    while let Some(next) = scanner.skip_ahead()
        && reader.advance(skip + next)?
        && reader.read(u64::MAX, &mut samples)? > 0
    {
        scanner.push_telling(one_channel(&mut samples, channel, channels), on_first);
    }
    Ok(scanner.finish_telling(on_first))
}

/// [`analyze`](super::analyze) for a recording of any length. Of a pipe it takes the first 2^24 samples.
///
/// Samples are counted from the end of `skip`.
pub fn analyze_file(graph: &Graph, recording: &FileSourceSettings) -> Result<Analysis> {
    analyze_file_at(graph, recording, 0.0)
}

/// [`analyze_file`] for a flowgraph whose centre lies about `offset_hz` above the recording's, to within 52 kHz.
pub fn analyze_file_at(graph: &Graph, recording: &FileSourceSettings, offset_hz: f64) -> Result<Analysis> {
    let (transmitters, length) = (graph.transmitters()?, graph.span().length());
    let mut file = open(recording)?;
    let rate = file.rate;
    if file.reader.len().is_some() {
        return analyze(&transmitters, length, &mut file, rate, offset_hz);
    }
    let mut held = vec![Vec::new(); file.channels];
    file.read(0..MAX_PIPE_SAMPLES / file.channels as u64, 0, &mut held)?;
    analyze(&transmitters, length, &mut held.iter().map(Vec::as_slice).collect::<Vec<_>>().as_slice(), rate, offset_hz)
}

impl Samples for Opened {
    fn channels(&self) -> usize {
        self.channels
    }

    fn len(&self) -> u64 {
        self.reader.len().map_or(0, |len| len - self.skip)
    }

    fn read(&mut self, mut range: Range<u64>, first_channel: usize, out: &mut [Vec<Complex32>]) -> Result<()> {
        let mut samples = Vec::new();
        while !range.is_empty()
            && self.reader.advance(self.skip + range.start)?
            && let count @ 1.. = self.reader.read(range.end - range.start, &mut samples)?
        {
            for (out, channel) in out.iter_mut().zip(first_channel..) {
                out.extend(samples[channel..].iter().step_by(self.channels));
            }
            range.start += count as u64;
        }
        Ok(())
    }
}

/// [`TransmitterAnalyzer`] on one channel of a recording of any length, or on at most so many `samples` of it.
///
/// Samples are counted from the end of `skip`.
pub fn measure_transmitter_file(
    test: &TransmitterTest,
    recording: &FileSourceSettings,
    channel: usize,
    samples: Option<u64>,
) -> Result<TransmitterReport> {
    let Opened { mut reader, channels, rate, frequency, .. } = open_channel(recording, channel)?;
    // A baseband recording names 0 Hz.
    let frequency = test.frequency.or(frequency.filter(|&hertz| hertz >= 1.0));
    let mut analyzer = TransmitterAnalyzer::new(&TransmitterTest { frequency, ..test.clone() }, rate)?;
    let (mut left, mut frames) = (samples.unwrap_or(u64::MAX), Vec::new());
    while let count @ 1.. = reader.read(left, &mut frames)? {
        analyzer.push(one_channel(&mut frames, channel, channels))?;
        left -= count as u64;
    }
    Ok(analyzer.finish())
}
