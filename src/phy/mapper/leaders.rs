//! What a mapper requires of the data that follows an uplink DMRS.

use super::settings::DataEntry;
use crate::error::{Error, Result};
use crate::phy::format::GridFormat;
use crate::phy::modulation::Modulation;
use crate::phy::signal::CellSignal;
use crate::phy::uplink::pusch::allocation::ALLOCATION_KEYS;
use crate::text::printable;

/// Each PUSCH has its DMRS beside it, with the allocation that it was made for, and has that DMRS to itself.
pub(crate) fn check_leaders(format: &GridFormat, data: &[DataEntry]) -> Result<()> {
    let signals = format.signals();
    for (index, signal) in signals.iter().enumerate() {
        let Some(name) = signal.leader_name() else { continue };
        let refusal =
            |fault: String, help: &str| Err(Error::invalid(fault).with_help(help).within(index).within("inputs"));
        let Some(dmrs) = signals.iter().find(|other| other.name() == name) else {
            let fault = format!("{signal} goes with `{}`, which is none of the mapper's inputs", printable(name));
            return refusal(fault, "a PUSCH needs its DMRS in the same mapper");
        };
        let Some(own) = signal.leader() else {
            return refusal(format!("{signal} was not made to follow {dmrs}"), "use `CellSignal::following`");
        };
        let [own, theirs] = [own, dmrs].map(|one| one.at(format.start()).keys());
        if let Some(key) = ALLOCATION_KEYS.into_iter().find(|&key| own.get(key) != theirs.get(key)) {
            let fault = format!("{signal} follows another `{key}` than {dmrs} would have");
            return refusal(fault, "the allocation of a PUSCH can change by `[[changes]]`, but not live");
        }
        if let Some(other) = signals[..index].iter().find(|other| other.leader_name() == Some(name)) {
            return refusal(format!("{other} and {signal} both go with {dmrs}"), "give each UE its own DMRS");
        }
        if let Some(entry) = data.iter().position(|entry| entry.with.as_deref() == Some(name)) {
            let fault = Error::setting("with", format!("names {dmrs}, whose elements {signal} fills already"));
            return Err(fault.within(entry).within("data"));
        }
    }
    Ok(())
}

/// A warning if filler of this modulation follows a DMRS that is for another.
pub(super) fn filler_warning(entry: &DataEntry, modulation: Modulation, signals: &[CellSignal]) -> Option<String> {
    let dmrs = signals.iter().find(|signal| Some(signal.name()) == entry.with.as_deref())?;
    let wanted = dmrs.versions().filter_map(|version| version.role().modulation).find(|&own| own != modulation)?;
    Some(format!("the data with {dmrs} is \"{modulation}\", but that DMRS is for \"{wanted}\" symbols"))
}
