//! Demodulation reference signal of LTE-M's sub-PRB PUSCH (5.5.2.1A, 5.6A).

use num_complex::Complex32;

use super::phi;
use crate::dsp::math::{hadamard, turn};
use crate::error::{Error, Result, require};
use crate::phy::absence::{Absence, Fate};
use crate::phy::cell::{Cell, CyclicPrefix, Duplex, Link};
use crate::phy::element::{Elements, Item, Precoder, PuschGrant};
use crate::phy::gold::{Gold, GoldPrefix};
use crate::phy::modulation::Modulation;
use crate::phy::prbs::check_prb;
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{CYCLE, Subframe, SubframeSet};
use crate::text::either;

crate::choice! {
    /// The modulation of a sub-PRB PUSCH.
    pub enum SubPrbModulation {
        /// QPSK, on 3 or 6 tones.
        Qpsk = "qpsk",
        /// π/2-BPSK, on two of 3 tones.
        Pi2Bpsk = "pi2_bpsk",
    }
}

crate::signal_settings! {
    /// Demodulation reference signal of an LTE-M PUSCH that is narrower than a PRB, on port 10.
    ///
    /// Transmissions follow each other in the usable subframes, and start afresh when the frame
    /// number wraps. A `pusch_source` or a mapper's data entry can follow it with `with`.
    ///
    /// ```
    /// use lteflow::{Cell, Chain, signals::SubPrbDmrs};
    ///
    /// let mut renderer = Chain::new(&Cell::default()).signal(SubPrbDmrs::default().tones(6)).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().elements().count(), 2 * 6);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct SubPrbDmrs {
        /// The PRB, counted over the whole band.
        prb: usize = 0, range(0, 109), aka(&["locationCE-ModeB"]);
        /// Subcarriers in the allocation (TS 36.213 table 8.1.6-1).
        tones: usize = 3, one_of(&[3, 6]);
        /// The first of them in the PRB: a multiple of `tones`.
        subcarrier_start: usize = 0, one_of(&[0, 3, 6, 9]);
        /// The PUSCH's modulation. π/2-BPSK needs 3 tones and uses two of them.
        modulation: SubPrbModulation = SubPrbModulation::Qpsk;
        /// Index into table 5.5.2.1A.1-3: up to 2 with 3 tones, and 0 with π/2-BPSK.
        cyclic_shift: usize = 0, range(0, 3), aka(&["threeToneCyclicShift", "sixToneCyclicShift"]);
        /// Change the sequence in every slot, or in every resource unit with π/2-BPSK (5.5.2.1A.3).
        group_hopping: bool = false, aka(&["groupHoppingEnabled"]);
        /// 10·SFN + subframe, before which nothing is sent.
        start_subframe: usize = 0, range(0, 10239);
        /// Resource units in a transport block, M_RU.
        resource_units: usize = 1, one_of(&[1, 2, 4]);
        /// Times that the resource units are sent, N_rep; not the DCI's count of subframes.
        repetitions: usize = 1, range(1, 1024);
        /// Include the phase rotation of 5.6A.2 in the elements of π/2-BPSK.
        phase_rotation: bool = true;
        /// The subframes in which the UE may send. The others postpone the transmission.
        subframes: Option<Vec<usize>> = None, range(0, 9), unset("all");
    }
}

impl SignalSettings for SubPrbDmrs {
    const TYPE: &'static str = "sub_prb_dmrs_generator";
    const LINK: Link = Link::Uplink;
    const LABEL: &'static str = "Sub-PRB DMRS";
    const CLAUSE: &'static str = "5.5.2.1A";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        self.signal(cell)
    }
}

