//! Which signal keeps an element that two of them want.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use num_complex::Complex32;

use super::input::Input;
use super::mask::Mask;
use super::yielding::drop_yielding;
use crate::error::{Error, Result};
use crate::phy::cell::Link;
use crate::phy::element::runs;
use crate::phy::format::GridFormat;
use crate::phy::role::Role;
use crate::phy::signal::CellSignal;
use crate::phy::time::Subframe;

/// Applies the rules to each subframe by zeroing the values that lose.
#[derive(Clone, Default)]
pub(super) struct CollisionResolver {
    /// (input, the rank that it met) of the warnings given.
    warned: HashSet<(usize, Option<u8>)>,
    pub(super) warnings: Vec<String>,
    /// The inputs that have elements in this subframe: the standard's first, and those by falling rank.
    active: Vec<usize>,
    written: HashMap<(u16, u8, usize), (Complex32, usize)>,
}

/// For each input, whether it can collide with another.
pub(super) fn may_collide(format: &GridFormat) -> Vec<bool> {
    let signals = format.signals();
    let is_contender =
        |signal: &CellSignal| !signal.role().is_coded && (signal.role().rank.is_some() || signal.role().takes_subframe);
    let contenders: HashSet<_> =
        signals.iter().filter(|signal| is_contender(signal)).map(|signal| signal.role().rank).collect();
    let contenders_meet = contenders.len() > 1 || !format.cell().settings().mbsfn_subframes.is_empty();
    let has_custom = signals.iter().any(|signal| !signal.role().is_standard);
    let sequence = |signal: &CellSignal| (signal.type_name(), signal.role().scrambling);
    let mut users = HashMap::<_, usize>::new();
    signals.iter().for_each(|signal| *users.entry(sequence(signal)).or_default() += 1);
    let shares_sequence = |signal: &CellSignal| {
        format.link() == Link::Downlink && !signal.role().is_coded && users[&sequence(signal)] > 1
    };
    signals
        .iter()
        .map(|signal| has_custom || (contenders_meet && is_contender(signal)) || shares_sequence(signal))
        .collect()
}

impl CollisionResolver {
    pub(super) fn resolve(&mut self, format: &GridFormat, clock: Subframe, inputs: &mut [Input]) -> Result<()> {
        let context = Context { format, clock };
        drop_yielding(format, inputs, |_, _| {});
        let mut active = std::mem::take(&mut self.active);
        active.clear();
        active.extend((0..inputs.len()).filter(|&index| runs(inputs[index].items()).next().is_some()));
        let sequence =
            |inputs: &[Input], index: usize| (context.signal(index).type_name(), inputs[index].mark.scrambling);
        active.sort_unstable_by_key(|&index| {
            let Role { is_standard, rank, .. } = inputs[index].role;
            (Reverse((is_standard, rank)), sequence(inputs, index), index)
        });

        if format.link() == Link::Downlink {
            context.check_mbsfn_region(&active, inputs)?;
            context.check_wake_up(&active, inputs)?;
            let mut rest = active.as_slice();
            while let [first, ..] = *rest {
                let alike;
                let count =
                    rest.iter().take_while(|&&other| sequence(inputs, other) == sequence(inputs, first)).count();
                (alike, rest) = rest.split_at(count);
                // The scheduler has checked what coded channels share.
                if count > 1 && inputs[first].role.is_standard && !inputs[first].role.is_coded {
                    self.write_once(context, alike, inputs)?;
                }
            }
            self.puncture_by_rank(context, &active, inputs);
            self.puncture_custom(context, &active, inputs);
        }
        self.warn_of_custom(context, &active, inputs);
        self.active = active;
        Ok(())
    }

