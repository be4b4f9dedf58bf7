//! Resource-element mapping: several signals and data on one grid.
//!
//! A subframe goes through three steps. The inputs are filled; [`Mapper::plan`] schedules the coded
//! channels, and settles who has which element and how much data is needed; then signals and data are written on a [`GridWriter`].

mod antennas;
mod coded;
mod collisions;
mod contents;
mod encoder;
mod feed;
mod filler;
mod filler_timetable;
mod free;
mod grid;
mod input;
mod leaders;
mod mask;
mod pdsch;
mod pusch;
mod scheduler;
mod sent;
pub(super) mod settings;
mod sparse;
mod timetable;
mod uplink;
mod yielding;

use std::collections::BTreeSet;

use num_complex::Complex32;

pub(crate) use self::antennas::{Antennas, GridWriter, MAX_ANTENNAS, Routing};
use self::coded::CodedChannels;
use self::collisions::CollisionResolver;
pub(crate) use self::feed::Feed;
use self::filler::Filler;
pub(crate) use self::filler_timetable::FillerTimetable;
use self::free::Occupied;
pub use self::grid::{Grid, GridElement, Owner};
use self::input::{Input, signalled_cfi};
pub(crate) use self::leaders::check_leaders;
use self::mask::Mask;
pub(crate) use self::mask::{Extent, ones};
pub(crate) use self::sent::{SentChannel, UplinkData, places_on_crs_ports};
use self::settings::Filling;
pub use self::settings::{DataEntry, MapperSettings};
pub(crate) use self::sparse::{Sparse, Term};
use self::timetable::DRY_RUN_ITEMS;
pub(crate) use self::timetable::{Survey, Timetable};
use self::uplink::UplinkChannels;
pub(crate) use self::uplink::{SentPucch, SentPusch};
use super::cell::Link;
use super::element::{Elements, Item, Run, runs};
use super::format::GridFormat;
use super::modulation::Modulation;
use super::role::Precedence;
use super::signal::CellSignal;
use super::time::{Subframe, joint_period};
use crate::error::{Error, Result, require};
use crate::settings::Settings;

#[derive(Clone)]
pub(crate) struct Mapper {
    format: GridFormat,
    cfi: Option<usize>,
    clock: Subframe,
    inputs: Vec<Input>,
    resolver: CollisionResolver,
    coded: Option<CodedChannels>,
    uplink: Option<UplinkChannels>,
    feeds: Vec<Feed>,
    data: Filler,
}

impl Mapper {
    /// A mapper for `signals`, which must have the cell and the link of `blank`.
    pub(crate) fn new(settings: &MapperSettings, blank: GridFormat, signals: &[CellSignal]) -> Result<Self> {
        settings.validate()?;
        let format = blank.with_signals(signals).with_filling(Filling::new(settings));
        check_same_grid(&format, signals)?;
        require!(settings.cfi.is_none() || format.link() == Link::Downlink, "cfi", "is for the downlink only");
        let mut mapper = Self {
            cfi: settings.cfi,
            clock: format.start(),
            inputs: signals.iter().map(|signal| Input::new(*signal.role())).collect(),
            resolver: CollisionResolver::default(),
            coded: None,
            feeds: Feed::all(&format),
            uplink: UplinkChannels::new(&format),
            data: Filler::new(&settings.data, &format)?,
            format,
        };
        mapper.check_cfi()?;
        mapper.coded = CodedChannels::new(&mapper.format, settings.cfi)?;
        mapper.dry_run()?;
        mapper.dry_run_uplink()?;
        Ok(mapper)
    }

    fn check_cfi(&mut self) -> Result<()> {
        let signals = self.format.signals();
        let in_symbol_3 = signals.iter().find(|signal| signal.role().needs_symbol_3);
        let fault = in_symbol_3.filter(|_| self.format.cell().extra_control_symbols() == 1).map(|signal| {
            format!("is 3, which in a cell of up to 10 PRBs takes the first symbol of the {} {signal}", signal.label())
        });
        if let Some(fault) = &fault {
            require!(self.cfi != Some(3), "cfi", "{fault}"; "1 or 2");
        }
        let Some(pcfich) = signals.iter().find(|signal| signal.role().cfi.is_some()) else {
            return match fault.filter(|_| self.cfi.unwrap_or(self.format.cell().settings().cfi) == 3) {
                Some(fault) => Err(Error::invalid(format!("the cell's `cfi` {fault}")).with_help("use 1 or 2")),
                None => Ok(()),
            };
        };
        for sent in pcfich.versions().filter_map(|version| version.role().cfi) {
            if let Some(fault) = fault.as_ref().filter(|_| sent == 3) {
                return Err(Error::invalid(format!("the `cfi` of {pcfich} {fault}")).with_help("use 1 or 2"));
            }
            if let Some(own) = self.cfi.filter(|&own| own != sent) {
                self.resolver
                    .warnings
                    .push(format!("the mapper's `cfi` is {own}, but {pcfich} tells receivers {sent}"));
            }
        }
        Ok(())
    }

