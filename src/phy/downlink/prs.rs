//! Positioning reference signal (6.10.4).

use std::ops::Range;

use num_complex::Complex32;

use super::symbol_c_init;
use crate::error::{Error, Result, require};
use crate::phy::absence::{Absence, Fate};
use crate::phy::cell::{Cell, CyclicPrefix, Link, MAX_PRBS};
use crate::phy::element::Elements;
use crate::phy::gold::Gold;
use crate::phy::role::{Role, rank};
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{CYCLE, Subframe, SubframeSet, joint_period, period_and_offset};
use crate::settings::Bits;

crate::choice! {
    /// How the PRS gets its cyclic prefix.
    pub enum PrsPrefix {
        /// The cell's, unless every PRS subframe is an MBSFN subframe: then extended.
        Auto = "auto",
        /// The cell's, always.
        Cell = "cell",
    }
}

crate::signal_settings! {
    /// Positioning reference signal on port 6, with muting and frequency hopping.
    ///
    /// Data stays out of its PRBs, in muted occasions too.
    ///
    /// ```
    /// use lteflow::{Cell, SignalSettings, Subframe, signals::Prs};
    ///
    /// // Every 160 ms from subframe 2, with the first of every two occasions muted.
    /// let prs = Prs::default().config_index(2).muting("01").on(&Cell::default())?;
    /// assert_eq!(prs.next_sent(Subframe::new(0, 0)), Some(Subframe::new(16, 2)));
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Prs {
        /// Period and offset, I_PRS in table 6.10.4.3-1. The periods 160, 320, 640, 1280, 5, 10, 20, 40
        /// and 80 ms start at 0, 160, 480, 1120, 2400, 2405, 2415, 2435 and 2475; add the offset in ms.
        config_index: usize = 0, range(0, 2554), aka(&["prs-ConfigurationIndex", "IPRS", "PRSPeriod"]);
        /// Downlink subframes in one positioning occasion, N_PRS in 6.10.4.3.
        duration: usize = 1, range(1, 160), aka(&["numDL-Frames", "add-numDL-Frames", "NPRS"]);
        /// Bandwidth in PRBs, N_RB^PRS in 6.10.4.2. LPP can signal only 6, 15, 25, 50, 75 and 100.
        prb_count: Option<usize> = None, range(1, 110), unset("the cell's bandwidth"), aka(&["prs-Bandwidth", "NPRSRB"]);
        /// Identity that sets the sequence and the comb, N_ID^PRS in 6.10.4.1.
        prs_id: Option<usize> = None, range(0, 4095), unset("the cell's `id`"), aka(&["prsID"]);
        /// One bit for each group of occasions from SFN 0: 1 is sent, 0 is muted. 2, 4, 8, ... or 1024 bits.
        muting: Option<Bits> = None, unset("all are sent"), aka(&["prs-MutingInfo"]);
        /// Occasions in a group. A group may last at most 1280 ms.
        group_len: usize = 1, one_of(&[1, 2, 4, 8, 16, 32, 64, 128]), aka(&["prsOccGroupLen"]);
        /// The one or three narrowbands that the occasions of a group hop to, after the centre. Needs 6 PRBs.
        hop_narrowbands: Vec<usize> = Vec::new(), range(0, 17), aka(&["prsHoppingInfo"]);
        /// "auto" gives the extended prefix if every PRS subframe is an MBSFN subframe. Use "cell" when
        /// another PRS of the cell has ordinary subframes.
        cp: PrsPrefix = PrsPrefix::Auto, aka(&["cpLength"]);
    }
}

impl SignalSettings for Prs {
    const TYPE: &'static str = "prs_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "PRS";
    const CLAUSE: &'static str = "6.10.4";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        PrsSignal::new(self, cell)
    }
}

/// Table 6.10.4.3-1.
const PERIODS: [usize; 9] = [160, 320, 640, 1280, 5, 10, 20, 40, 80];

pub(crate) struct PrsSignal {
    cell: Cell,
    settings: Prs,
    period: usize,
    offset: usize,
    downlink: SubframeSet,
    id: usize,
    prb_count: usize,
    cp: CyclicPrefix,
}

