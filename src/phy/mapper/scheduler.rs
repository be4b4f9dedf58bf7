//! Which coded channels a subframe carries, on which CCEs and on which elements.

use std::collections::HashSet;
use std::ops::Range;

use super::free::{FreeElements, Occupied};
use super::input::Input;
use super::mask::Mask;
use super::pdsch::Pdsch;
use super::yielding::drop_yielding;
use crate::error::{Error, Result};
use crate::phy::downlink::control_region::ControlRegions;
use crate::phy::element::{Item, runs};
use crate::phy::format::GridFormat;
use crate::phy::prbs::PrbSet;
use crate::phy::request::{Assignment, Codeword, Dci, Request, Scheme};
use crate::phy::role::Precedence;
use crate::phy::signal::CellSignal;
use crate::phy::time::Subframe;
use crate::text::count;

/// Why an input is left out of a subframe.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Cause {
    /// That input has one of its PRBs.
    PrbsTaken(usize),
    /// It yields the subframe to that input.
    Yields(usize),
    Mbsfn,
    NoElements,
    NoCces,
    PayloadEnded,
}

impl Cause {
    pub(super) fn describe(self, format: &GridFormat) -> String {
        match self {
            Self::PrbsTaken(input) => format!("{} has some of its PRBs", format.signals()[input]),
            Self::Yields(input) => format!("{} is due in its PRBs", format.signals()[input]),
            Self::Mbsfn => "the MBSFN region has other content".into(),
            Self::NoElements => "it has no free element".into(),
            Self::NoCces => "its DCI finds no free CCEs".into(),
            Self::PayloadEnded => "its payload has ended".into(),
        }
    }

    /// The key of the dropped signal that is most likely to mend it.
    pub(super) fn key(self, signal: &CellSignal) -> &'static str {
        let is_set = |key: &&str| signal.keys().get(*key).is_some_and(|value| !value.is_null());
        match self {
            Self::PrbsTaken(_) => ["prbs", "narrowband"].into_iter().find(is_set).unwrap_or("prb_start"),
            Self::Mbsfn | Self::NoElements => "subframes",
            Self::Yields(_) => "valid_subframes",
            Self::NoCces => "aggregation_level",
            Self::PayloadEnded => "repeat",
        }
    }
}

/// The things that are warned of once for each input.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Topic {
    NoCces,
    CodeRate,
    Punctured,
}

/// A PDSCH that is sent.
#[derive(Clone)]
pub(crate) struct Channel {
    pub(crate) input: usize,
    /// Its number among the assignments of that input.
    pub(super) number: usize,
    pub(crate) assignment: Assignment,
    pub(super) pdsch: Pdsch,
    /// Elements that count for it, but that other signals keep.
    pub(super) punctured: Option<Box<Mask>>,
}

/// A DCI that is sent.
#[derive(Clone)]
pub(super) struct PlacedDci {
    pub(super) input: usize,
    pub(super) dci: Dci,
    pub(super) cces: Range<usize>,
}

/// Settles the requests of one subframe after another.
#[derive(Clone, Default)]
pub(super) struct Scheduler {
    pub(super) regions: ControlRegions,
    pub(super) channels: Vec<Channel>,
    pub(super) dcis: Vec<PlacedDci>,
    pub(super) drops: Vec<(usize, Cause)>,
    warned: HashSet<(usize, Topic)>,
    pub(super) warnings: Vec<String>,
}

impl Scheduler {
    /// Takes the items of dropped signals out of `inputs`. `has_payload` says whether an input has bytes to send.
    pub(super) fn plan(
        &mut self,
        format: &GridFormat,
        clock: Subframe,
        inputs: &mut [Input],
        has_payload: impl Fn(usize, &Assignment) -> bool,
    ) -> Result<()> {
        self.channels.clear();
        self.dcis.clear();
        self.drops.clear();
        check_indicators(format, clock, inputs)?;
        self.add_system_information(format, clock, inputs);
        drop_yielding(format, inputs, |loser, winner| self.drops.push((loser, Cause::Yields(winner))));
        self.add_user_data(format, clock, inputs, has_payload);
        self.check_overlaps(format, clock, inputs)?;
        self.place_dcis(format, clock, inputs)?;
        self.channels.retain(|channel| self.drops.iter().all(|(input, _)| *input != channel.input));
        self.drops.iter().for_each(|&(input, _)| inputs[input].drop_items());
        self.warn_of_code_rates(format, clock);
        Ok(())
    }

    /// What filler must keep out of.
    pub(super) fn occupied(&mut self, format: &GridFormat, clock: Subframe) -> Occupied {
        let mut occupied = Occupied::default();
        self.channels.iter().for_each(|channel| occupied.prbs = occupied.prbs.union(channel.assignment.prb_pairs()));
        for PlacedDci { cces, .. } in &self.dcis {
            let region = self.regions.at(format.cell(), format.cell().time(clock));
            occupied.places.extend(region.cce_places(cces.start, cces.len()));
        }
        occupied
    }

