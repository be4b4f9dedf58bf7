//! A mapper's data entries.

use num_complex::Complex32;

use super::antennas::{GridWriter, Target};
use super::free::{FreeElements, Occupied};
use super::grid::Owner;
use super::input::Input;
use super::mask::Extent;
use super::pdsch::{self, Pdsch};
use super::pusch::{self, Pusch, Transform};
use super::settings::DataEntry;
use crate::dsp::math::amplitude;
use crate::error::{Error, Result, require};
use crate::phy::cell::Link;
use crate::phy::downlink::blocks::Blocks;
use crate::phy::element::PuschGrant;
use crate::phy::format::GridFormat;
use crate::phy::prbs::PrbSet;
use crate::phy::signal::CellSignal;
use crate::phy::time::{Subframe, SubframeSet};
use crate::text::{printable, suggest};

/// Every pair of entries is checked for collisions in every subframe.
const MAX_ENTRIES: usize = 256;

#[derive(Clone)]
enum Place {
    /// On the CRS ports, in these PRBs of each slot.
    Prbs([PrbSet; 2]),
    /// Wherever this input's grant says.
    Follows(usize),
}

#[derive(Clone)]
struct Entry {
    name: String,
    place: Place,
    subframes: SubframeSet,
    gain: f32,
    fills_control: bool,
    transform: Transform,
    // What it sends in the current subframe.
    pdsch: Option<Pdsch>,
    control: Option<Pdsch>,
    pusch: Option<Pusch>,
}

impl Entry {
    fn new(index: usize, settings: &DataEntry, format: &GridFormat) -> Result<Self> {
        let is_uplink = format.link() == Link::Uplink;
        require!(
            !is_uplink || settings.with.is_some(),
            "with",
            "is required: uplink data follows a DMRS among the inputs"
        );
        require!(!is_uplink || !settings.control, "control", "is for the downlink only");
        Ok(Self {
            name: settings.input.clone().unwrap_or(format!("data[{index}]")),
            place: match &settings.with {
                Some(name) => Place::Follows(reference(name, settings, format.signals())?),
                None => {
                    let DataEntry { prb_start, prb_count, ref prbs, distributed, .. } = *settings;
                    Place::Prbs(
                        Blocks::from_keys(prb_start, prb_count, prbs.as_deref(), distributed, format.cell())?.prbs,
                    )
                }
            },
            subframes: SubframeSet::listed(settings.subframes.as_deref()),
            gain: amplitude(settings.power_db) as f32,
            fills_control: settings.control,
            transform: Transform::default(),
            pdsch: None,
            control: None,
            pusch: None,
        })
    }
}

/// The input that `with` names.
fn reference(name: &str, settings: &DataEntry, signals: &[CellSignal]) -> Result<usize> {
    let DataEntry { prb_start, prb_count, prbs, distributed, .. } = settings;
    let given = [prb_start.is_some(), prb_count.is_some(), prbs.is_some(), distributed.is_some()];
    for (key, is_given) in ["prb_start", "prb_count", "prbs", "distributed"].into_iter().zip(given) {
        require!(!is_given, key, "cannot go with `with`, which brings its own PRBs");
    }
    let mut named = signals.iter().enumerate().filter(|(_, signal)| signal.name() == name);
    let Some((index, signal)) = named.next() else {
        let fault = format!("is \"{}\", which is none of the mapper's inputs", printable(name));
        return Err(Error::setting("with", fault).with_help(suggest(name, signals.iter().map(CellSignal::name))));
    };
    require!(named.next().is_none(), "with", "names {signal}, but several inputs have that name");
    require!(
        signal.role().has_allocation,
        "with", "names {signal}, which brings no allocation"; "a ue_rs_source, dmrs_generator or sub_prb_dmrs_generator"
    );
    match signal.role().data_fault {
        Some(fault) => Err(Error::setting("with", format!("names {signal}, but {fault}"))),
        None => Ok(index),
    }
}

/// Plans and writes the data of each subframe.
#[derive(Clone)]
pub(super) struct Filler {
    entries: Vec<Entry>,
    scratch: Vec<Complex32>,
    control_symbols: Vec<Complex32>,
}

impl Filler {
    pub(super) fn new(entries: &[DataEntry], format: &GridFormat) -> Result<Self> {
        require!(entries.len() <= MAX_ENTRIES, "data", "has {} entries, but the limit is {MAX_ENTRIES}", entries.len());
        require!(
            entries.is_empty() || !format.numerology().is_nbiot,
            "data",
            "is for an LTE carrier, but this mapper has the 12 subcarriers of an NB-IoT carrier"
        );
        let entry =
            |(index, settings)| Entry::new(index, settings, format).map_err(|error| error.within(index).within("data"));
        let entries = entries.iter().enumerate().map(entry).collect::<Result<_>>()?;
        Ok(Self { entries, scratch: Vec::new(), control_symbols: Vec::new() })
    }

