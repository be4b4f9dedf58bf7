//! Physical hybrid ARQ indicator channel (6.9; TS 36.212 5.3.5).

use num_complex::Complex32;

use super::control_region::{ControlRegions, Reg, indicator_scrambling};
use super::diversity;
use crate::error::{Result, require};
use crate::phy::cell::{Cell, CyclicPrefix, Link};
use crate::phy::content::Content;
use crate::phy::element::Elements;
use crate::phy::gold::qpsk;
use crate::phy::request::Request;
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{Subframe, SubframeSet, joint_period};
use crate::settings::Flag;

crate::settings! {
    /// One acknowledgement of an uplink transport block.
    pub struct Indicator {
        /// The PHICH group, n_PHICH^group in 6.9. It is silent in TDD subframes that lack the group.
        group: usize = 0, range(0, 111);
        /// The orthogonal sequence in the group, table 6.9.1-2. At most 3 with the extended prefix.
        sequence: usize = 0, range(0, 7);
        /// ACK or NACK. As a bit string of up to 64 bits, each bit lasts one subframe, and 1 is ACK.
        ack: Flag = true.into();
        /// The subframes that it is sent in.
        subframes: Option<Vec<usize>> = None, range(0, 9), unset("all");
    }
}

crate::signal_settings! {
    /// Physical hybrid ARQ indicator channel: ACKs and NACKs, which add up within a group.
    ///
    /// The cell's `phich_ng` and `phich_duration` say how many groups there are, and where.
    ///
    /// ```
    /// use lteflow::{Cell, Chain, signals::{Indicator, Phich}};
    ///
    /// let phich = Phich::default().indicators([Indicator::default().sequence(2).ack(false)]);
    /// let mut renderer = Chain::new(&Cell::default()).signal(phich).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().elements().count(), 12);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Phich {
        /// The indicators. No two may have the same group and sequence in a subframe.
        indicators: Vec<Indicator> = vec![Indicator::default()], aka(&["HISet"]);
    }
}

impl SignalSettings for Phich {
    const TYPE: &'static str = "phich_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "PHICH";
    const CLAUSE: &'static str = "6.9";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        cell.check_control_region()?;
        require!(!self.indicators.is_empty(), "indicators", "is empty, so nothing would be sent");
        let mut signal = PhichSignal { cell: cell.clone(), regs: Vec::new(), indicators: Vec::new() };
        for (index, indicator) in self.indicators.iter().enumerate() {
            signal.add(indicator).map_err(|error| error.within(index).within("indicators"))?;
        }
        let mut regions = ControlRegions::default();
        signal.regs = (0..cell.period()).map(|t| regions.at(cell, Subframe::at(t)).phich().to_vec()).collect();
        Ok(signal)
    }
}

struct PhichSignal {
    cell: Cell,
    /// Those of each mapping unit, for each subframe of the cell's period.
    regs: Vec<Vec<[Reg; 3]>>,
    /// Each with the subframes that are listed for it and have its group.
    indicators: Vec<(Indicator, SubframeSet)>,
}

impl PhichSignal {
    /// The spreading factor, N_SF.
    fn spreading(&self) -> usize {
        if self.cell.cp() == CyclicPrefix::Normal { 4 } else { 2 }
    }