    /// It is never rate-matched, since a UE reads it before it knows of any other signal.
    fn add_system_information(&mut self, format: &GridFormat, clock: Subframe, inputs: &mut [Input]) {
        let (cell, t) = (format.cell(), format.cell().time(clock));
        for (input, number, &assignment) in assignments(inputs, Precedence::SystemInformation) {
            let pdsch = Pdsch::assigned(&FreeElements::of_cell(cell, t, cell.settings().cfi), &assignment);
            self.channels.push(Channel { input, number, assignment, pdsch, punctured: None });
        }
        for own in 0..self.channels.len() {
            let (winner, prbs) = (self.channels[own].input, self.channels[own].assignment.prb_pairs());
            for (index, other) in inputs.iter_mut().enumerate().filter(|(_, other)| other.role.is_foreign_to_pdsch()) {
                if other.role.yields_to_system_information && other.closed().meets(prbs) {
                    other.drop_items();
                    self.drops.push((index, Cause::PrbsTaken(winner)));
                }
                let channel = &mut self.channels[own];
                let Some((l, k)) = other.places().find(|&(l, k)| channel.pdsch.has(l.into(), k)) else { continue };
                other.mark_runs(channel.punctured.get_or_insert_default());
                if !other.role.is_csi && self.warned.insert((index, Topic::Punctured)) {
                    let (other, own) = (&format.signals()[index], &format.signals()[winner]);
                    self.warnings.push(format!(
                        "{other} and {own} meet, first at {clock}, l = {l}, k = {k}; the standard has no rule for this, and {other} keeps such elements"
                    ));
                }
            }
        }
    }

    fn add_user_data(
        &mut self,
        format: &GridFormat,
        clock: Subframe,
        inputs: &[Input],
        has_payload: impl Fn(usize, &Assignment) -> bool,
    ) {
        let mut due = assignments(inputs, Precedence::UserData).peekable();
        if due.peek().is_none() {
            return;
        }
        let (cell, t) = (format.cell(), format.cell().time(clock));
        let mut free = FreeElements::of_cell(cell, t, cell.settings().cfi);
        inputs.iter().filter(|input| input.role.is_csi || !input.role.is_standard).for_each(|input| free.claim(input));
        let of_system = self.channels.iter().map(|channel| (channel.input, channel.assignment.prb_pairs()));
        let closed = inputs.iter().map(Input::closed).enumerate().filter(|(_, prbs)| prbs.len() > 0);
        let closed: Vec<(usize, PrbSet)> = of_system.chain(closed).collect();
        let has_mbsfn_rs = inputs.iter().any(|input| input.role.takes_subframe && runs(input.items()).next().is_some());
        for (input, number, &assignment) in due {
            let pdsch = Pdsch::assigned(&free, &assignment);
            let cause = match closed.iter().find(|(_, prbs)| prbs.meets(assignment.prb_pairs())) {
                _ if !has_payload(input, &assignment) => Cause::PayloadEnded,
                Some(&(other, _)) => Cause::PrbsTaken(other),
                None if has_mbsfn_rs || format.is_mixed(clock) => Cause::Mbsfn,
                None if pdsch.len() == 0 => Cause::NoElements,
                None => {
                    self.channels.push(Channel { input, number, assignment, pdsch, punctured: None });
                    continue;
                }
            };
            self.drops.push((input, cause));
        }
    }

    /// A PRB has one user, unless all are multi-user MIMO and a receiver can tell their reference signals apart.
    fn check_overlaps(&self, format: &GridFormat, clock: Subframe, inputs: &[Input]) -> Result<()> {
        let user = |channel: &Channel| {
            let ports = match channel.assignment.scheme {
                Scheme::Dedicated { layers, first_port } => ((1 << layers) - 1) << first_port,
                _ => 1,
            };
            (channel.input, channel.assignment.prbs, ports)
        };
        let is_data = |channel: &&Channel| inputs[channel.input].role.precedence == Some(Precedence::UserData);
        let references = || {
            inputs.iter().enumerate().filter(|(_, input)| input.role.has_allocation).filter_map(|(index, input)| {
                let grant =
                    input.claims().find_map(|item| if let Item::Pdsch(grant) = item { Some(grant) } else { None })?;
                Some((index, [grant.prbs; 2], grant.ports().map(|port| 1 << port).sum()))
            })
        };
        let is_multi_user = |ports: u16| ports.trailing_zeros() >= 7 && ports.count_ones() <= 2;
        for (position, channel) in self.channels.iter().enumerate() {
            let (input, prbs, ports) = user(channel);
            let others = self.channels[..position].iter().map(user).chain(references().filter(|_| is_data(&channel)));
            for (other, other_prbs, other_ports) in others {
                let differ = ports & other_ports == 0 || inputs[input].mark.scrambling != inputs[other].mark.scrambling;
                let shared = (0..2).find_map(|slot| prbs[slot].shared(other_prbs[slot]).iter().next());
                if let Some(prb) = shared.filter(|_| !(is_multi_user(ports) && is_multi_user(other_ports) && differ)) {
                    let (one, other) = (&format.signals()[other], &format.signals()[input]);
                    return Err(Error::invalid(format!("{one} and {other} both have PRB {prb} in {clock}")).with_help(
                        "give them different PRBs or subframes; only up to two layers each on ports 7 to 14 may share, with different ports or scrambling",
                    ));
                }
            }
        }
        Ok(())
    }

