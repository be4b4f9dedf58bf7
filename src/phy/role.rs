//! What a mapper must know of a signal.

use super::modulation::Modulation;

/// How a signal shares the grid with others. A user's signal has the default.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Role {
    /// Whether the standard says where it may lie. Any other signal earns a warning wherever it meets one.
    pub(crate) is_standard: bool,
    /// Whether the cell's keys alone place it, so that data avoids those elements even if it is not sent.
    pub(crate) is_placed_by_cell: bool,
    /// Where signals with a rank meet, the higher one keeps the element. The others avoid each other by the cell's keys.
    pub(crate) rank: Option<u8>,
    /// Whether the standard itself has it give way to higher ranks, so that no warning is due.
    pub(crate) is_punctured: bool,
    /// Signals of one type that differ in this may add up on an element.
    pub(crate) scrambling: usize,
    /// Whether it leaves no room in its subframes for a signal with a rank.
    pub(crate) takes_subframe: bool,
    /// Whether it is a CSI-RS, in whose symbols transmit diversity needs whole pairs of subcarriers (6.4).
    pub(crate) is_csi: bool,
    /// Whether PUSCH leaves out the symbols that it is in.
    pub(crate) shortens_pusch: bool,
    /// Whether it has elements in symbol 3, which the control region must then stay out of.
    pub(crate) needs_symbol_3: bool,
    /// The control format indicator that it signals.
    pub(crate) cfi: Option<usize>,
    /// Whether it brings an allocation that data can follow.
    pub(crate) has_allocation: bool,
    /// Why data cannot follow that allocation with these settings.
    pub(crate) data_fault: Option<&'static str>,
    /// Whether it is a coded channel, which makes requests and lays out the control region by the cell's keys.
    pub(crate) is_coded: bool,
    /// Whether it is a PUSCH or a PUCCH, which the mapper makes from its request.
    pub(crate) is_uplink_channel: bool,
    /// The only modulation that data with it should have.
    pub(crate) modulation: Option<Modulation>,
    /// When the scheduler serves its DCIs and assignments, if it has any.
    pub(crate) precedence: Option<Precedence>,
    /// Whether it drops a subframe in which system information has a PRB that it closes.
    pub(crate) yields_to_system_information: bool,
    /// The subframes after which its places repeat, where its payload makes its values take longer.
    pub(crate) schedule_period: Option<usize>,
    /// The type of signal for which it drops a subframe, if that closes one of its PRBs.
    pub(crate) yields_to: Option<&'static str>,
    /// Whether it is a wake-up signal, of which no two may share an element.
    pub(crate) is_wake_up: bool,
    /// Whether it belongs to the cell's NB-IoT carrier.
    pub(crate) is_nbiot: bool,
    /// Whether each of its symbols gets the phase of that carrier's centre on the way to the antennas (10.2.8).
    pub(crate) has_carrier_phase: bool,
    /// Whether it is a whole grid with a short period, which costs more to stream than to map.
    pub(crate) fills_grid: bool,
}

/// The values of [`Role::rank`].
pub(crate) mod rank {
    pub(crate) const UE_RS: u8 = 1;
    /// RSS and MWUS.
    pub(crate) const LTE_M: u8 = 2;
    pub(crate) const CSI_RS: u8 = 3;
    pub(crate) const PRS: u8 = 4;
    pub(crate) const NWUS: u8 = 5;
    pub(crate) const NPRS_TYPE_2: u8 = 6;
    pub(crate) const NPRS_TYPE_1: u8 = 7;
    /// The other signals of NB-IoT.
    pub(crate) const NBIOT: u8 = 8;
}

/// The order in which DCIs are placed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precedence {
    /// It is never dropped, and never rate-matched.
    SystemInformation,
    Control,
    UserData,
}

impl Role {
    /// A signal of the standard that needs no special treatment.
    pub(crate) fn standard() -> Self {
        Self { is_standard: true, ..Self::default() }
    }

    pub(crate) fn coded() -> Self {
        Self { is_coded: true, ..Self::standard() }
    }

    /// Whether it is another signal than a coded channel, and may lie where the cell's keys leave room for a PDSCH.
    pub(crate) fn is_foreign_to_pdsch(&self) -> bool {
        !self.is_coded && !self.is_placed_by_cell && (self.rank.is_some() || self.takes_subframe || !self.is_standard)
    }

    pub(crate) fn placed_by_cell() -> Self {
        Self { is_placed_by_cell: true, ..Self::standard() }
    }
}
