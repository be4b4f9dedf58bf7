//! The settings of the CSI reference signal.

use crate::settings::Bits;

crate::signal_settings! {
    /// CSI reference signal on 1 to 32 ports from port 15, or a zero-power one that only keeps data away.
    ///
    /// It is not sent where SIB1 or paging is. A configuration that shares a symbol with PSS, SSS or
    /// PBCH is left out of that subframe over the whole band.
    ///
    /// ```
    /// use lteflow::{Cell, Chain, Span, Subframe, signals::CsiRs};
    ///
    /// let csi = CsiRs::default().antenna_ports(32).extra_configs([1, 2, 3]).cdm(8);
    /// let span = Span::endless().starting_at(Subframe::new(0, 1));
    /// let mut renderer = Chain::new(&Cell::default()).signal(csi).span(span).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().ports().count(), 32);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct CsiRs {
        /// Ports in all. Above 8, several resources of 4 or 8 ports are joined.
        antenna_ports: Option<usize> = None, one_of(&[1, 2, 4, 8, 12, 16, 20, 24, 28, 32]), unset("1"), aka(&["antennaPortsCount", "CSIRefP"]);
        /// The first resource's row of table 6.10.5.2-1, or of -2 with the extended prefix.
        config: Option<usize> = None, range(0, 31), unset("0"), aka(&["resourceConfig", "CSIRSConfig"]);
        /// Period and offset, I_CSI-RS in table 6.10.5.3-1. The periods 5, 10, 20, 40 and 80 ms start at
        /// 0, 5, 15, 35 and 75; add the offset in ms.
        subframe_config: usize = 1, range(0, 154), aka(&["subframeConfig", "CSIRSPeriod", "ZeroPowerCSIRSPeriod"]);
        /// Identity that sets the sequence, N_ID^CSI in 6.10.5.1.
        scrambling_id: Option<usize> = None, range(0, 503), unset("the cell's `id`"), aka(&["scramblingIdentity", "NCSIID"]);
        /// The rows of the further resources: 2, 1, 4, 2, 6 or 3 for 12, 16, 20, 24, 28 or 32 ports.
        extra_configs: Option<Vec<usize>> = None, range(0, 31), unset("none"), aka(&["nzp-resourceConfigList"]);
        /// Elements under one cover code. 4 needs more than 8 ports; 8 needs 24 or 32.
        cdm: Option<usize> = None, one_of(&[2, 4, 8]), unset("2"), aka(&["cdmType"]);
        /// Send in every PRB, every second or every third.
        prb_step: Option<usize> = None, range(1, 3), unset("1"), aka(&["frequencyDensity"]);
        /// The first resource's lowest PRB, below `prb_step`.
        comb: Option<usize> = None, range(0, 2), unset("0"), aka(&["transmissionComb"]);
        /// The same for each of `extra_configs`.
        extra_combs: Option<Vec<usize>> = None, range(0, 2), unset("all equal to `comb`");
        /// The subframes that carry paging, and so no CSI-RS.
        paging_subframes: Vec<usize> = Vec::new(), range(0, 9);
        /// Frames from one paging frame to the next.
        paging_period: usize = 1, one_of(&[1, 2, 4, 8, 16, 32]);
        /// 16 bits, each of which reserves the elements of a 4-port configuration. The block then sends
        /// nothing, and takes only `subframe_config` and the paging keys.
        zero_power: Option<Bits> = None, unset("an ordinary CSI-RS"), aka(&["zeroTxPowerResourceConfigList", "ZeroPowerCSIRSConfig"]);
    }
}
