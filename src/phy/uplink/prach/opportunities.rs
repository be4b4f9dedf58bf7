//! When and where a preamble may be sent (5.7.1).

use crate::error::{Error, Result, require};
use crate::phy::cell::{Cell, Duplex, Link};
use crate::phy::time::Subframe;
use crate::text::{csv_rows, either};

/// Subframes after which every configuration repeats.
pub(crate) const PERIOD: usize = 20;

/// Table 5.7.1-2, which each format goes through: the subframes, and whether only in even frames.
#[rustfmt::skip]
const FDD: [(&[usize], bool); 16] = [
    (&[1], true), (&[4], true), (&[7], true), (&[1], false), (&[4], false), (&[7], false),
    (&[1, 6], false), (&[2, 7], false), (&[3, 8], false), (&[1, 4, 7], false), (&[2, 5, 8], false), (&[3, 6, 9], false),
    (&[0, 2, 4, 6, 8], false), (&[1, 3, 5, 7, 9], false), (&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9], false), (&[9], true),
];

/// The keys that place a preamble.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    pub(super) config_index: usize,
    pub(super) freq_offset: usize,
    pub(super) freq_index: usize,
}

/// For each subframe of the period, the first PRB of a preamble that starts in it.
pub(super) type Opportunities = [Option<usize>; PERIOD];

impl Placement {
    pub(super) fn format(self, cell: &Cell) -> usize {
        match cell.duplex() {
            Duplex::Fdd => self.config_index / 16,
            Duplex::Tdd => [20, 30, 40, 48].into_iter().filter(|&first| self.config_index >= first).count(),
        }
    }

    pub(super) fn opportunities(self, cell: &Cell) -> Result<Opportunities> {
        if cell.duplex() == Duplex::Tdd {
            return self.in_tdd(cell);
        }
        let Self { config_index, freq_index, .. } = self;
        require!(
            !matches!(config_index, 30 | 46 | 60..=62),
            "config_index",
            "is {config_index}, which FDD does not have"
        );
        require!(freq_index == 0, "freq_index", "is for TDD only");
        let ((subframes, is_even_only), prb) = (FDD[config_index % 16], self.first_prb(cell)?);
        Ok(std::array::from_fn(|t| (subframes.contains(&(t % 10)) && (t < 10 || !is_even_only)).then_some(prb)))
    }

    /// n_PRB^RA of formats 0 to 3.
    fn first_prb(self, cell: &Cell) -> Result<usize> {
        let (offset, step) = (self.freq_offset, 6 * (self.freq_index / 2));
        let room = cell.n_prb().checked_sub(6 + step).ok_or_else(|| self.outside(cell))?;
        require!(offset <= room, "freq_offset", "is {offset}, which puts the preamble's 6 PRBs outside the cell's {}", cell.n_prb(); "0 to {room}");
        Ok(if self.freq_index.is_multiple_of(2) { offset + step } else { room - offset })
    }

    fn outside(self, cell: &Cell) -> Error {
        let (index, n_prb) = (self.freq_index, cell.n_prb());
        Error::setting("freq_index", format!("is {index}, which puts the preamble's 6 PRBs outside the cell's {n_prb}"))
    }

    /// Table 5.7.1-4. Each entry has the digits f_RA, t^(0), t^(1) and t^(2).
    fn in_tdd(self, cell: &Cell) -> Result<Opportunities> {
        let (Self { config_index, freq_index, .. }, tdd_config) = (self, cell.settings().tdd_config);
        let row = csv_rows(include_str!("tdd.csv")).find(|row| row("config_index").parse() == Ok(config_index));
        let digits = |entry: &str| std::array::from_fn(|n| usize::from(entry.as_bytes()[n].saturating_sub(b'0')));
        let entries: Vec<[usize; 4]> =
            row.map_or("", |row| row(&tdd_config.to_string())).split_whitespace().map(digits).collect();
        let Some(highest) = entries.iter().map(|entry| entry[0]).max() else {
            return Err(Error::setting(
                "config_index",
                format!("is {config_index}, which `tdd_config` {tdd_config} does not have"),
            ));
        };
        require!(freq_index <= highest, "freq_index", "is {freq_index}, which this configuration does not have"; "{}", either(0..=highest));
        let (is_short, uppts) = (self.format(cell) == 4, cell.symbols_of(Link::Uplink, Subframe::at(1)).len());
        require!(
            !is_short || uppts == 2,
            "config_index",
            "is {config_index}, but format 4 needs a `special_subframe` with an UpPTS of 2 symbols, not {uppts}"
        );
        let mut opportunities = [None; PERIOD];
        for &[_, frames, half, subframe] in entries.iter().filter(|entry| entry[0] == freq_index) {
            for frame in (0..2).filter(|frame| frames == 0 || frames == frame + 1) {
                let (index, prb) = if is_short {
                    let from_top = cell.n_prb().checked_sub(6 * (freq_index + 1)).ok_or_else(|| self.outside(cell))?;
                    let turns = if cell.is_special(Subframe::at(6)) { half } else { frame + half };
                    (1, if turns % 2 == 0 { 6 * freq_index } else { from_top })
                } else {
                    (2 + subframe, self.first_prb(cell)?)
                };
                opportunities[10 * frame + 5 * half + index] = Some(prb);
            }
        }
        Ok(opportunities)
    }
}
