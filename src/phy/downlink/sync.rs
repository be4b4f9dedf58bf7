//! Primary and secondary synchronization signals (6.11.1, 6.11.2).

use num_complex::Complex32;

use crate::dsp::math::turn;
use crate::error::Result;
use crate::phy::cell::{Cell, Link};
use crate::phy::content::Content;
use crate::phy::element::Elements;
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::Subframe;

crate::signal_settings! {
    /// Primary and secondary synchronization signals, by which a receiver finds the cell.
    ///
    /// They take the central 62 subcarriers, twice a frame.
    ///
    /// ```
    /// use lteflow::{Cell, Chain, signals::SyncSignals};
    ///
    /// let mut renderer = Chain::new(&Cell::default()).signal(SyncSignals::default()).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().elements().count(), 2 * 62);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct SyncSignals {
        /// Send the same values on every CRS port instead of port 0 alone.
        all_ports: bool = false;
    }
}

impl SignalSettings for SyncSignals {
    const TYPE: &'static str = "sync_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "PSS/SSS";
    const CLAUSE: &'static str = "6.11";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        Ok(SyncSignal {
            cell: cell.clone(),
            ports: if self.all_ports { cell.crs_ports() } else { 1 },
            pss: pss(cell.id() % 3),
            sss: [sss(cell.id(), 0), sss(cell.id(), 1)],
        })
    }
}

struct SyncSignal {
    cell: Cell,
    ports: usize,
    pss: [Complex32; 62],
    /// The SSS of each half of the frame.
    sss: [[f32; 62]; 2],
}

impl Signal for SyncSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let k = 6 * self.cell.n_prb() - 31;
        for port in 0..self.ports {
            if let Some(l) = self.cell.sss_symbol(t) {
                out.put(port, l, k, 1, self.sss[t.index() / 5].map(Complex32::from));
            }
            if let Some(l) = self.cell.pss_symbol(t) {
                out.put(port, l, k, 1, self.pss);
            }
        }
    }

    fn period(&self) -> usize {
        10
    }

    fn contents(&self, t: Subframe) -> Vec<Content> {
        contents(&self.cell, t).into()
    }

    fn role(&self) -> Role {
        Role::placed_by_cell()
    }
}

pub(super) fn contents(cell: &Cell, t: Subframe) -> [Content; 2] {
    let (n1, n2, half) = (cell.id() / 3, cell.id() % 3, ["first", "second"][t.index() / 5]);
    [
        Content::new("PSS", format!("N_ID^(2) = {n2}")).in_symbols(cell.pss_symbol(t)),
        Content::new("SSS", format!("N_ID^(1) = {n1}, in the {half} half of the frame")).in_symbols(cell.sss_symbol(t)),
    ]
    .map(|content| content.in_subcarriers(cell.centre_subcarriers()))
}

/// d(n) = exp(−jπ·u·x(x+1)/63), where x steps over DC (6.11.1.1).
pub(crate) fn pss(n2: usize) -> [Complex32; 62] {
    let u = [25, 29, 34][n2];
    std::array::from_fn(|n| {
        let x = if n <= 30 { n } else { n + 1 };
        turn(u * x * (x + 1), 126).conj()
    })
}

/// d(0..61) of cell `id` in half 0 or 1 of the frame (6.11.2.1).
pub(crate) fn sss(id: usize, half: usize) -> [f32; 62] {
    let (s, g, z) = (m_sequence(&[0, 2]), m_sequence(&[0, 3]), m_sequence(&[0, 1, 2, 4]));
    let (n1, n2) = (id / 3, id % 3);
    let q_prime = n1 / 30;
    let q = (n1 + q_prime * (q_prime + 1) / 2) / 30;
    let m = n1 + q * (q + 1) / 2;
    let (m0, m1) = (m % 31, (m + m / 31 + 1) % 31);
    let (a, b) = if half == 0 { (m0, m1) } else { (m1, m0) };
    std::array::from_fn(|index| match (index / 2, index % 2) {
        (n, 0) => s(n + a) * g(n + n2),
        (n, _) => s(n + b) * g(n + n2 + 3) * z(n + a % 8),
    })
}

/// 1 − 2x(i mod 31), where x(i+5) is the XOR of x(i + tap) and x(0..4) = 0, 0, 0, 0, 1.
fn m_sequence(taps: &[usize]) -> impl Fn(usize) -> f32 + use<> {
    let mut x = [false; 31];
    x[4] = true;
    for i in 0..26 {
        x[i + 5] = taps.iter().fold(false, |sum, tap| sum ^ x[i + tap]);
    }
    move |i| if x[i % 31] { -1.0 } else { 1.0 }
}
