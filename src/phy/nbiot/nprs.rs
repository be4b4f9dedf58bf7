//! Narrowband positioning reference signal (10.2.6A).

use super::carrier::{NPRS_PORT, NbCarrier};
use crate::error::{Error, Result, require};
use crate::phy::absence::{Absence, Fate};
use crate::phy::cell::{Cell, CyclicPrefix, Link, MAX_PRBS};
use crate::phy::downlink::{check_bitmap, prs};
use crate::phy::element::Elements;
use crate::phy::role::{Role, rank};
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{CYCLE, Subframe, joint_period};
use crate::settings::Bits;

crate::signal_settings! {
    /// Narrowband positioning reference signal of NB-IoT, on port 2006.
    ///
    /// Part A is `bitmap`. Part B is `period`, `start_eighth` and `duration`; it exists if one of them is given, or
    /// if part A does not. The NPRS is sent where every part allows it, but never with NPBCH, NPSS, NSSS or SIB1-NB.
    ///
    /// ```
    /// use lteflow::{Cell, CellSettings, NbIotMode, SignalSettings, Subframe, signals::Nprs};
    ///
    /// // From an eighth of 160 ms on, but for the subframe of the NPBCH.
    /// let cell = Cell::new(CellSettings::default().nbiot(NbIotMode::Standalone))?;
    /// assert_eq!(Nprs::default().start_eighth(1).on(&cell)?.next_sent(Subframe::new(0, 0)), Some(Subframe::new(2, 1)));
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Nprs {
        /// Identity that sets the sequence and the comb, N_ID^NPRS in 10.2.6A.1.
        nprs_id: Option<usize> = None, range(0, 4095), unset("the cell's `nbiot_id`"), aka(&["nprsID"]);
        /// Type 2 moves on in the sequence from frame to frame.
        sequence_type: usize = 1, range(1, 2);
        /// Part A: 10 or 40 bits that mark its subframes. Required in band.
        bitmap: Option<Bits> = None, unset("there is no part A"), aka(&["nprsBitmap"]);
        /// One bit for each frame of part A from SFN 0: 1 is sent, 0 is muted. 2, 4, 8 or 16 bits.
        bitmap_muting: Option<Bits> = None, unset("all are sent"), aka(&["nprs-MutingInfoA"]);
        /// Part B: subframes from one occasion to the next.
        period: Option<usize> = None, one_of(&[160, 320, 640, 1280, 2560]), unset("160"), aka(&["nprs-Period"]);
        /// Part B: the occasion's start, in eighths of the period.
        start_eighth: Option<usize> = None, range(0, 7), unset("0"), aka(&["nprs-startSF"]);
        /// Part B: subframes in an occasion, at most the period.
        duration: Option<usize> = None, one_of(&[10, 20, 40, 80, 160, 320, 640, 1280, 2560]), unset("10"), aka(&["nprs-NumSF"]);
        /// One bit for each occasion of part B from SFN 0: 1 is sent, 0 is muted. 2, 4, 8 or 16 bits.
        muting: Option<Bits> = None, unset("all are sent"), aka(&["nprs-MutingInfoB"]);
    }
}

impl SignalSettings for Nprs {
    const TYPE: &'static str = "nprs_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "NPRS";
    const CLAUSE: &'static str = "10.2.6A";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        NprsSignal::new(self, cell)
    }
}

/// The occasions of part B, in subframes.
#[derive(Clone, Copy)]
struct Occasions {
    period: usize,
    start: usize,
    duration: usize,
}

pub(crate) struct NprsSignal {
    carrier: NbCarrier,
    settings: Nprs,
    id: usize,
    part_b: Option<Occasions>,
}

impl NprsSignal {
    pub(crate) fn new(settings: &Nprs, cell: &Cell) -> Result<Self> {
        let Nprs { ref bitmap, ref bitmap_muting, period, start_eighth, duration, ref muting, .. } = *settings;
        let carrier = NbCarrier::of(cell, Nprs::LABEL)?;
        let has_part_b = bitmap.is_none() || period.or(start_eighth).or(duration).is_some();
        let (period, duration) = (period.unwrap_or(160), duration.unwrap_or(10));
        check_bitmap("bitmap", bitmap.as_ref())?;
        require!(bitmap.is_some() || !carrier.is_inband(), "bitmap", "is required for an in-band carrier"; "10 or 40 bits");
        require!(bitmap.is_some() || bitmap_muting.is_none(), "bitmap_muting", "needs `bitmap`");
        require!(has_part_b || muting.is_none(), "muting", "needs part B: give `period`, or use `bitmap_muting`");
        require!(duration <= period, "duration", "is {duration}, but `period` is {period}"; "up to {period}");
        for (key, bits) in [("bitmap_muting", bitmap_muting), ("muting", muting)] {
            let len = bits.as_ref().map_or(2, Bits::len);
            require!(matches!(len, 2 | 4 | 8 | 16), key, "has a length of {len}"; "2, 4, 8 or 16 bits");
        }
        let part_b =
            has_part_b.then_some(Occasions { period, start: start_eighth.unwrap_or(0) * period / 8, duration });
        let nprs = Self { id: settings.nprs_id.unwrap_or(carrier.id), carrier, settings: settings.clone(), part_b };
        let mut subframes = (0..joint_period([40, cell.period()])).map(Subframe::at);
        match subframes.find(|&t| nprs.is_marked(t) && nprs.carrier.is_mbsfn(t)) {
            Some(t) => Err(Error::setting("bitmap", format!("marks {t}, which is an MBSFN subframe"))),
            None => Ok(nprs),
        }
    }

