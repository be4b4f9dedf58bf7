//! The parts of one transmitter, checked against each other.

use super::cell::{Cell, Link};
use super::format::GridFormat;
use super::mapper::{Mapper, MapperSettings, Routing, check_leaders};
use super::ofdm::modulator::{ModulatorSettings, Ofdm};
use super::signal::CellSignal;
use super::time::Subframe;
use crate::error::Result;

/// A mapper with its antenna routing. Every way to run or to measure a transmitter starts from one.
#[derive(Clone)]
pub(crate) struct TransmitPlan {
    pub(crate) settings: MapperSettings,
    pub(crate) mapper: Mapper,
    pub(crate) routing: Routing,
}

impl TransmitPlan {
    /// The first signal sets the direction; without any it is the downlink.
    pub(crate) fn new(settings: &MapperSettings, cell: &Cell, start: Subframe, signals: &[CellSignal]) -> Result<Self> {
        let plan = Self::unaccompanied(settings, cell, start, signals)?;
        check_leaders(plan.format(), &settings.data).map(|()| plan)
    }

    /// The same, but a PUSCH may lack its DMRS, as when one source is shown alone.
    pub(crate) fn unaccompanied(
        settings: &MapperSettings,
        cell: &Cell,
        start: Subframe,
        signals: &[CellSignal],
    ) -> Result<Self> {
        let link = signals.first().map_or(Link::Downlink, CellSignal::link);
        let mapper = Mapper::new(settings, GridFormat::new(cell, link, start), signals)?;
        Ok(Self { settings: settings.clone(), mapper, routing: Routing::new(settings, link)? })
    }

    pub(crate) fn format(&self) -> &GridFormat {
        self.mapper.format()
    }

    /// A modulator for any one of its antennas.
    pub(crate) fn modulator(&self, settings: &ModulatorSettings) -> Result<Ofdm> {
        Ofdm::new(settings, self.format())
    }
}