    /// Maps one period of the signals that may collide, so that a collision is known before a run.
    fn dry_run(&mut self) -> Result<()> {
        let format = self.format.clone();
        let may_collide = collisions::may_collide(&format);
        let periods = format
            .signals()
            .iter()
            .zip(&may_collide)
            .filter(|(_, may_collide)| **may_collide)
            .map(|(signal, _)| signal.schedule_period());
        let for_signals =
            if periods.clone().count() > 1 { joint_period(periods.chain([format.cell().period()])) } else { 0 };
        // Long enough to get past any PRS or RSS burst that closes the PRBs in question.
        let for_data = if self.data.names().len() > 1 && format.link() == Link::Downlink { 320 } else { 0 };
        let (mut scratch, mut work) = (Elements::default(), 0);
        for (count, clock) in format.start().onwards().enumerate().take(for_signals.max(for_data)) {
            for ((signal, input), may_collide) in format.signals().iter().zip(&mut self.inputs).zip(&may_collide) {
                if *may_collide || count < for_data {
                    signal.emit_schedule(clock, &mut scratch)?;
                    work += input.take(scratch.items());
                }
            }
            self.resolver.resolve(&format, clock, &mut self.inputs)?;
            if count < for_data {
                self.data.plan(&format, clock, self.current_cfi(), &self.inputs, Occupied::default)?;
            }
            self.inputs.iter_mut().for_each(Input::clear);
            if work > DRY_RUN_ITEMS {
                break;
            }
        }
        Ok(())
    }