    fn is_marked(&self, t: Subframe) -> bool {
        self.settings.bitmap.as_ref().is_some_and(|bitmap| bitmap.cyclic(t.in_cycle()))
    }

    /// The number of the occasion of part B that subframe `t` is in. Without that part there is one, which never ends.
    fn occasion(&self, t: Subframe) -> Option<usize> {
        let Some(Occasions { period, start, duration }) = self.part_b else { return Some(0) };
        let x = (t.in_cycle() + CYCLE - start) % CYCLE;
        (x % period < duration).then_some(x / period)
    }

    /// Whether both parts have subframe `t` (10.2.6A.3).
    fn is_due(&self, t: Subframe) -> bool {
        (self.settings.bitmap.is_none() || self.is_marked(t)) && self.occasion(t).is_some()
    }

    /// If a subframe that is due is not sent: what becomes of it, the reason, and its key.
    fn obstacle(&self, t: Subframe) -> Option<(Fate, &'static str, &'static str)> {
        let is_muted = |muting: &Option<Bits>, index| muting.as_ref().is_some_and(|bits| !bits.cyclic(index));
        if is_muted(&self.settings.bitmap_muting, t.sfn()) {
            Some((Fate::Muted, "the frame's muting bit is 0", "bitmap_muting"))
        } else if is_muted(&self.settings.muting, self.occasion(t)?) {
            Some((Fate::Muted, "the occasion's muting bit is 0", "muting"))
        } else {
            self.carrier.is_taken(t).then_some((
                Fate::Dropped,
                "the subframe has NPBCH, NPSS, NSSS or SIB1-NB",
                "nbiot_anchor",
            ))
        }
    }

    fn is_sent(&self, t: Subframe) -> bool {
        self.is_due(t) && self.obstacle(t).is_none()
    }

    /// If an occasion starts in subframe `t`: those of its subframes that are sent, counted from `t`.
    ///
    /// Without part B, each round of the bitmap is one.
    pub(crate) fn sent_from(&self, t: Subframe) -> Option<Vec<u64>> {
        let bits = self.settings.bitmap.as_ref().map_or(10, Bits::len);
        let Occasions { period, start, duration } =
            self.part_b.unwrap_or(Occasions { period: bits, start: 0, duration: bits });
        // An occasion is known by its first subframe that is sent.
        let since_start = (t.in_cycle() + CYCLE - start) % period;
        let is_first = self.is_sent(t) && !(1..=since_start).any(|back| self.is_sent(t.plus((CYCLE - back) as u64)));
        is_first.then(|| (0..(duration - since_start) as u64).filter(|&later| self.is_sent(t.plus(later))).collect())
    }

    /// 10.2.6A.2. In band they are those of a PRS. Elsewhere, without part A, it leaves the NRS its symbols.
    fn has_symbol(&self, l: usize) -> bool {
        match self.carrier.is_inband() {
            true => prs::symbols(CyclicPrefix::Normal, self.carrier.cell.crs_ports()).any(|own| own == l),
            false => self.settings.bitmap.is_some() || l % 7 < 5,
        }
    }
}

impl Signal for NprsSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let NbCarrier { ref cell, prb, .. } = self.carrier;
        if self.is_marked(t) && !self.carrier.is_taken(t) {
            out.close(prb..prb + 1);
        }
        if !self.is_sent(t) {
            return;
        }
        let first = if self.carrier.is_inband() { 2 * prb + MAX_PRBS - cell.n_prb() } else { MAX_PRBS - 1 };
        let first = first + if self.settings.sequence_type == 2 { 2 * (t.sfn() % 64) } else { 0 };
        for l in (0..14).filter(|&l| self.has_symbol(l)) {
            let r = prs::sequence(CyclicPrefix::Normal, t, l, self.id).prefix::<7>();
            let k = self.carrier.first_subcarrier() + prs::offset(CyclicPrefix::Normal, l, self.id);
            out.put(NPRS_PORT, l, k, 6, [0, 1].map(|m| r.qpsk((first + m) % (2 * MAX_PRBS))));
        }
    }

    fn period(&self) -> usize {
        let (Nprs { sequence_type, bitmap, bitmap_muting, muting, .. }, carrier) = (&self.settings, &self.carrier);
        let len = |bits: &Option<Bits>| bits.as_ref().map_or(1, Bits::len);
        let of_b = self.part_b.map_or(1, |part| part.period * len(muting));
        let of_sequence = if *sequence_type == 2 { 640 } else { 10 };
        joint_period([len(bitmap), 10 * len(bitmap_muting), of_b, of_sequence, carrier.taken_period()])
    }

    fn absence(&self, t: Subframe) -> Option<Absence> {
        self.obstacle(t).filter(|_| self.is_due(t)).map(|(fate, reason, key)| fate.because(reason, key))
    }

    fn role(&self) -> Role {
        let (role, is_type_2) = (self.carrier.role(), self.settings.sequence_type == 2);
        Role {
            rank: Some(if is_type_2 { rank::NPRS_TYPE_2 } else { rank::NPRS_TYPE_1 }),
            is_punctured: is_type_2,
            scrambling: 2 * self.id + usize::from(is_type_2),
            // In band it is one PRB of a PRS, and is modulated as that is.
            has_carrier_phase: role.has_carrier_phase && !self.carrier.is_inband(),
            ..role
        }
    }
}
