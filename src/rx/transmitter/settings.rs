//! What a transmitter is tested for.

use crate::error::{Error, Result};
use crate::phy::cell::{Cell, Duplex};
use crate::phy::downlink::test_model::{Etm, standard_cell};
use crate::rx::aclr::BANDWIDTHS;
use crate::settings::Settings;
use crate::text::either;

crate::choice! {
    /// A class of base station, TS 36.104 4.2.
    pub enum BaseStationClass {
        /// Wide area.
        Wide = "wide",
        /// Medium range.
        Medium = "medium",
        /// Local area.
        Local = "local",
        /// Home.
        Home = "home",
    }
}

crate::settings! {
    /// The test model that a recording should hold, and what its limits depend on.
    pub struct TransmitterTest {
        /// The model's number, as in E-TM3.1.
        model: Etm = Etm::Tm1_1;
        /// The channel bandwidth in MHz: 1.4, 3, 5, 10, 15 or 20.
        bandwidth: f64 = 10.0;
        /// The frame structure.
        duplex: Duplex = Duplex::Fdd;
        /// The physical cell identity.
        id: usize = 1, range(0, 503);
        /// Where the carrier should be, in Hz from the recording's centre. It is found within 60 kHz of that.
        offset_hz: f64 = 0.0, range(-1_000_000_000, 1_000_000_000);
        /// The frequency of the recording's centre in Hz, which the frequency error's limit needs.
        frequency: Option<f64> = None, range(1, 1_000_000_000_000), unset("that of the recording's metadata, if any");
        /// The class, which sets that limit.
        class: BaseStationClass = BaseStationClass::Wide;
        /// The power that a CRS element should have, in dBFS.
        rs_power_dbfs: Option<f64> = None, range(-400, 400), unset("it is not judged");
    }
}

impl TransmitterTest {
    /// Checks the settings, and gives the model's cell.
    pub(super) fn cell(&self) -> Result<Cell> {
        self.validate()?;
        let (_, n_prb) =
            BANDWIDTHS.into_iter().find(|&(megahertz, _)| megahertz == self.bandwidth).ok_or_else(|| {
                Error::setting("bandwidth", format!("is {}, for which there is no test model", self.bandwidth))
                    .allowing(either(BANDWIDTHS.map(|(megahertz, _)| megahertz)))
            })?;
        standard_cell(self.id, n_prb, self.duplex)
    }

    /// The greatest frequency error in Hz (6.5.1).
    pub(super) fn frequency_limit(&self) -> Option<f64> {
        let parts_per_billion = match self.class {
            BaseStationClass::Wide => 50.0,
            BaseStationClass::Medium | BaseStationClass::Local => 100.0,
            BaseStationClass::Home => 250.0,
        };
        self.frequency.map(|centre| (centre + self.offset_hz).abs() * parts_per_billion / 1e9)
    }
}