impl PrsSignal {
    pub(crate) fn new(settings: &Prs, cell: &Cell) -> Result<Self> {
        let (period, offset) = period_and_offset(settings.config_index, &PERIODS)
            .ok_or_else(|| Error::setting("config_index", "is reserved"))?;
        let mut prs = Self {
            cell: cell.clone(),
            settings: settings.clone(),
            period,
            offset,
            downlink: cell.downlink_subframes(),
            id: settings.prs_id.unwrap_or(cell.id()),
            prb_count: settings.prb_count.unwrap_or(cell.n_prb()),
            cp: cell.cp(),
        };
        prs.check_occasions()?;
        prs.check_bands()?;
        let mut subframes = (0..joint_period([period, cell.period()])).map(Subframe::at);
        if settings.cp == PrsPrefix::Auto && subframes.all(|t| prs.occasion(t).is_none() || cell.is_mbsfn(t)) {
            prs.cp = CyclicPrefix::Extended;
        }
        Ok(prs)
    }

    fn check_occasions(&self) -> Result<()> {
        let (Prs { config_index, duration, group_len, .. }, period) = (&self.settings, self.period);
        // With a period of 5, two occasions in a row fall in different halves of the frame.
        for start in [self.offset, self.offset + period] {
            require!(
                self.downlink.contains(Subframe::at(start)),
                "config_index",
                "is {config_index}, which starts an occasion in subframe {}, not a downlink subframe",
                start % 10
            );
            let room = self.downlink.count_before(start + period) - self.downlink.count_before(start);
            require!(
                *duration <= room,
                "duration", "is {duration}, but a period of {period} ms has only {room} downlink subframes"; "1 to {room}"
            );
        }
        require!(
            group_len * period <= 1280,
            "group_len", "is {group_len}, which with a period of {period} ms makes a group longer than 1280 ms";
            "up to {}", 1280 / period
        );
        let bits = self.settings.muting.as_ref().map_or(2, Bits::len);
        require!(bits.is_power_of_two() && (2..=1024).contains(&bits), "muting", "has a length of {bits}"; "2, 4, 8, ... or 1024 bits");
        Ok(())
    }

    fn check_bands(&self) -> Result<()> {
        let (Prs { hop_narrowbands: hops, group_len, .. }, count, n) =
            (&self.settings, self.prb_count, self.cell.n_prb());
        require!(count <= n, "prb_count", "is {count}, but the cell has only {n} PRBs"; "1 to {n}");
        if hops.is_empty() {
            return Ok(());
        }
        require!(matches!(hops.len(), 1 | 3), "hop_narrowbands", "has {} entries", hops.len(); "none, 1 or 3 entries");
        let last = self.cell.narrowbands() - 1;
        for hop in hops {
            require!(*hop <= last, "hop_narrowbands", "holds {hop}, but the cell's last narrowband is {last}"; "0 to {last}");
        }
        require!(count == 6, "prb_count", "is {count}, but `hop_narrowbands` needs a PRS of 6 PRBs"; "6");
        let bands = hops.len() + 1;
        require!(*group_len >= bands, "group_len", "is {group_len}, but `hop_narrowbands` has {bands} bands to visit"; "{bands} or more");
        Ok(())
    }

    /// The number q of the occasion that subframe `t` is in, muted or not (6.10.4.3).
    pub(crate) fn occasion(&self, t: Subframe) -> Option<usize> {
        // Before the offset, `t` can only be in the tail of the last cycle's last occasion.
        let since_offset = (t.in_cycle() + CYCLE - self.offset) % CYCLE;
        let q = since_offset / self.period;
        let start = self.offset + q * self.period;
        let earlier = self.downlink.count_before(self.offset + since_offset) - self.downlink.count_before(start);
        (self.downlink.contains(t) && earlier < self.settings.duration).then_some(q)
    }

    /// If an occasion that is not muted starts in subframe `t`: its subframes, counted from `t`.
    pub(crate) fn sent_from(&self, t: Subframe) -> Option<impl Iterator<Item = u64>> {
        let q = self.occasion(t).filter(|_| t.in_cycle() % self.period == self.offset)?;
        let subframes = (0..).filter(move |&later| self.downlink.contains(t.plus(later)));
        (!self.is_muted(q)).then(|| subframes.take(self.settings.duration))
    }