impl SubPrbDmrs {
    pub(super) fn signal(&self, cell: &Cell) -> Result<SubPrbSignal> {
        let Self { tones, subcarrier_start: start, modulation, cyclic_shift, repetitions, .. } = *self;
        if cell.cp() != CyclicPrefix::Normal {
            return Err(Error::invalid("the cell's `cp` is \"extended\", but a sub-PRB PUSCH needs the normal prefix"));
        }
        check_prb("prb", self.prb, cell.n_prb())?;
        require!(start % tones == 0, "subcarrier_start", "is {start}, which is no start for {tones} tones"; "0 or 6");
        require!(
            modulation == SubPrbModulation::Qpsk || tones == 3,
            "modulation",
            "is \"{modulation}\", which needs `tones` = 3"
        );
        // Tables 5.5.2.1A.3-1, 5.2.3A-1 and 5.5.2.1A.1-3.
        let (sequences, unit, shifts): (_, usize, &[usize]) = match (modulation, tones) {
            (SubPrbModulation::Qpsk, 3) => (12, 4, &[0, 8, 16]),
            (SubPrbModulation::Qpsk, _) => (14, 2, &[0, 4, 8, 16]),
            (SubPrbModulation::Pi2Bpsk, _) => (16, 8, &[0]),
        };
        require!(
            cyclic_shift < shifts.len(),
            "cyclic_shift", "is {cyclic_shift}, which \"{modulation}\" on {tones} tones does not have"; "{}", either(0..shifts.len())
        );
        let once = unit * self.resource_units;
        require!(once * repetitions <= 2048, "repetitions", "is {repetitions}, which makes more than 2048 subframes"; "1 to {}", 2048 / once);
        let listed = SubframeSet::listed(self.subframes.as_deref());
        Ok(SubPrbSignal {
            cell: cell.clone(),
            settings: self.clone(),
            usable: SubframeSet::matching(|t| cell.is_uplink(t) && listed.contains(t)),
            sequences,
            unit,
            span: once * repetitions,
            alpha: shifts[cyclic_shift],
            hops: Gold::from_index(cell.id() / sequences).prefix(),
            scrambling: Gold::new(35).prefix(),
        })
    }
}

const PORT: usize = 10;
const DMRS_SYMBOLS: [usize; 2] = [3, 10];

pub(super) struct SubPrbSignal {
    cell: Cell,
    pub(super) settings: SubPrbDmrs,
    pub(super) usable: SubframeSet,
    /// M_seq.
    sequences: usize,
    /// Subframes in a resource unit.
    unit: usize,
    /// Subframes in a transmission.
    pub(super) span: usize,
    /// The cyclic shift, in 24ths of a turn.
    alpha: usize,
    hops: GoldPrefix<128>,
    scrambling: GoldPrefix<64>,
}

impl SubPrbSignal {
    /// The sequence index at point `x` of the hopping pattern (5.5.2.1A.3).
    fn u(&self, x: usize) -> usize {
        (self.cell.id() + if self.settings.group_hopping { self.hops.byte(x) } else { 0 }) % self.sequences
    }

    fn first_subcarrier(&self) -> usize {
        12 * self.settings.prb + self.settings.subcarrier_start
    }

    /// That of its data. The rotation of π/2-BPSK is part of the grant.
    pub(super) fn modulation(&self) -> Modulation {
        if self.settings.modulation == SubPrbModulation::Qpsk { Modulation::Qpsk } else { Modulation::Bpsk }
    }

    /// If it sends in subframe `t`, the subframes that it has sent before.
    pub(super) fn done(&self, t: Subframe) -> Option<usize> {
        let start = self.settings.start_subframe;
        let is_due = self.usable.contains(t) && t.in_cycle() >= start;
        is_due.then(|| self.usable.count_before(t.in_cycle()) - self.usable.count_before(start))
    }

    /// Subframes after which a transmission starts in the same place of the frame again.
    pub(super) fn transmission_period(&self) -> usize {
        match self.settings.start_subframe {
            0 => 10 * self.span / num_integer::gcd(self.span, self.usable.count_before(10)),
            _ => CYCLE,
        }
    }

    /// The allocation in the subframe that has `done` usable ones before it.
    pub(super) fn grant(&self, done: usize) -> PuschGrant {
        let k = self.first_subcarrier();
        match self.settings.modulation {
            SubPrbModulation::Qpsk => grant(k, self.settings.tones, [Complex32::ONE; 14]),
            SubPrbModulation::Pi2Bpsk => {
                grant(k + self.cell.id() % 2, 2, std::array::from_fn(|l| self.rotation(14 * (done % self.span) + l)))
            }
        }
    }