    fn add(&mut self, indicator: &Indicator) -> Result<()> {
        let (&Indicator { group, sequence, .. }, per_unit) = (indicator, 4 / self.spreading());
        require!(sequence < 2 * self.spreading(), "sequence", "is {sequence}, which the extended prefix does not have"; "0 to 3");
        let listed = SubframeSet::listed(indicator.subframes.as_deref());
        let groups = |t| if listed.contains(t) { per_unit * self.cell.control_shape(t).phich_units } else { 0 };
        let most = self.cell.control_subframes().map(groups).max().unwrap_or(0);
        require!(most > 0, "subframes", "holds no subframe in which this cell has a PHICH");
        require!(
            group < most,
            "group", "is {group}, but with `phich_ng` = \"{}\" its subframes have at most {most}", self.cell.settings().phich_ng;
            "0 to {}", most - 1
        );
        let sent = SubframeSet::matching(|t| group < groups(t));
        let mut alike = self.indicators.iter().filter(|(other, _)| (other.group, other.sequence) == (group, sequence));
        let shared =
            alike.find_map(|(_, other)| (0..10).map(Subframe::at).find(|&t| sent.contains(t) && other.contains(t)));
        require!(
            shared.is_none(),
            "sequence",
            "is {sequence} of group {group}, which an earlier indicator has in subframe {}",
            shared.unwrap_or_default().index()
        );
        self.indicators.push((indicator.clone(), sent));
        Ok(())
    }

    /// Adds an indicator to the three quadruplets of its mapping unit (6.9.1, 6.9.2).
    fn spread(&self, indicator: &Indicator, t: Subframe, unit: &mut [[Complex32; 4]; 3]) {
        let (c, factor) = (indicator_scrambling(&self.cell, t).next_word(), self.spreading());
        let z = qpsk(if indicator.ack.bits().cyclic(t.in_cycle()) { 0b11 } else { 0 });
        // Table 6.9.1-2: the rows of a Hadamard matrix, and then those times j.
        let (row, z) = (indicator.sequence % factor, if indicator.sequence < factor { z } else { z * Complex32::I });
        let first = indicator.group % (4 / factor) * factor;
        for i in 0..3 * factor {
            let is_negated = (u64::from((row & i).count_ones()) + (c >> i)) & 1 == 1;
            unit[i / factor][first + i % factor] += if is_negated { -z } else { z };
        }
    }
}

impl Signal for PhichSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let regs = &self.regs[t.in_cycle() % self.regs.len()];
        let mut units = vec![None; regs.len()];
        for (indicator, _) in self.indicators.iter().filter(|(_, sent)| sent.contains(t)) {
            out.request(Request::Indicator { group: indicator.group as u8, sequence: indicator.sequence as u8 });
            self.spread(indicator, t, units[indicator.group * self.spreading() / 4].get_or_insert_default());
        }
        // Zeros are sent too, so that filler keeps out of the whole resource-element group.
        for (unit, quadruplets) in units.iter().enumerate().filter_map(|(unit, sum)| Some((unit, (*sum)?))) {
            for (i, (quadruplet, reg)) in quadruplets.into_iter().zip(regs[unit]).enumerate() {
                // With four ports, a whole quadruplet keeps to one pair of them.
                diversity::send_by(
                    self.cell.crs_ports(),
                    |_| i + unit,
                    reg.places().into_iter(),
                    quadruplet.into_iter(),
                    out,
                );
            }
        }
    }

    fn period(&self) -> usize {
        joint_period(
            self.indicators.iter().map(|(indicator, _)| indicator.ack.bits().len()).chain([self.cell.period()]),
        )
    }

    fn contents(&self, t: Subframe) -> Vec<Content> {
        let units = self.regs[t.in_cycle() % self.regs.len()].iter().enumerate();
        let of_unit = |unit: usize| {
            let due = self.indicators.iter().filter(|(_, sent)| sent.contains(t));
            let own = due.filter(|(indicator, _)| indicator.group * self.spreading() / 4 == unit).map(|(own, _)| {
                let answer = if own.ack.bits().cyclic(t.in_cycle()) { "ACK" } else { "NACK" };
                format!("{answer} in group {}, sequence {}", own.group, own.sequence)
            });
            Content::new("PHICH", own.collect::<Vec<_>>().join("; "))
        };
        units.flat_map(|(unit, regs)| regs.map(|reg| of_unit(unit).on_group(reg.places()))).collect()
    }

    fn role(&self) -> Role {
        Role::coded()
    }
}
