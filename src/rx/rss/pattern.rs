//! The patterns and templates of an RSS burst.

use num_complex::Complex32;

use super::downconverter::RATE;
use super::scorer::SUBFRAME;
use crate::dsp::math::phasor;
use crate::error::Result;
use crate::phy::cell::{Cell, Link};
use crate::phy::downlink::rss::{Rss, RssSignal};
use crate::phy::element::{Elements, runs};
use crate::phy::format::GridFormat;
use crate::phy::signal::SignalSettings;
use crate::phy::time::Subframe;
use crate::phy::waveform::SUBCARRIER_SPACING;

/// (l, k, value) of each element of a subframe, whatever its port.
type Content = Vec<(usize, usize, Complex32)>;

/// The sequence of subframes in one kind of burst.
#[derive(PartialEq)]
pub(super) struct Pattern {
    pub(super) si_unchanged: bool,
    pub(super) subframes: Vec<Sent>,
}

/// A subframe of a burst that is not dropped.
#[derive(PartialEq)]
pub(super) struct Sent {
    /// The samples from the burst's start to it.
    pub(super) start: usize,
    pub(super) template: usize,
    pub(super) port: usize,
}

/// Every kind of burst, for both values of the flag.
pub(super) struct Patterns {
    pub(super) patterns: Vec<Pattern>,
    /// The samples of each kind of subframe, with `centre` moved to 0.
    pub(super) templates: Vec<Vec<Complex32>>,
    /// The middle of the two PRBs, in Hz from the carrier.
    pub(super) centre: f64,
}

impl Patterns {
    pub(super) fn new(rss: &Rss, cell: &Cell) -> Result<Self> {
        // The detector has no prior timing, so the cell's offset from the flowgraph's clock is irrelevant.
        let cell = Cell::new(cell.settings().clone().subframe_offset(0))?;
        let format = GridFormat::new(&cell, Link::Downlink, Subframe::default());
        let (mut patterns, mut contents, mut scratch) = (Vec::new(), Vec::<Content>::new(), Elements::default());
        for si_unchanged in [false, true] {
            let settings = rss.clone().si_unchanged(si_unchanged).power_db(0.0);
            let signal = settings.on(&cell)?;
            for burst in RssSignal::new(&settings, &cell)?.bursts().take(signal.period().div_ceil(rss.period)) {
                let mut subframes = Vec::new();
                for &t in &burst {
                    signal.emit(Subframe::at(t), &mut scratch)?;
                    let sent = runs(scratch.items())
                        .flat_map(|run| run.iter().map(|(k, value)| (run.comb.l.into(), k, value)));
                    let content: Content = sent.collect();
                    if let Some(run) = runs(scratch.items()).next() {
                        let (start, port) = ((t - burst[0]) * SUBFRAME, run.port.into());
                        subframes.push(Sent { start, template: place(&mut contents, content), port });
                    }
                }
                if !subframes.is_empty() {
                    place(&mut patterns, Pattern { si_unchanged, subframes });
                }
            }
        }
        let centre = (format.frequency(12 * rss.prb_start) + format.frequency(12 * rss.prb_start + 23)) / 2.0;
        let templates = contents.iter().map(|content| template(content, &format, centre)).collect();
        Ok(Self { patterns, templates, centre: centre * SUBCARRIER_SPACING })
    }
}

/// The index of an item in a list, to which it is added if it is new.
fn place<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

/// A subframe's samples by the direct sum of TS 36.211 6.12, since a prefix is no whole number of samples at this rate.
fn template(content: &Content, format: &GridFormat, centre: f64) -> Vec<Complex32> {
    let per_symbol = RATE / SUBCARRIER_SPACING;
    let (mut samples, mut end) = (vec![Complex32::ZERO; SUBFRAME], 0.0);
    for (l, shape) in format.shapes(format.start(), 2048).enumerate() {
        let start: f64 = end;
        end += shape.len() as f64 / 2048.0;
        let within = (start * per_symbol).round() as usize..((end * per_symbol).round() as usize + 1).min(SUBFRAME);
        for &(_, k, value) in content.iter().filter(|element| element.0 == l) {
            for (sample, index) in samples[within.clone()].iter_mut().zip(within.clone()) {
                let time = index as f64 / per_symbol;
                // A sample at the edge is shared with the next symbol.
                let share = ((time - start).min(end - time) * per_symbol + 0.5).clamp(0.0, 1.0) as f32;
                *sample += value * share * phasor(format.frequency(k) * (time - end) - centre * time);
            }
        }
    }
    samples
}
