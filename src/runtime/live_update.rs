//! What the sources of one mapper know of each other, so that no live change makes them clash.

use std::sync::{Arc, Mutex};

use crate::error::Result;
use crate::lock::lock;
use crate::phy::format::GridFormat;
use crate::phy::mapper::{Mapper, MapperSettings};
use crate::phy::signal::CellSignal;
use crate::phy::time::Subframe;

struct Company {
    settings: MapperSettings,
    /// The signals with every change that has been accepted.
    signals: Vec<CellSignal>,
    /// The subframe of the last of those changes.
    settled: Subframe,
}

/// A company, and which of its signals is meant.
type Seat = (Arc<Mutex<Company>>, usize);

/// A source's seat at each mapper that reads it. Clones share one state.
#[derive(Clone, Default)]
pub(crate) struct UpdateValidators(Arc<Mutex<Vec<Seat>>>);

impl UpdateValidators {
    /// UpdateValidators the sources of a mapper, in the order of its inputs.
    pub(crate) fn gather<'a>(sources: impl Iterator<Item = &'a Self>, settings: &MapperSettings, format: &GridFormat) {
        let company =
            Company { settings: settings.clone(), signals: format.signals().to_vec(), settled: format.start() };
        let company = Arc::new(Mutex::new(company));
        for (index, validators) in sources.enumerate() {
            let mut validators = lock(&validators.0);
            if !validators.last().is_some_and(|(last, _)| Arc::ptr_eq(last, &company)) {
                validators.push((company.clone(), index));
            }
        }
    }

    /// Asks every mapper whether the source may send `signal`, and gives the subframe from which it does.
    ///
    /// That is never before another source's change, so no mixture is sent that has not been tried.
    pub(crate) fn validate(&self, signal: &CellSignal, earliest: Subframe) -> Result<Subframe> {
        let validators = lock(&self.0);
        // Every source locks its companies in the order of their making.
        let mut companies: Vec<_> = validators.iter().map(|(company, index)| (lock(company), *index)).collect();
        let from = companies.iter().map(|(company, _)| company.settled).fold(earliest, Subframe::max);
        for (company, index) in &companies {
            let mut signals = company.signals.clone();
            signals[*index] = signal.clone();
            Mapper::new(&company.settings, GridFormat::new(signal.cell(), signal.link(), from), &signals)?;
        }
        for (company, index) in &mut companies {
            (company.signals[*index], company.settled) = (signal.clone(), from);
        }
        Ok(from)
    }
}
