//! Sounding reference signal (5.5.3; TS 36.213 8.2).

use num_complex::Complex32;

use super::base_sequence::{BaseSequences, Hopping, Ramps, Root};
use super::first_port;
use crate::error::{Error, Result, require};
use crate::phy::cell::{Cell, Duplex, Link};
use crate::phy::element::Elements;
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{Subframe, SubframeSet, joint_period, period_and_offset};

crate::signal_settings! {
    /// Periodic sounding reference signal, in the last symbol of a subframe or in UpPTS.
    ///
    /// Data in the same mapper leaves its symbol free.
    ///
    /// ```
    /// use lteflow::{Cell, SignalSettings, Subframe, signals::Srs};
    ///
    /// // Indices 7 to 16 have a period of 10 ms.
    /// let srs = Srs::default().config_index(7 + 4).on(&Cell::default())?;
    /// assert_eq!(srs.next_sent(Subframe::new(0, 5)), Some(Subframe::new(1, 4)));
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Srs {
        /// The cell's sounding band, C_SRS in tables 5.5.3.2-1 to -4. A lower number is wider.
        bandwidth_config: Option<usize> = None, range(0, 7), unset("the widest that fits"), aka(&["srs-BandwidthConfig", "BWConfig"]);
        /// The UE's part of that band, B_SRS. 0 is all of it.
        bandwidth: usize = 0, range(0, 3), aka(&["srs-Bandwidth", "BW"]);
        /// The band to hop over, b_hop. It hops when this is below `bandwidth`.
        hopping_bandwidth: usize = 3, range(0, 3), aka(&["srs-HoppingBandwidth", "HoppingBW"]);
        /// Position in the band, n_RRC, in steps of 4 PRBs.
        freq_position: usize = 0, range(0, 23), aka(&["freqDomainPosition"]);
        /// Spacing of its subcarriers, K_TC.
        comb_size: usize = 2, one_of(&[2, 4]), aka(&["transmissionCombNum"]);
        /// The first of them, below `comb_size`.
        comb: usize = 0, range(0, 3), aka(&["transmissionComb", "TxComb"]);
        /// Cyclic shift: one of 8, or of 12 with a `comb_size` of 4.
        cyclic_shift: usize = 0, range(0, 11), aka(&["cyclicShift"]);
        /// Antenna ports: port 10, ports 20 and 21, or ports 40 to 43.
        antenna_ports: usize = 1, one_of(&[1, 2, 4]), aka(&["srs-AntennaPort", "NTxAnts"]);
        /// Period and offset, I_SRS in TS 36.213 tables 8.2-1 and -2. At most 636 in FDD.
        config_index: Option<usize> = None, range(0, 644), unset("every uplink subframe"), aka(&["srs-ConfigIndex", "ConfigIdx"]);
        /// Change the sequence group in every slot (5.5.1.3).
        group_hopping: bool = false, aka(&["groupHoppingEnabled", "Hopping"]);
        /// Change between a group's two sequences (5.5.1.4). Group hopping overrides it.
        sequence_hopping: bool = false, aka(&["sequenceHoppingEnabled"]);
        /// Δ_ss. For SRS it affects only sequence hopping.
        delta_ss: usize = 0, range(0, 29), aka(&["groupAssignmentPUSCH", "SeqGroup"]);
        /// The cell's sounding subframes.
        subframes: Option<Vec<usize>> = None, range(0, 9), unset("all"), aka(&["srs-SubframeConfig", "SubframeConfig"]);
    }
}

impl SignalSettings for Srs {
    const TYPE: &'static str = "srs_source";
    const LINK: Link = Link::Uplink;
    const LABEL: &'static str = "SRS";
    const CLAUSE: &'static str = "5.5.3";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        let Self { comb, comb_size, cyclic_shift, .. } = *self;
        require!(comb < comb_size, "comb", "is {comb}, but `comb_size` is {comb_size}"; "0 to {}", comb_size - 1);
        require!(cyclic_shift < self.shifts(), "cyclic_shift", "is {cyclic_shift}, which needs `comb_size` = 4"; "0 to 7");
        require!(comb <= 1 || !self.swaps_combs(), "comb", "is {comb}, which four ports with a `cyclic_shift` of 4 to 7 do not have"; "0 or 1");
        let widths = self.widths(cell.n_prb())?;
        let length = 12 * widths[self.bandwidth] / comb_size;
        let (id, group, sequence) = (cell.id(), self.group_hopping, self.sequence_hopping);
        Ok(SrsSignal {
            cell: cell.clone(),
            settings: self.clone(),
            subframes: SubframeSet::listed(self.subframes.as_deref()),
            schedule: self.schedule(cell.duplex())?,
            widths,
            roots: Hopping { n_id: id, f_ss: id % 30, f_v: (id + self.delta_ss) % 30, group, sequence }.roots(length),
            sequences: BaseSequences::new(length),
            ramps: Ramps::new(),
        })
    }
}

