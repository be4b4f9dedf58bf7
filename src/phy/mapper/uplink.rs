//! The coded channels of an uplink mapper: PUSCH and PUCCH. It shortens them for SRS, keeps them apart, and codes them.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use num_complex::Complex32;

use super::antennas::{GridWriter, Target};
use super::feed::Feed;
use super::input::Input;
use super::mask::Row;
use super::pusch::{Pusch, Transform, sounding_symbols};
use crate::coding::bits::from_bytes;
use crate::error::{Error, Result};
use crate::phy::element::{Elements, PuschGrant, runs};
use crate::phy::format::GridFormat;
use crate::phy::request::Request;
use crate::phy::signal::CellSignal;
use crate::phy::time::{CYCLE, Subframe};
use crate::phy::uplink::pucch::channel::ControlChannel;
use crate::phy::uplink::pusch::assignment::{Layout, UplinkAssignment};
use crate::phy::uplink::pusch::encoder::Encoder;

/// A PUSCH of the planned subframe.
#[derive(Clone)]
pub(crate) struct SentPusch {
    pub(crate) input: usize,
    pub(crate) assignment: UplinkAssignment,
    pub(crate) layout: Layout,
    /// Without a symbol that is left for SRS.
    pub(crate) grant: PuschGrant,
}

/// A PUCCH of the planned subframe.
#[derive(Clone)]
pub(crate) struct SentPucch {
    pub(crate) input: usize,
    pub(crate) channel: ControlChannel,
    pub(crate) is_shortened: bool,
}

/// The things that are warned of once for each input.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Topic {
    CodeRate,
    Srs,
}

#[derive(Clone, Default)]
pub(super) struct UplinkChannels {
    pub(super) shared: Vec<SentPusch>,
    pub(super) control: Vec<SentPucch>,
    pub(super) warnings: Vec<String>,
    warned: HashSet<(usize, Topic)>,
    /// Whether the planned signals have an SRS in the last symbol, for some subframes near the current one.
    sounded: BTreeMap<Subframe, bool>,
    /// By input, since each has its own modulation and width.
    coders: BTreeMap<usize, (Encoder, Transform)>,
    scratch: Vec<Complex32>,
}

/// Whether a mapper has an SRS in the last symbol of a subframe, by its signals' own keys.
fn is_sounded(format: &GridFormat, clock: Subframe) -> bool {
    let (mut scratch, last) = (Elements::default(), format.cell().symbols() - 1);
    format.signals().iter().filter(|signal| signal.role().shortens_pusch).any(|srs| {
        srs.emit_schedule(clock, &mut scratch).is_ok()
            && runs(scratch.items()).any(|run| usize::from(run.comb.l) == last)
    })
}

fn span(grant: &PuschGrant, slot: usize) -> Range<usize> {
    grant.first[slot].into()..(grant.first[slot] + grant.subcarriers).into()
}

impl UplinkChannels {
    /// None if the mapper has no such channel.
    pub(super) fn new(format: &GridFormat) -> Option<Self> {
        let mut own = Self::default();
        for (input, signal) in format.signals().iter().enumerate() {
            own.warnings.extend(signal.warning());
            own.warned.extend(signal.warning().map(|_| (input, Topic::CodeRate)));
        }
        format.signals().iter().any(|signal| signal.role().is_uplink_channel).then_some(own)
    }

    /// Settles the subframe as if every payload were endless. `filler` has the name and the grant of each data entry.
    pub(super) fn schedule<'a>(
        &mut self,
        format: &'a GridFormat,
        clock: Subframe,
        inputs: &[Input],
        filler: impl Iterator<Item = (&'a str, PuschGrant)>,
    ) -> Result<()> {
        self.shared.clear();
        self.control.clear();
        let has_srs = sounding_symbols(inputs) >> (format.cell().symbols() - 1) & 1 == 1;
        for (index, input) in inputs.iter().enumerate().filter(|(_, input)| input.role.is_uplink_channel) {
            match input.requests().next() {
                Some(&Request::Pucch(channel)) => {
                    self.control.push(SentPucch { input: index, channel, is_shortened: channel.shortens(has_srs) })
                }
                Some(Request::Pusch(assignment)) => {
                    self.add_pusch(format, clock, (index, input), assignment, has_srs)?
                }
                _ => {}
            }
        }
        self.check_prbs(format, clock, filler)?;
        if has_srs {
            self.warn_of_srs(format, clock, inputs);
        }
        Ok(())
    }