    /// 5.5.2.1A.1.
    fn emit_qpsk(&self, t: Subframe, out: &mut Elements) {
        let (k, tones) = (self.first_subcarrier(), self.settings.tones);
        for (slot, l) in DMRS_SYMBOLS.into_iter().enumerate() {
            let u = self.u(2 * t.index() + slot);
            let phi: &[i8] = if tones == 3 { &phi::THREE_TONES[u] } else { &phi::SIX_TONES[u] };
            let values =
                phi.iter().enumerate().map(|(i, phi)| turn(self.alpha * i + 3 * phi.rem_euclid(8) as usize, 24));
            out.put(PORT, l, k, 1, values);
        }
    }

    /// 5.5.2.1A.2, in the subframe that has `done` usable ones before it.
    fn emit_bpsk(&self, done: usize, grant: &PuschGrant, out: &mut Elements) {
        let skipped = self.usable.count_before(self.settings.start_subframe);
        let Some(unit_start) = self.usable.nth(skipped + done - done % self.unit) else { return };
        let u = self.u(if self.cell.duplex() == Duplex::Fdd { 2 * unit_start.index() } else { unit_start.sfn() });
        let (k, subframe) = (usize::from(grant.first[0]), done % self.span);
        for (n, l) in (2 * subframe..).zip(DMRS_SYMBOLS) {
            let sign = hadamard(u, n % 16) * if self.scrambling.bit(n) { -1.0 } else { 1.0 };
            // The 2-point transform of (b, (−1)^n·b) leaves √2·b on one tone.
            out.set(PORT, l, k + n % 2, Complex32::new(sign, sign) * grant.rotation[l]);
        }
    }

    /// exp(jθ) for symbol `z` of the transmission (5.6A.2).
    fn rotation(&self, z: usize) -> Complex32 {
        if !self.settings.phase_rotation {
            return Complex32::ONE;
        }
        // The two tones' midpoint from the centre of the PRB is start + id mod 2 − 5, here mod 2048.
        let g = self.settings.subcarrier_start + self.cell.id() % 2 + 2048 - 5;
        // Whole symbols turn by whole turns, so only the prefixes of symbols 1..=z count.
        let prefixes = (144 * z + 16 * (z / 7)) % 2048;
        turn(512 * (z % 2) + g * prefixes, 2048)
    }
}

fn grant(k: usize, subcarriers: usize, rotation: [Complex32; 14]) -> PuschGrant {
    let mut rows = [(0, Complex32::ZERO); 4];
    rows[0].1 = Complex32::ONE;
    PuschGrant {
        first: [k as u16; 2],
        subcarriers: subcarriers as u16,
        symbols: (0..14).filter(|l| !DMRS_SYMBOLS.contains(l)).map(|l| 1 << l).sum(),
        precoder: Precoder { layers: 1, first_port: PORT as u8, rows },
        rotation,
    }
}

impl Signal for SubPrbSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let Some(done) = self.done(t) else { return };
        let grant = self.grant(done);
        out.push(Item::Pusch(grant));
        match self.settings.modulation {
            SubPrbModulation::Qpsk => self.emit_qpsk(t, out),
            SubPrbModulation::Pi2Bpsk => self.emit_bpsk(done, &grant, out),
        }
    }

    fn period(&self) -> usize {
        let hops_by_frame = self.settings.group_hopping && self.cell.duplex() == Duplex::Tdd;
        match self.settings.modulation {
            _ if self.settings.start_subframe > 0 => CYCLE,
            SubPrbModulation::Qpsk => 10,
            SubPrbModulation::Pi2Bpsk if hops_by_frame => CYCLE,
            SubPrbModulation::Pi2Bpsk => self.transmission_period(),
        }
    }

    fn absence(&self, t: Subframe) -> Option<Absence> {
        let is_left_out = self.cell.is_uplink(t) && !self.usable.contains(t);
        (is_left_out && t.in_cycle() >= self.settings.start_subframe)
            .then(|| Fate::Postponed.because("the UE may not send in this subframe", "subframes"))
    }

    fn role(&self) -> Role {
        Role { has_allocation: true, modulation: Some(self.modulation()), ..Role::standard() }
    }
}