/// Tables 5.5.3.2-1 to -4: m_SRS,b in PRBs, for cells of up to 40, 60, 80 and 110 PRBs.
#[rustfmt::skip]
const WIDTHS: [[[usize; 4]; 4]; 8] = [
    [[36, 12, 4, 4], [48, 24, 12, 4], [72, 24, 12, 4], [96, 48, 24, 4]],
    [[32, 16, 8, 4], [48, 16,  8, 4], [64, 32, 16, 4], [96, 32, 16, 4]],
    [[24,  4, 4, 4], [40, 20,  4, 4], [60, 20,  4, 4], [80, 40, 20, 4]],
    [[20,  4, 4, 4], [36, 12,  4, 4], [48, 24, 12, 4], [72, 24, 12, 4]],
    [[16,  4, 4, 4], [32, 16,  8, 4], [48, 16,  8, 4], [64, 32, 16, 4]],
    [[12,  4, 4, 4], [24,  4,  4, 4], [40, 20,  4, 4], [60, 20,  4, 4]],
    [[ 8,  4, 4, 4], [20,  4,  4, 4], [36, 12,  4, 4], [48, 24, 12, 4]],
    [[ 4,  4, 4, 4], [16,  4,  4, 4], [32, 16,  8, 4], [48, 16,  8, 4]],
];

enum Schedule {
    EveryUplinkSubframe,
    Periodic {
        period: usize,
        offset: usize,
    },
    /// Two offsets in every half frame of TDD.
    Pair([usize; 2]),
}

impl Srs {
    fn shifts(&self) -> usize {
        if self.comb_size == 2 { 8 } else { 12 }
    }

    /// Whether the odd ports take the other comb.
    fn swaps_combs(&self) -> bool {
        self.antenna_ports == 4 && (4..8).contains(&self.cyclic_shift)
    }

    fn widths(&self, n: usize) -> Result<[usize; 4]> {
        let table = [40, 60, 80].into_iter().filter(|&limit| n > limit).count();
        let widest = WIDTHS.iter().take_while(|row| row[table][0] > n).count();
        let config = self.bandwidth_config.unwrap_or(widest);
        let widths = WIDTHS[config][table];
        require!(config >= widest, "bandwidth_config", "is {config}, a band of {} PRBs, but the cell has {n}", widths[0]; "{widest} to 7");
        Ok(widths)
    }

    /// TS 36.213 tables 8.2-1 and -2.
    fn schedule(&self, duplex: Duplex) -> Result<Schedule> {
        const PERIODS: [usize; 8] = [2, 5, 10, 20, 40, 80, 160, 320];
        const PAIRS: [[usize; 2]; 10] =
            [[0, 1], [0, 2], [1, 2], [0, 3], [1, 3], [0, 4], [1, 4], [2, 3], [2, 4], [3, 4]];
        let Some(index) = self.config_index else { return Ok(Schedule::EveryUplinkSubframe) };
        let periodic = match duplex {
            Duplex::Fdd => period_and_offset(index, &PERIODS),
            Duplex::Tdd if index < PAIRS.len() => return Ok(Schedule::Pair(PAIRS[index])),
            Duplex::Tdd => period_and_offset(index - PAIRS.len(), &PERIODS[1..]),
        };
        let reserved =
            || Error::setting("config_index", format!("is {index}, which only TDD has")).allowing("0 to 636");
        periodic.map(|(period, offset)| Schedule::Periodic { period, offset }).ok_or_else(reserved)
    }
}

struct SrsSignal {
    cell: Cell,
    settings: Srs,
    subframes: SubframeSet,
    schedule: Schedule,
    widths: [usize; 4],
    roots: [Root; 20],
    sequences: BaseSequences,
    ramps: Ramps,
}