    /// The same for the uplink's channels, which meet each other, filler and SRS.
    fn dry_run_uplink(&mut self) -> Result<()> {
        let Self { format, inputs, uplink: Some(uplink), data, .. } = self else { return Ok(()) };
        let signals = format.signals();
        let changes = signals.iter().flat_map(CellSignal::scheduled_changes).map(|change| change.from);
        let starts: BTreeSet<_> = changes.filter(|&from| from > format.start()).chain([format.start()]).collect();
        let (mut scratch, mut work) = (Elements::default(), 0);
        for &start in &starts {
            let period = joint_period(signals.iter().map(|signal| signal.at(start).schedule_period()).chain([10]));
            for clock in start.onwards().take(period).take_while(|&clock| clock == start || !starts.contains(&clock)) {
                for (signal, input) in signals.iter().zip(&mut *inputs) {
                    signal.emit_schedule(clock, &mut scratch)?;
                    work += 10 + input.take(scratch.items());
                }
                data.plan(format, clock, 0, inputs, Occupied::default)?;
                uplink.schedule(format, clock, inputs, data.uplink_grants())?;
                inputs.iter_mut().for_each(Input::clear);
                if work > DRY_RUN_ITEMS {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    pub(crate) fn format(&self) -> &GridFormat {
        &self.format
    }

    /// Says what the symbols of each data entry are, where that is known, for the annotations and a warning.
    pub(crate) fn set_data_modulations(&mut self, modulations: Vec<Option<Modulation>>) {
        let entries = self.format.filling().entries.iter().zip(&modulations);
        let warnings = entries.filter_map(|(entry, &own)| leaders::filler_warning(entry, own?, self.format.signals()));
        self.resolver.warnings.extend(warnings);
        let filling = Filling { modulations, ..self.format.filling().clone() };
        self.format = self.format.clone().with_filling(filling);
    }

    /// The subframe being worked on.
    pub(crate) fn clock(&self) -> Subframe {
        self.clock
    }

    /// The number of values that it has on each antenna.
    pub(crate) fn subframe_len(&self) -> usize {
        self.format.symbols(self.clock) * self.format.subcarriers()
    }

    pub(crate) fn inputs(&mut self) -> &mut [Input] {
        &mut self.inputs
    }

    pub(crate) fn data_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.data.names()
    }

    /// The warnings since the last call. Each is given once.
    pub(crate) fn take_warnings(&mut self) -> Vec<String> {
        let of_coded = self.coded.iter_mut().flat_map(|coded| coded.scheduler.warnings.drain(..));
        let of_uplink = self.uplink.iter_mut().flat_map(|uplink| uplink.warnings.drain(..));
        self.resolver.warnings.drain(..).chain(of_coded).chain(of_uplink).collect()
    }

    /// What its coded channels drop, if it has any.
    pub(crate) fn survey(&self) -> Option<&Survey> {
        self.coded.as_ref().map(|coded| &coded.survey)
    }

    /// The payloads that it reads as they are sent. With one, a subframe depends on those before it.
    pub(crate) fn feeds(&self) -> &[Feed] {
        &self.feeds
    }

    /// Has those note their ends in the signals of one run, which stand for its own.
    pub(crate) fn join_run(&mut self, of_run: impl Fn(&CellSignal) -> CellSignal) {
        for feed in &mut self.feeds {
            feed.end = of_run(&self.format.signals()[feed.input]).payload_end().clone();
        }
    }

    /// One of those, with the bytes that it lacks for the subframe. Every input must be whole.
    pub(crate) fn feed(&mut self, index: usize) -> Option<(&mut Feed, usize)> {
        let feed = self.feeds.get_mut(index)?;
        let missing = self.inputs[feed.input].demands().map(|due| feed.missing(due)).sum();
        Some((feed, missing))
    }

    /// Whether one of its signals is a UE's PDSCH, PUSCH or PUCCH.
    pub(crate) fn has_user_data(&self) -> bool {
        self.uplink.is_some() || self.inputs.iter().any(|input| input.role.precedence == Some(Precedence::UserData))
    }

    /// The PDSCHs that the planned subframe sends.
    pub(crate) fn user_data(&self) -> impl Iterator<Item = SentChannel> {
        let t = self.format.cell().time(self.clock);
        self.coded.iter().flat_map(move |coded| SentChannel::all(coded, &self.feeds, t, &self.inputs))
    }

    /// Its PUSCHs.
    pub(crate) fn uplink_data(&self) -> impl Iterator<Item = UplinkData> {
        let all = self.uplink.iter().flat_map(|uplink| &uplink.shared);
        all.map(|pusch| UplinkData::new(pusch, &self.format, &self.feeds, &self.inputs))
    }

    /// Its PUCCHs.
    pub(crate) fn uplink_control(&self) -> &[SentPucch] {
        self.uplink.as_ref().map_or(&[], |uplink| &uplink.control)
    }

    /// Whether one of its signals is a PUSCH that is narrower than a PRB.
    pub(crate) fn has_sub_prb_data(&self) -> bool {
        self.format.signals().iter().filter_map(CellSignal::leader).any(|dmrs| dmrs.role().modulation.is_some())
    }

    /// The values that an input has in the planned subframe, other than those of coded bits.
    pub(crate) fn runs_of(&self, input: usize) -> impl Iterator<Item = &Run> {
        runs(self.inputs[input].items())
    }

    fn current_cfi(&self) -> usize {
        self.cfi.or_else(|| signalled_cfi(&self.inputs)).unwrap_or(self.format.cell().settings().cfi)
    }

    /// Settles the subframe, once every input is whole.
    pub(crate) fn plan(&mut self) -> Result<()> {
        for (index, (input, signal)) in self.inputs.iter_mut().zip(self.format.signals()).enumerate() {
            if input.mark.fingerprint != signal.fingerprint() {
                return Err(Error::invalid(format!("input {index} should carry {signal}, but has another signal"))
                    .with_help("connect the sources in the order in which the mapper was given them"));
            }
            if input.mark.clock != self.clock.count() || input.mark.extended != signal.extends_prefix(self.clock) {
                let theirs = Subframe::from_count(input.mark.clock);
                return Err(Error::invalid(format!(
                    "the clocks disagree: {signal} is at {theirs}, and the mapper at {}",
                    self.clock
                )));
            }
            if input.mark.is_alone {
                input.replay(signal, self.clock)?;
                continue;
            }
            if !input.has_own_requests() {
                return Err(Error::invalid(format!(
                    "in {}, claims of {signal} are missing, added or out of order",
                    self.clock
                ))
                .with_help("a block between a source and the mapper must pass on every claim of a coded channel"));
            }
            if let Some((l, k)) = input.outside(signal.usable_symbols(self.clock), self.format.subcarriers()) {
                let (clock, link) = (self.clock, self.format.link());
                return Err(Error::invalid(format!(
                    "in {clock}, {signal} reaches l = {l}, k = {k}, outside the {link} grid"
                )));
            }
        }
        let cfi = self.current_cfi();
        let Self { format, clock, inputs, resolver, coded, uplink, feeds, data, .. } = self;
        coded.iter_mut().try_for_each(|coded| coded.plan(format, *clock, inputs, feeds))?;
        resolver.resolve(format, *clock, inputs)?;
        let occupied = || coded.as_mut().map(|coded| coded.scheduler.occupied(format, *clock)).unwrap_or_default();
        data.plan(format, *clock, cfi, inputs, occupied)?;
        let Some(uplink) = uplink else { return Ok(()) };
        uplink.schedule(format, *clock, inputs, data.uplink_grants())?;
        uplink.feed(*clock, feeds)
    }

    /// Fills the inputs from the signals themselves, and settles the subframe.
    pub(crate) fn plan_alone(&mut self, scratch: &mut Elements) -> Result<()> {
        for (signal, input) in self.format.signals().iter().zip(&mut self.inputs) {
            signal.emit(self.clock, scratch)?;
            input.take(scratch.items());
        }
        self.plan()
    }

    /// How many symbols a data entry takes in the planned subframe.
    pub(crate) fn needs(&self, entry: usize) -> usize {
        self.data.needs(entry)
    }

    /// Writes what the inputs send. Coded channels are coded here, and nowhere before.
    pub(crate) fn write_signals(&mut self, writer: &mut impl GridWriter) -> Result<()> {
        let cell = self.format.cell();
        for (owner, input) in self.inputs.iter().enumerate() {
            match input.role.has_carrier_phase.then(|| cell.nbiot()).flatten() {
                Some(carrier) => runs(input.items()).for_each(|run| {
                    writer.add_turned_run(owner, run, carrier.phase(cell.time(self.clock), run.comb.l.into()))
                }),
                None => runs(input.items()).for_each(|run| writer.add_run(owner, run)),
            }
        }
        let Self { format, clock, inputs, feeds, .. } = self;
        self.uplink.iter_mut().for_each(|uplink| uplink.write(format, *clock, inputs, feeds, writer));
        self.coded.iter_mut().try_for_each(|coded| coded.write(format, *clock, inputs, feeds, writer))
    }

    /// Writes the [`needs`](Self::needs) of one data entry.
    pub(crate) fn write_data(&mut self, entry: usize, symbols: &[Complex32], writer: &mut impl GridWriter) {
        self.data.write(&self.format, self.clock, entry, symbols, writer);
    }

    /// Goes on to the next subframe.
    pub(crate) fn advance(&mut self) {
        self.inputs.iter_mut().for_each(Input::clear);
        self.clock = self.clock.plus(1);
    }

    /// An empty subframe that keeps the ports apart.
    pub(crate) fn new_grid(&self) -> Grid {
        let owner = |signal: &CellSignal| Owner {
            name: signal.name().into(),
            label: signal.label(),
            clause: signal.clause(),
            title: signal.title(),
        };
        Grid::new(
            &self.format,
            self.format.signals().iter().map(owner).chain(self.data.owners(self.format.link())).collect(),
        )
    }

    /// Clears `grid` for the planned subframe.
    pub(crate) fn begin_grid(&self, grid: &mut Grid) {
        let (mut reserved, mut csi) = (Mask::default(), Mask::default());
        for item in self.inputs.iter().flat_map(Input::claims) {
            if let Item::Reserved(comb) = item {
                reserved[usize::from(comb.l)].insert_comb(*comb);
            }
        }
        self.inputs.iter().filter(|input| input.role.is_csi).for_each(|input| input.mark_runs(&mut csi));
        grid.begin(self.clock, std::array::from_fn(|l| reserved[l].without(&csi[l])));
    }
}

/// One grid has one cell, one direction and one numerology.
fn check_same_grid(format: &GridFormat, signals: &[CellSignal]) -> Result<()> {
    for (index, signal) in signals.iter().enumerate() {
        let first = if index == 0 { "the grid".to_owned() } else { signals[0].to_string() };
        let fault = if signal.link() != format.link() {
            format!("{signal} is for the {}, but {first} is for the {}", signal.link(), format.link())
        } else if signal.cell() != format.cell() {
            format!("{signal} and {first} belong to different cells")
        } else if signal.numerology() != format.numerology() {
            format!(
                "of {signal} and {first}, one is on the LTE carrier and one on the NB-IoT carrier in its guard band"
            )
        } else {
            continue;
        };
        return Err(Error::invalid(fault)
            .with_help("give each its own mapper and modulator, and join the samples with `add`")
            .within(index)
            .within("inputs"));
    }
    Ok(())
}
