//! The kinds of burst that a search looks for.

use super::band::{Band, Content};
use super::scorer::Lane;
use crate::error::Result;
use crate::phy::element::{Elements, runs};
use crate::phy::format::GridFormat;
use crate::phy::signal::CellSignal;
use crate::phy::time::Subframe;

/// The sequence of subframes in one kind of burst.
#[derive(PartialEq)]
pub(super) struct Pattern {
    pub(super) subframes: Vec<Sent>,
    pub(super) aliases: Vec<Alias>,
}

/// A subframe of a burst that is not dropped.
#[derive(PartialEq)]
pub(super) struct Sent {
    /// The samples from the burst's start to it.
    pub(super) start: usize,
    pub(super) template: usize,
    pub(super) port: usize,
}

/// Another pattern, and the samples later and the hertz higher at which it looks much the same.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Alias {
    pub(super) pattern: usize,
    pub(super) delay: f64,
    pub(super) hz: f64,
}

/// Every kind of burst of one signal.
pub(super) struct Patterns {
    pub(super) band: Band,
    pub(super) format: GridFormat,
    /// The middle of the band from the carrier, and how much of that starts its phase afresh in each symbol. Both are
    /// in subcarrier spacings.
    pub(super) centre: f64,
    pub(super) restart: f64,
    /// Whether patterns have kinds of subframe in common. If not, each one's scores are added up as they are made.
    pub(super) shares_subframes: bool,
    pub(super) list: Vec<Pattern>,
    pub(super) contents: Vec<Content>,
}

impl Patterns {
    /// The first `most` of a burst's subframes that the signal sends. Their times count on across the wrap.
    pub(super) fn read(&mut self, signal: &CellSignal, burst: &[usize], most: usize) -> Result<Vec<Sent>> {
        let (mut subframes, mut scratch) = (Vec::new(), Elements::default());
        for &t in burst {
            signal.emit(Subframe::at(t), &mut scratch)?;
            let Some(port) = runs(scratch.items()).next().map(|run| run.port.into()) else { continue };
            let sent = runs(scratch.items()).flat_map(|run| run.iter().map(|(k, value)| (run.comb.l.into(), k, value)));
            let content: Content = sent.collect();
            let known = self.contents.iter().take_while(|_| self.shares_subframes).position(|own| *own == content);
            let template = known.unwrap_or(self.contents.len());
            self.contents.extend(known.is_none().then_some(content));
            subframes.push(Sent { start: (t - burst[0]) * self.band.subframe(), template, port });
            if subframes.len() == most {
                break;
            }
        }
        Ok(subframes)
    }

    /// The samples of each kind of subframe, with `centre` moved to 0.
    pub(super) fn templates(&self) -> Vec<Vec<num_complex::Complex32>> {
        let shapes = self.format.shapes(self.format.start(), 2048);
        self.band.templates(&self.contents, shapes, |k| self.format.frequency(k) - self.centre, self.restart)
    }

    /// Where the scores of each of those go.
    pub(super) fn lanes(&self) -> Vec<Lane> {
        if self.shares_subframes {
            return (0..self.contents.len()).map(|index| Lane { index, lead: 0 }).collect();
        }
        let patterns = self.list.iter().enumerate();
        patterns
            .flat_map(|(index, own)| own.subframes.iter().map(move |sent| Lane { index, lead: sent.start }))
            .collect()
    }

    /// The lanes that add up to a pattern's score, each with the samples from the burst's start to its part.
    pub(super) fn terms(&self, pattern: usize) -> Vec<(usize, usize)> {
        match self.shares_subframes {
            true => self.list[pattern].subframes.iter().map(|sent| (sent.template, sent.start)).collect(),
            false => vec![(pattern, 0)],
        }
    }
}