    fn place_dcis(&mut self, format: &GridFormat, clock: Subframe, inputs: &[Input]) -> Result<()> {
        let alone = inputs.iter().enumerate().flat_map(|(index, input)| {
            input
                .requests()
                .filter_map(move |request| if let Request::Dci(dci) = request { Some((index, *dci)) } else { None })
        });
        let announcing = self.channels.iter().filter_map(|channel| Some((channel.input, channel.assignment.dci?)));
        let mut waiting: Vec<(usize, Dci)> = alone.chain(announcing).collect();
        waiting.sort_by_key(|&(input, dci)| (dci.placement.cce_start.is_none(), inputs[input].role.precedence, input));
        let t = format.cell().time(clock);
        for (input, dci) in waiting {
            let (signal, all) = (&format.signals()[input], self.regions.at(format.cell(), t).cces());
            let holder = |cces: &Range<usize>| {
                self.dcis.iter().find(|placed| placed.cces.start < cces.end && cces.start < placed.cces.end)
            };
            let candidates = || dci.placement.candidates(dci.rnti, t, all);
            if let Some(cces) = candidates().find(|cces| holder(cces).is_none()) {
                self.dcis.push(PlacedDci { input, dci, cces });
                continue;
            }
            if let Some(other) =
                candidates().find_map(|cces| holder(&cces)).filter(|_| dci.placement.cce_start.is_some())
            {
                let other = &format.signals()[other.input];
                return Err(Error::invalid(format!(
                    "in {clock}, the `cce_start` of {other} and of {signal} put two DCIs on one CCE"
                )));
            }
            let fault = format!("the DCI of {signal} finds no room among the {} of {clock}", count(all, "CCE"));
            if inputs[input].role.precedence == Some(Precedence::SystemInformation) {
                return Err(Error::invalid(format!("{fault}, but system information cannot be dropped"))
                    .with_help("raise the cell's `cfi`, or move the DCIs that have a `cce_start`"));
            }
            if self.warned.insert((input, Topic::NoCces)) {
                self.warnings.push(format!(
                    "{fault}, and such subframes are dropped; raise the cell's `cfi`, or lower an `aggregation_level`"
                ));
            }
            self.drops.push((input, Cause::NoCces));
        }
        Ok(())
    }

    fn warn_of_code_rates(&mut self, format: &GridFormat, clock: Subframe) {
        for channel in &self.channels {
            let rates =
                channel.assignment.codewords().enumerate().map(|(q, codeword)| codeword.rate(channel.symbols(q)));
            let rate = rates.fold(0.0, f64::max);
            if rate > Codeword::MOST_RATE && self.warned.insert((channel.input, Topic::CodeRate)) {
                self.warnings.push(format!(
                    "{} has a code rate of {rate:.3}, first in {clock}; above {} a UE need not decode it, so lower its `mcs` or leave such subframes out",
                    format.signals()[channel.input],
                    Codeword::MOST_RATE
                ));
            }
        }
    }
}

impl Channel {
    /// The modulation symbols of codeword `q`.
    pub(crate) fn symbols(&self, q: usize) -> usize {
        self.pdsch.len() / self.assignment.scheme.layers() * self.assignment.scheme.layers_of(q)
    }
}

/// Each assignment of the inputs with this precedence, after its input and its number there.
fn assignments(inputs: &[Input], precedence: Precedence) -> impl Iterator<Item = (usize, usize, &Assignment)> {
    let alike = inputs.iter().enumerate().filter(move |(_, input)| input.role.precedence == Some(precedence));
    alike.flat_map(|(index, input)| input.assignments().enumerate().map(move |(number, own)| (index, number, own)))
}

/// Two blocks may share a PHICH group, but no sequence of it.
fn check_indicators(format: &GridFormat, clock: Subframe, inputs: &[Input]) -> Result<()> {
    let mut all = Vec::new();
    for (index, input) in inputs.iter().enumerate().filter(|(_, input)| input.role.is_coded) {
        all.extend(input.requests().filter_map(|request| match *request {
            Request::Indicator { group, sequence } => Some(((group, sequence), index)),
            _ => None,
        }));
    }
    all.sort_unstable();
    let Some(&[((group, sequence), one), (_, other)]) = all.windows(2).find(|pair| pair[0].0 == pair[1].0) else {
        return Ok(());
    };
    let (one, other) = (&format.signals()[one], &format.signals()[other]);
    Err(Error::invalid(format!("{one} and {other} both have sequence {sequence} of PHICH group {group} in {clock}")))
}