impl SrsSignal {
    /// N_SP: special subframes in a frame.
    fn switch_points(&self) -> usize {
        1 + usize::from(self.cell.is_special(Subframe::at(6)))
    }

    /// n_SRS, the count of transmissions, if one is due `back` symbols before the subframe's last.
    fn due(&self, t: Subframe, back: usize) -> Option<usize> {
        // The standard counts the last symbol but one of UpPTS as if it were in the subframe before.
        let position = t.in_cycle() - back;
        match self.schedule {
            Schedule::EveryUplinkSubframe => self.cell.is_uplink(t).then_some(t.in_cycle()),
            Schedule::Periodic { period, offset } => (position % period == offset).then_some(t.in_cycle() / period),
            Schedule::Pair(offsets) => {
                let (which, n_sp) = (offsets.iter().position(|&offset| offset == position % 5)?, self.switch_points());
                Some(2 * n_sp * t.sfn() + 2 * (n_sp - 1) * (t.index() / 5) + which)
            }
        }
    }

    /// N_b: how many bands of level `b` make one of the level above.
    fn branches(&self, b: usize) -> usize {
        self.widths[b.saturating_sub(1)] / self.widths[b]
    }

    /// The first PRB of transmission `count` (5.5.3.2).
    fn first_prb(&self, t: Subframe, count: usize) -> usize {
        let (n, whole) = (self.cell.n_prb(), self.widths[0]);
        let edge = match self.cell.is_special(t) {
            false => n / 2 - whole / 2,
            true if (t.sfn() % 2 * (2 - self.switch_points()) + t.index() / 5).is_multiple_of(2) => n - whole,
            true => 0,
        };
        let place =
            |b: usize| (self.hop(b, count) + 4 * self.settings.freq_position / self.widths[b]) % self.branches(b);
        edge + (0..=self.settings.bandwidth).map(|b| self.widths[b] * place(b)).sum::<usize>()
    }

    /// F_b.
    fn hop(&self, b: usize, count: usize) -> usize {
        let (n_b, q) = (self.branches(b), self.hop_cycle(b));
        let y = count % (q * n_b);
        match n_b % 2 {
            _ if b <= self.settings.hopping_bandwidth => 0,
            0 => n_b / 2 * (y / q) + y / (2 * q),
            _ => n_b / 2 * (count / q),
        }
    }

    /// Transmissions until the hopping levels above `b` repeat.
    fn hop_cycle(&self, b: usize) -> usize {
        (self.settings.hopping_bandwidth + 1..b).map(|above| self.branches(above)).product()
    }
}

impl Signal for SrsSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let Srs { antenna_ports: ports, comb, comb_size, cyclic_shift, .. } = self.settings;
        if !self.subframes.contains(t) {
            return;
        }
        let candidates = if self.cell.is_special(t) { self.cell.symbols_of(Link::Uplink, t).len().min(2) } else { 1 };
        for (back, count) in (0..candidates).filter_map(|back| Some((back, self.due(t, back)?))) {
            let mut buffer = [Complex32::ZERO; _];
            let sequence = self.sequences.write(self.roots[2 * t.index() + 1], &mut buffer);
            let shifts = self.settings.shifts();
            for p in 0..ports {
                let comb = if p % 2 == 1 && self.settings.swaps_combs() { 1 - comb } else { comb };
                let step = 24 / shifts * (cyclic_shift + shifts * p / ports);
                let values = self.ramps.shift(sequence, (ports as f32).sqrt().recip().into(), 0, step);
                let (l, k) = (self.cell.symbols() - 1 - back, 12 * self.first_prb(t, count) + comb);
                out.put(first_port(ports) + p, l, k, comb_size, values);
            }
        }
    }

    fn period(&self) -> usize {
        let step = match self.schedule {
            Schedule::EveryUplinkSubframe => 1,
            Schedule::Periodic { period, .. } => period,
            Schedule::Pair(_) => 10,
        };
        let edges = if self.cell.duplex() == Duplex::Tdd { 20 } else { 10 };
        joint_period([edges, step * self.hop_cycle(self.settings.bandwidth + 1)])
    }

    fn role(&self) -> Role {
        Role { shortens_pusch: true, ..Role::standard() }
    }
}
