//! Where each CSI-RS configuration lies (tables 6.10.5.2-1 and -2).

use crate::error::{Result, require};
use crate::phy::cell::{Cell, CyclicPrefix, Duplex, Link};
use crate::phy::time::Subframe;

type Symbols = [usize; 2];

/// (configurations, k' of each, most ports, l in a downlink subframe, l in DwPTS).
type Row = (&'static [usize], &'static [usize], usize, Symbols, Option<Symbols>);

#[rustfmt::skip]
const NORMAL: [Row; 15] = [
    (&[0],                      &[9],                8, [5, 6],   Some([5, 6])),
    (&[1, 3],                   &[11, 7],            8, [9, 10],  Some([5, 6])),
    (&[2],                      &[9],                8, [9, 10],  Some([9, 10])),
    (&[4],                      &[9],                8, [12, 13], None),
    (&[5],                      &[8],                4, [5, 6],   Some([5, 6])),
    (&[6, 8],                   &[10, 6],            4, [9, 10],  Some([5, 6])),
    (&[7],                      &[8],                4, [9, 10],  Some([9, 10])),
    (&[9],                      &[8],                4, [12, 13], None),
    (&[10, 11],                 &[3, 2],             2, [5, 6],   Some([5, 6])),
    (&[12, 13, 16, 17],         &[5, 4, 1, 0],       2, [9, 10],  Some([5, 6])),
    (&[14, 15],                 &[3, 2],             2, [9, 10],  Some([9, 10])),
    (&[18, 19],                 &[3, 2],             2, [12, 13], None),
    (&[20, 21, 22],             &[11, 9, 7],         8, [8, 10],  None),
    (&[23, 24, 25],             &[10, 8, 6],         4, [8, 10],  None),
    (&[26, 27, 28, 29, 30, 31], &[5, 4, 3, 2, 1, 0], 2, [8, 10],  None),
];

#[rustfmt::skip]
const EXTENDED: [Row; 9] = [
    (&[0, 1],                   &[11, 9],            8, [4, 5],   Some([4, 5])),
    (&[2, 3],                   &[10, 9],            8, [10, 11], None),
    (&[4, 5],                   &[5, 3],             4, [4, 5],   Some([4, 5])),
    (&[6, 7],                   &[4, 3],             4, [10, 11], None),
    (&[8, 9, 10, 11],           &[8, 6, 2, 0],       2, [4, 5],   Some([4, 5])),
    (&[12, 13, 14, 15],         &[7, 6, 1, 0],       2, [10, 11], None),
    (&[16, 17, 18],             &[11, 10, 9],        8, [7, 8],   Some([7, 8])),
    (&[19, 20, 21],             &[5, 4, 3],          4, [7, 8],   Some([7, 8])),
    (&[22, 23, 24, 25, 26, 27], &[8, 7, 6, 2, 1, 0], 2, [7, 8],   Some([7, 8])),
];

pub(super) struct Config {
    number: usize,
    /// k', its highest subcarrier in a PRB.
    pub(super) k: usize,
    symbols: Symbols,
    dwpts_symbols: Option<Symbols>,
}

impl Config {
    /// Configuration `number`, which `key` asked for, as a resource of `ports` out of `all_ports`.
    pub(super) fn new(cell: &Cell, key: &str, number: usize, ports: usize, all_ports: usize) -> Result<Self> {
        let (table, first_tdd_only): (&[Row], _) = match cell.cp() {
            CyclicPrefix::Normal => (&NORMAL, 20),
            CyclicPrefix::Extended => (&EXTENDED, 16),
        };
        let found = table.iter().find_map(|row| Some((row, row.0.iter().position(|&listed| listed == number)?)));
        let Some((&(_, subcarriers, most_ports, symbols, dwpts_symbols), position)) = found else {
            let fault = format!("names configuration {number}, which the extended prefix does not have");
            return Err(crate::error::Error::setting(key, fault).allowing("0 to 27"));
        };
        require!(
            ports <= most_ports,
            key,
            "names configuration {number}, which has at most {most_ports} ports, not {ports}"
        );
        if number >= first_tdd_only {
            require!(cell.duplex() == Duplex::Tdd, key, "names configuration {number}, which only TDD has");
            require!(cell.crs_ports() <= 2, key, "names configuration {number}, which cannot go with four CRS ports");
            require!(all_ports <= 8, key, "names configuration {number}, which cannot be joined to more than 8 ports");
        }
        Ok(Self { number, k: subcarriers[position], symbols, dwpts_symbols })
    }

    /// Its two symbols in subframe `t`, unless it is left out there.
    pub(super) fn symbols(&self, cell: &Cell, t: Subframe) -> Option<Symbols> {
        let symbols = if cell.is_special(t) {
            // In these special subframes the UE-specific RS moves to symbols 5 and 6.
            let is_crowded =
                cell.cp() == CyclicPrefix::Normal && matches!(cell.settings().special_subframe, 1 | 2 | 6 | 7);
            self.dwpts_symbols.filter(|_| !is_crowded || matches!(self.number, 0 | 5 | 10 | 11))?
        } else {
            self.symbols
        };
        let is_free = |l: &usize| cell.symbols_of(Link::Downlink, t).contains(l) && !cell.is_centre_symbol(t, *l);
        symbols.iter().all(is_free).then_some(symbols)
    }
}