    fn add_pusch(
        &mut self,
        format: &GridFormat,
        clock: Subframe,
        (index, input): (usize, &Input),
        &assignment: &UplinkAssignment,
        has_srs: bool,
    ) -> Result<()> {
        let (cell, signal, t) = (format.cell(), &format.signals()[index], format.cell().time(clock));
        let blame = |error: Error| error.prefixed(format!("in {clock}, {signal} "));
        // A sub-PRB codeword spans subframes that are yet to come, so there the SRS's keys must tell.
        self.sounded.retain(|other, _| other.count().abs_diff(clock.count()) < 400);
        let mut has_surprise = false;
        let layout = assignment.layout(cell, t, |other| match assignment.shortened {
            Some(subframes) => subframes.contains(other),
            None if assignment.part.is_none() => has_srs,
            None => {
                let ahead = other.in_cycle() as i64 - t.in_cycle() as i64;
                let count =
                    clock.count().checked_add_signed(ahead).unwrap_or((CYCLE as i64 + ahead) as u64 + clock.count());
                let then = Subframe::from_count(count);
                let is_planned = *self.sounded.entry(then).or_insert_with(|| is_sounded(format, then));
                has_surprise |= ahead == 0 && is_planned != has_srs;
                is_planned
            }
        });
        if has_surprise {
            return Err(blame(
                Error::invalid("is rate-matched round an SRS whose subframes have changed")
                    .with_help("give it the cell's sounding subframes as `shortened`"),
            ));
        }
        let layout = layout.map_err(blame)?;
        let is_shortened = assignment.shortened.map_or(has_srs, |subframes| subframes.contains(t));
        let pusch = Pusch::following(input, u16::from(is_shortened) << (cell.symbols() - 1));
        let grant = pusch.ok_or_else(|| blame(Error::invalid("has lost the claim with its allocation")))?.0;
        if let Some(warning) = assignment.rate_warning(&layout)
            && self.warned.insert((index, Topic::CodeRate))
        {
            self.warnings.push(format!("in {clock}, {signal} {warning}"));
        }
        self.shared.push(SentPusch { input: index, assignment, layout, grant });
        Ok(())
    }

    /// A PRB of a slot has PUCCHs or data, but not both.
    fn check_prbs<'a>(
        &self,
        format: &'a GridFormat,
        clock: Subframe,
        filler: impl Iterator<Item = (&'a str, PuschGrant)>,
    ) -> Result<()> {
        let (cell, signals) = (format.cell(), format.signals());
        let coded = self.shared.iter().map(|sent| (signals[sent.input].name(), sent.grant));
        for (name, grant) in coded.chain(filler) {
            let has_data =
                |slot: &usize| grant.symbols >> (slot * cell.slot_symbols()) & ((1 << cell.slot_symbols()) - 1) != 0;
            for (slot, sent) in
                (0..2).filter(has_data).flat_map(|slot| self.control.iter().map(move |sent| (slot, sent)))
            {
                let prbs = span(&grant, slot).start / 12..span(&grant, slot).end.div_ceil(12);
                if let Some(prb) = sent.channel.prbs(cell, slot).find(|prb| prbs.contains(prb)) {
                    let (pucch, name) = (&signals[sent.input], crate::text::printable(name));
                    return Err(Error::invalid(format!("{pucch} and `{name}` both have PRB {prb} in slot {slot} of {clock}"))
                        .with_help("a PUCCH lies at the band's edges; move the DMRS's PRBs inwards, or give them different subframes"));
                }
            }
        }
        Ok(())
    }