    pub(crate) fn is_muted(&self, q: usize) -> bool {
        self.settings.muting.as_ref().is_some_and(|muting| !muting.cyclic(q / self.settings.group_len))
    }

    /// h, the lower edge of occasion q's band in half PRBs.
    fn lower_edge(&self, q: usize) -> usize {
        let hops = &self.settings.hop_narrowbands;
        match q % self.settings.group_len % (hops.len() + 1) {
            0 => self.cell.n_prb() - self.prb_count,
            band => 2 * self.cell.narrowband(hops[band - 1]).start,
        }
    }
}

/// 6.10.4.2. With four CRS ports, the second symbol of the second slot belongs to the CRS.
pub(crate) fn symbols(cp: CyclicPrefix, crs_ports: usize) -> impl Iterator<Item = usize> {
    let symbols: &[usize] = match cp {
        CyclicPrefix::Normal => &[3, 5, 6, 8, 9, 10, 12, 13],
        CyclicPrefix::Extended => &[4, 5, 7, 8, 10, 11],
    };
    symbols.iter().copied().filter(move |&l| crs_ports < 4 || l != cp.slot_symbols() + 1)
}

/// The lowest subcarrier that symbol `l` has in each PRB (6.10.4.2).
pub(crate) fn offset(cp: CyclicPrefix, l: usize, id: usize) -> usize {
    (cp.slot_symbols() - 1 - l % cp.slot_symbols() + id) % 6
}

/// c(n) of symbol `l` (6.10.4.1).
pub(crate) fn sequence(cp: CyclicPrefix, t: Subframe, l: usize, id: usize) -> Gold {
    Gold::from_index(((id / 512) << 28) + symbol_c_init(cp, t, l, id % 512))
}

impl Signal for PrsSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let Some(q) = self.occasion(t) else { return };
        let (h, count) = (self.lower_edge(q), 2 * self.prb_count);
        out.close(h / 2..(h + count).div_ceil(2));
        if self.is_muted(q) {
            return;
        }
        let mut whole = [Complex32::ZERO; (2 * MAX_PRBS).next_multiple_of(32)];
        let first = h + MAX_PRBS - self.cell.n_prb();
        for l in symbols(self.cp, self.cell.crs_ports()) {
            sequence(self.cp, t, l, self.id).fill_qpsk(&mut whole);
            let (r, k) = (&whole[first..first + count], 6 * h + offset(self.cp, l, self.id));
            if self.cell.is_centre_symbol(t, l) {
                let Range { start, end } = self.cell.centre_subcarriers();
                let [below, above] = [start, end].map(|edge| edge.saturating_sub(k).div_ceil(6).min(count));
                out.put_slice(6, l, k, 6, &r[..below]);
                out.put_slice(6, l, k + 6 * above, 6, &r[above..]);
            } else {
                out.put_slice(6, l, k, 6, r);
            }
        }
    }

    fn period(&self) -> usize {
        let Prs { muting, group_len, hop_narrowbands, .. } = &self.settings;
        let occasions = muting.as_ref().map_or(1, |muting| muting.len() * group_len).max(hop_narrowbands.len() + 1);
        joint_period([10, self.period * occasions])
    }

    fn extends_prefix(&self, t: Subframe) -> bool {
        self.cp != self.cell.cp() && self.occasion(t).is_some()
    }

    fn absence(&self, t: Subframe) -> Option<Absence> {
        if let Some(q) = self.occasion(t) {
            return self.is_muted(q).then(|| Fate::Muted.because("the occasion's muting bit is 0", "muting"));
        }
        let mut later = t.onwards().take(10).filter(|&later| self.downlink.contains(later));
        let q = (t.in_cycle() + CYCLE - self.offset) % CYCLE / self.period;
        let goes_on = later.next().is_some_and(|next| self.occasion(next) == Some(q)) && !self.is_muted(q);
        goes_on.then(|| Fate::Postponed.because("an occasion counts only downlink subframes", "tdd_config"))
    }

    fn role(&self) -> Role {
        Role { rank: Some(rank::PRS), scrambling: self.id, needs_symbol_3: true, ..Role::standard() }
    }
}