    /// Signals of one type and scrambling may share an element of a port only with the same value.
    fn write_once(&mut self, context: Context, alike: &[usize], inputs: &mut [Input]) -> Result<()> {
        self.written.clear();
        for &index in alike {
            for run in inputs[index].runs_mut() {
                let (port, comb) = (run.port, run.comb);
                for (k, value) in comb.subcarriers().zip(run.values_mut()) {
                    match *self.written.entry((port, comb.l, k)).or_insert((*value, index)) {
                        (_, first) if first == index => {}
                        (written, _) if written == *value => *value = Complex32::ZERO,
                        (_, first) => {
                            let (first, second, place) =
                                (context.signal(first), context.signal(index), context.place(comb.l, k));
                            return Err(Error::invalid(format!("{first} and {second} put different values on port {port} at {place}"))
                                .with_help("move one of them; only PRS, CSI-RS and UE-specific RS with different scrambling may add up"));
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn puncture_by_rank(&mut self, context: Context, active: &[usize], inputs: &mut [Input]) {
        let mut rest = &active[..active.partition_point(|&index| inputs[index].role.rank.is_some())];
        while let [first, ..] = *rest {
            let winners;
            let rank = inputs[first].role.rank;
            (winners, rest) = rest.split_at(rest.partition_point(|&index| inputs[index].role.rank == rank));
            if rest.is_empty() {
                break;
            }
            self.puncture(context, winners, rest, rank, inputs);
        }
    }

    /// A signal without a rank of its own, such as a test model, still gives way to an NB-IoT carrier in its band.
    fn puncture_custom(&mut self, context: Context, active: &[usize], inputs: &mut [Input]) {
        let custom = &active[active.partition_point(|&index| inputs[index].role.is_standard)..];
        if !custom.is_empty() && context.format.cell().nbiot_prb().is_some() {
            let winners = &active[..active.partition_point(|&index| inputs[index].role.is_nbiot)];
            self.puncture(context, winners, custom, None, inputs);
        }
    }

    fn puncture(
        &mut self,
        context: Context,
        winners: &[usize],
        losers: &[usize],
        rank: Option<u8>,
        inputs: &mut [Input],
    ) {
        let mut won = Mask::default();
        winners.iter().for_each(|&index| inputs[index].mark_runs(&mut won));
        for &loser in losers {
            // The standard's own rules hold among the signals of LTE, and among those of NB-IoT.
            if let Some(place) = inputs[loser].puncture(&won)
                && !(inputs[loser].role.is_punctured && inputs[loser].role.is_nbiot == inputs[winners[0]].role.is_nbiot)
                && self.warned.insert((loser, rank))
                && let Some(&winner) = winners.iter().find(|&&index| inputs[index].sends_at(place))
            {
                let outcome = format!("{} keeps such elements", context.signal(winner));
                self.warn(context, [winner, loser], place, &outcome);
            }
        }
    }

    /// Warns of each user's signal that meets any signal before it in `active`.
    fn warn_of_custom(&mut self, context: Context, active: &[usize], inputs: &[Input]) {
        if active.len() < 2 || inputs[active[active.len() - 1]].role.is_standard {
            return;
        }
        let mut taken = Mask::default();
        for (position, &index) in active.iter().enumerate() {
            if !inputs[index].role.is_standard
                && let Some(place) = inputs[index].places().find(|&(l, k)| taken[usize::from(l)].contains(k))
                && self.warned.insert((index, None))
                && let Some(&other) = active[..position].iter().find(|&&other| inputs[other].sends_at(place))
            {
                self.warn(context, [index, other], place, "both are sent");
            }
            inputs[index].mark_runs(&mut taken);
        }
    }

    fn warn(&mut self, context: Context, [one, other]: [usize; 2], (l, k): (u8, usize), outcome: &str) {
        let (one, other, place) = (context.signal(one), context.signal(other), context.place(l, k));
        self.warnings.push(format!(
            "{one} and {other} meet, first at {place}; the standard has no rule for this, and {outcome}"
        ));
    }
}

/// The subframe being resolved.
#[derive(Clone, Copy)]
struct Context<'a> {
    format: &'a GridFormat,
    clock: Subframe,
}

impl<'a> Context<'a> {
    fn signal(self, index: usize) -> &'a CellSignal {
        &self.format.signals()[index]
    }

    fn place(self, l: u8, k: usize) -> String {
        format!("{}, l = {l}, k = {k}", self.clock)
    }

    fn check_wake_up(self, active: &[usize], inputs: &[Input]) -> Result<()> {
        let mut all = active.iter().copied().filter(|&index| inputs[index].role.is_wake_up);
        while let Some(one) = all.next() {
            for other in all.clone() {
                if let Some((l, k)) = inputs[one].places().find(|&place| inputs[other].sends_at(place)) {
                    let (one, other, place) = (self.signal(one), self.signal(other), self.place(l, k));
                    return Err(Error::invalid(format!("the wake-up signals {one} and {other} both have {place}"))
                        .with_help("give them different resources, PRBs or paging occasions"));
                }
            }
        }
        Ok(())
    }

    /// MBSFN RS shares its subframe with no other reference signal, and a mixed one has one prefix.
    fn check_mbsfn_region(self, active: &[usize], inputs: &[Input]) -> Result<()> {
        let Some(extender) = inputs.iter().position(|input| input.mark.extended) else { return Ok(()) };
        let mbsfn_rs = active.iter().copied().find(|&index| inputs[index].role.takes_subframe);
        let region_start = self.format.cell().settings().non_mbsfn_symbols;
        for &index in active {
            let (signal, clock) = (self.signal(index), self.clock);
            if let Some(mbsfn_rs) = mbsfn_rs.filter(|_| inputs[index].role.rank.is_some()) {
                let mbsfn_rs = self.signal(mbsfn_rs);
                return Err(Error::invalid(format!(
                    "{signal} is sent in {clock}, which the MBSFN RS of {mbsfn_rs} takes whole"
                ))
                .with_help(format!(
                    "move {signal} to other subframes, or leave this one out of the `subframes` of {mbsfn_rs}"
                )));
            }
            let is_in_region = || inputs[index].places().any(|(l, _)| usize::from(l) >= region_start);
            if self.format.is_mixed(clock) && !inputs[index].mark.extended && is_in_region() {
                let extender = self.signal(extender);
                return Err(Error::invalid(format!(
                    "{signal} has the normal prefix, but in {clock} {extender} has the extended one"
                ))
                .with_help(format!(
                    "move {signal} to other subframes; a PRS keeps the cell's prefix with `cp` = \"cell\""
                )));
            }
        }
        Ok(())
    }
}