    fn warn_of_srs(&mut self, format: &GridFormat, clock: Subframe, inputs: &[Input]) {
        let (cell, last) = (format.cell(), format.cell().symbols() - 1);
        let shared = self.shared.iter().filter(|sent| sent.grant.symbols >> last == 1);
        let control = self.control.iter().filter(|sent| !sent.is_shortened);
        let bands = shared.map(|sent| (sent.input, span(&sent.grant, 1))).chain(
            control.flat_map(|sent| sent.channel.prbs(cell, 1).map(|prb| (sent.input, 12 * prb..12 * prb + 12))),
        );
        for (input, band) in bands {
            for (srs, other) in inputs.iter().enumerate().filter(|(_, other)| other.role.shortens_pusch) {
                if !self.warned.contains(&(input, Topic::Srs))
                    && let Some((l, k)) = other.places().find(|(l, k)| usize::from(*l) == last && band.contains(k))
                {
                    let [srs, own]: [&CellSignal; 2] = [srs, input].map(|index| &format.signals()[index]);
                    self.warned.insert((input, Topic::Srs));
                    self.warnings.push(format!(
                        "{srs} and {own} meet, first at {clock}, l = {l}, k = {k}; both are sent, since {own} is not shortened there"
                    ));
                }
            }
        }
    }

    /// Gives each PUSCH with a payload file its transport block, and leaves out those whose file has ended.
    pub(super) fn feed(&mut self, clock: Subframe, feeds: &mut [Feed]) -> Result<()> {
        for feed in feeds {
            let Some(place) = self.shared.iter().position(|sent| sent.input == feed.input) else { continue };
            let due = self.shared[place].assignment.demand;
            feed.prepare(due)?;
            feed.end.note(clock, feed.has_payload(due));
            if feed.has_payload(due) {
                feed.commit(due);
            } else {
                self.shared.remove(place);
            }
        }
        Ok(())
    }

    /// The CQI and the transport block of a PUSCH.
    pub(super) fn payload<'a>(feeds: &'a [Feed], sent: &SentPusch, input: &Input) -> (Vec<bool>, Cow<'a, [u8]>) {
        let (mut block, cqi_bits) = (input.transport_blocks(0), sent.assignment.control.cqi_bits);
        let mut cqi = from_bytes(block.drain(..cqi_bits.div_ceil(8)).as_slice());
        cqi.truncate(cqi_bits);
        let feed = feeds.iter().find(|feed| feed.input == sent.input);
        (cqi, feed.map_or(block.into(), |feed| feed.blocks(sent.assignment.demand).into()))
    }

    pub(super) fn write(
        &mut self,
        format: &GridFormat,
        clock: Subframe,
        inputs: &[Input],
        feeds: &[Feed],
        writer: &mut impl GridWriter,
    ) {
        let (cell, t) = (format.cell(), format.cell().time(clock));
        for sent in &self.shared {
            let (cqi, block) = Self::payload(feeds, sent, &inputs[sent.input]);
            let (encoder, transform) = self.coders.entry(sent.input).or_default();
            let symbols = encoder.encode(&sent.assignment, &sent.layout, &cqi, &block);
            let target = Target { owner: sent.input, port: 0, gain: sent.assignment.gain.into() };
            Pusch(sent.grant).write(cell, symbols, target, (transform, &mut self.scratch), writer);
        }
        for &SentPucch { input, channel, is_shortened } in &self.control {
            let modulation = channel.modulation(channel.message, cell, t);
            for symbol in channel.symbols(cell, t, is_shortened) {
                let (mut values, mut row) = (modulation(symbol.content), Row::default());
                values.iter_mut().zip(symbol.sequence).for_each(|(value, own)| *value *= own);
                row.insert(12 * symbol.prb..12 * symbol.prb + 12, 1);
                writer.add_row(
                    Target { owner: input, port: symbol.port, gain: Complex32::ONE },
                    symbol.l,
                    &row,
                    &values,
                );
            }
        }
    }
}
