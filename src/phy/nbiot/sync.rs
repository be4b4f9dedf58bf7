//! Narrowband primary and secondary synchronization signals (10.2.7).

use num_complex::Complex32;

use super::carrier::{FIRST_PORT, FIRST_SYMBOL, NbCarrier};
use super::sequences::{LENGTH, zadoff_chu};
use crate::dsp::math::{hadamard, turn};
use crate::error::Result;
use crate::phy::cell::{Cell, Link};
use crate::phy::content::Content;
use crate::phy::element::Elements;
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::Subframe;

crate::signal_settings! {
    /// NPSS and NSSS, by which a receiver finds an NB-IoT anchor carrier.
    ///
    /// The NPSS has subframe 5, and the NSSS subframe 9 of even frames. In band they leave out the CRS's elements.
    ///
    /// ```
    /// use lteflow::{Cell, CellSettings, NbIotMode, SignalSettings, Subframe, signals::NbSyncSignals};
    ///
    /// let cell = Cell::new(CellSettings::default().nbiot(NbIotMode::Standalone))?;
    /// assert_eq!(NbSyncSignals::default().on(&cell)?.next_sent(Subframe::new(1, 6)), Some(Subframe::new(2, 5)));
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct NbSyncSignals {
        /// Send the same values on every NRS port instead of port 2000 alone.
        all_ports: bool = false;
    }
}

impl SignalSettings for NbSyncSignals {
    const TYPE: &'static str = "nb_sync_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "NPSS/NSSS";
    const CLAUSE: &'static str = "10.2.7";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        let carrier = NbCarrier::anchor_of(cell, Self::LABEL)?;
        Ok(NbSyncSignal {
            ports: if self.all_ports { carrier.ports } else { 1 },
            npss: npss(),
            nsss: std::array::from_fn(|shift| nsss(carrier.id, 2 * shift)),
            carrier,
        })
    }
}

struct NbSyncSignal {
    carrier: NbCarrier,
    ports: usize,
    npss: [[Complex32; 11]; 11],
    /// For each of the four cyclic shifts.
    nsss: [[Complex32; LENGTH]; 4],
}

impl Signal for NbSyncSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let symbols = match &self.carrier {
            carrier if carrier.has_npss(t) => self.npss.as_flattened().chunks(11),
            carrier if carrier.has_nsss(t) => self.nsss[t.sfn() / 2 % 4].chunks(12),
            _ => return,
        };
        let first = self.carrier.first_subcarrier();
        for port in FIRST_PORT..FIRST_PORT + self.ports {
            for (l, values) in (FIRST_SYMBOL..).zip(symbols.clone()) {
                if !self.carrier.is_inband() {
                    out.put(port, l, first, 1, values.iter().copied());
                    continue;
                }
                let sent = values.iter().enumerate().filter(|&(k, _)| !self.carrier.has_crs(t, l, k));
                sent.for_each(|(k, &value)| out.set(port, l, first + k, value));
            }
        }
    }

    fn period(&self) -> usize {
        80
    }

    fn contents(&self, t: Subframe) -> Vec<Content> {
        vec![match self.carrier.has_npss(t) {
            true => Content::new("NPSS", "The same in every cell"),
            false => Content::new("NSSS", format!("N_ID^Ncell = {}, in frame {} of 8", self.carrier.id, t.sfn() % 8)),
        }]
    }

    fn role(&self) -> Role {
        Role { is_placed_by_cell: true, ..self.carrier.role() }
    }
}

/// S(l) of table 10.2.7.1.1-1.
pub(crate) const COVER: [f32; 11] = [1.0, 1.0, 1.0, 1.0, -1.0, -1.0, 1.0, 1.0, 1.0, -1.0, 1.0];

/// d_l(k) = S(l)·exp(−jπ·5·k(k+1)/11), by symbol (10.2.7.1.1).
pub(crate) fn npss() -> [[Complex32; 11]; 11] {
    COVER.map(|sign| std::array::from_fn(|k| sign * turn(5 * k * (k + 1), 22).conj()))
}

/// d(n) = b_q(n)·exp(−j2π·θ_f·n)·Z(n) in an even frame, where θ_f is a quarter for every two frames (10.2.7.2.1).
pub(crate) fn nsss(id: usize, sfn: usize) -> [Complex32; LENGTH] {
    let (z, row) = (zadoff_chu(id), [0, 31, 63, 127][id / 126]);
    let shifts = [Complex32::ONE, -Complex32::I, -Complex32::ONE, Complex32::I];
    std::array::from_fn(|n| hadamard(row, n) * shifts[n * (sfn / 2) % 4] * z[n])
}