    pub(super) fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.entries.iter().map(|entry| entry.name.as_str())
    }

    pub(super) fn owners(&self, link: Link) -> impl Iterator<Item = Owner> {
        let kinds = [("Data", if link == Link::Uplink { "5.3.4" } else { "6.4" }), ("Control", "6.8")];
        let is_alone = self.entries.len() == 1;
        self.names().flat_map(move |name| {
            let title = move |label: &str| if is_alone { label.to_owned() } else { format!("{label} ({name})") };
            kinds.map(|(label, clause)| Owner { name: name.into(), label, clause, title: title(label) })
        })
    }

    /// Works out where each entry goes in this subframe.
    pub(super) fn plan(
        &mut self,
        format: &GridFormat,
        clock: Subframe,
        cfi: usize,
        inputs: &[Input],
        occupied: impl FnOnce() -> Occupied,
    ) -> Result<()> {
        if self.entries.is_empty() {
            return Ok(());
        }
        let t = format.cell().time(clock);
        if format.link() == Link::Uplink {
            let sounding = pusch::sounding_symbols(inputs);
            for entry in &mut self.entries {
                entry.pusch = match entry.place {
                    Place::Follows(reference) if entry.subframes.contains(t) => {
                        Pusch::following(&inputs[reference], sounding)
                    }
                    _ => None,
                };
            }
            return Ok(());
        }
        let free = FreeElements::new(format.cell(), t, cfi, inputs, &occupied());
        let is_mixed = format.is_mixed(clock);
        for entry in &mut self.entries {
            let is_due = entry.subframes.contains(t);
            entry.control = (is_due && entry.fills_control).then(|| Pdsch::in_control_region(&free));
            entry.pdsch = match entry.place {
                _ if !is_due || is_mixed => None,
                Place::Prbs(prbs) => Some(Pdsch::on_crs_ports(&free, prbs)),
                Place::Follows(reference) => Pdsch::following(&free, &inputs[reference]),
            };
        }
        self.check_collisions(clock)
    }

    fn check_collisions(&self, clock: Subframe) -> Result<()> {
        for (second, entry) in self.entries.iter().enumerate() {
            for (first, other) in self.entries[..second].iter().enumerate() {
                let parts = [(&entry.pdsch, &other.pdsch), (&entry.control, &other.control)];
                if let Some((l, k)) =
                    parts.into_iter().find_map(|(one, other)| one.as_ref()?.collision(other.as_ref()?))
                {
                    let (one, other) = (printable(&other.name), printable(&entry.name));
                    return Err(Error::invalid(format!(
                        "`data` entries {first} (`{one}`) and {second} (`{other}`) both fill {clock}, l = {l}, k = {k} on one port"
                    ))
                    .with_help("give them different PRBs or subframes, and `control` to one of them only")
                    .within(second)
                    .within("data"));
                }
            }
        }
        Ok(())
    }

    /// Where each entry has its symbols in the planned subframe.
    pub(super) fn bounds(&self) -> impl Iterator<Item = Option<Extent>> {
        let entries = self.entries.iter();
        entries.map(|entry| entry.pdsch.as_ref().and_then(Pdsch::bounds).or_else(|| entry.pusch.as_ref()?.bounds()))
    }

    /// The name and the allocation of each uplink entry that the planned subframe has.
    pub(super) fn uplink_grants(&self) -> impl Iterator<Item = (&str, PuschGrant)> {
        self.entries.iter().filter_map(|entry| Some((entry.name.as_str(), entry.pusch.as_ref()?.0)))
    }

    /// How many symbols an entry takes in the planned subframe.
    pub(super) fn needs(&self, entry: usize) -> usize {
        let Entry { pdsch, pusch, .. } = &self.entries[entry];
        pdsch.as_ref().map_or(0, Pdsch::len) + pusch.as_ref().map_or(0, Pusch::len)
    }

    pub(super) fn write(
        &mut self,
        format: &GridFormat,
        clock: Subframe,
        index: usize,
        symbols: &[Complex32],
        writer: &mut impl GridWriter,
    ) {
        let (cell, entry) = (format.cell(), &mut self.entries[index]);
        let target = Target { owner: format.signals().len() + 2 * index, port: 0, gain: entry.gain.into() };
        if let Some(pdsch) = &entry.pdsch {
            pdsch.write(symbols, target, &mut self.scratch, writer);
        }
        if let Some(pusch) = &entry.pusch {
            pusch.write(cell, symbols, target, (&mut entry.transform, &mut self.scratch), writer);
        }
        if let Some(control) = &entry.control {
            self.control_symbols.resize(control.len(), Complex32::ZERO);
            pdsch::control_bits(cell, cell.time(clock)).fill_qpsk(&mut self.control_symbols);
            control.write(
                &self.control_symbols,
                Target { owner: target.owner + 1, ..target },
                &mut self.scratch,
                writer,
            );
        }
    }
}
