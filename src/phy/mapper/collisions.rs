//! Who wins an element that two signals want.

use std::collections::{HashMap, HashSet};

use num_complex::Complex32;

use super::input::Input;
use super::mask::Mask;
use crate::error::{Error, Result};
use crate::phy::cell::Link;
use crate::phy::element::runs;
use crate::phy::format::GridFormat;
use crate::phy::signal::CellSignal;
use crate::phy::signal::SignalKind::{self, CsiRs, Custom, MbsfnRs, Prs, Rss, UeRs};
use crate::phy::time::Subframe;

/// The kinds that can meet, the strongest first. The others avoid each other by the cell's keys.
const RANKS: [SignalKind; 4] = [Prs, CsiRs, Rss, UeRs];

/// Applies the rules to each subframe by zeroing the values that lose.
#[derive(Clone, Default)]
pub(super) struct CollisionResolver {
    /// (input, the kind that it met) of the warnings given.
    warned: HashSet<(usize, SignalKind)>,
    pub(super) warnings: Vec<String>,
    /// The inputs that have elements in this subframe, sorted by kind and scrambling.
    active: Vec<(SignalKind, u32, usize)>,
    written: HashMap<(u8, u8, usize), (Complex32, usize)>,
}

/// Which signals could ever break a rule or earn a warning in this company.
pub(super) fn may_collide(format: &GridFormat) -> Vec<bool> {
    let roles = || format.signals().iter().map(CellSignal::role);
    let is_ranked = |kind| RANKS.contains(&kind) || kind == MbsfnRs;
    let ranked: HashSet<_> = roles().map(|role| role.kind).filter(|&kind| is_ranked(kind)).collect();
    let ranked_can_meet = ranked.len() > 1 || !format.cell().settings().mbsfn_subframes.is_empty();
    let has_custom = roles().any(|role| role.kind == Custom);
    let mut twins = HashMap::<_, usize>::new();
    roles().for_each(|role| *twins.entry((role.kind, role.scrambling)).or_default() += 1);
    let has_twin = |kind, scrambling| format.link() == Link::Downlink && twins[&(kind, scrambling)] > 1;
    roles()
        .map(|role| has_custom || (ranked_can_meet && is_ranked(role.kind)) || has_twin(role.kind, role.scrambling))
        .collect()
}

impl CollisionResolver {
    pub(super) fn resolve(&mut self, format: &GridFormat, clock: Subframe, inputs: &mut [Input]) -> Result<()> {
        let mut active = std::mem::take(&mut self.active);
        active.clear();
        let sending = inputs.iter().enumerate().filter(|(_, input)| runs(&input.items).next().is_some());
        active.extend(sending.map(|(index, input)| (input.kind, input.mark.scrambling, index)));
        active.sort_unstable();

        let subframe = Context { format, clock };
        if format.link() == Link::Downlink {
            subframe.check_mbsfn_region(&active, inputs)?;
            for twins in
                active.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).filter(|twins| twins.len() > 1 && twins[0].0 != Custom)
            {
                self.write_once(subframe, twins, inputs)?;
            }
            self.rank(subframe, &active, inputs);
        }
        self.warn_of_custom(subframe, &active, inputs);
        self.active = active;
        Ok(())
    }

    /// Signals of one kind and scrambling may share an element of a port only with the same value.
    fn write_once(&mut self, context: Context, twins: &[(SignalKind, u32, usize)], inputs: &mut [Input]) -> Result<()> {
        self.written.clear();
        for &(_, _, index) in twins {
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

    fn rank(&mut self, context: Context, active: &[(SignalKind, u32, usize)], inputs: &mut [Input]) {
        let of_kind = |kind: SignalKind| active.iter().filter(move |entry| entry.0 == kind).map(|entry| entry.2);
        for (rank, &winner) in RANKS.iter().enumerate() {
            let mut losers = RANKS[rank + 1..].iter().flat_map(|&kind| of_kind(kind)).peekable();
            if of_kind(winner).next().is_none() || losers.peek().is_none() {
                continue;
            }
            let mut won = Mask::default();
            of_kind(winner).for_each(|index| inputs[index].mark_runs(&mut won));
            for loser in losers {
                let lost = inputs[loser].give_up(&won);
                // For the UE-specific RS this is the standard's own rule (6.10.3).
                if let Some(place) = lost.filter(|_| inputs[loser].kind != UeRs)
                    && self.warned.insert((loser, winner))
                    && let Some(winner) = of_kind(winner).find(|&index| inputs[index].sends_at(place))
                {
                    self.warn(
                        context,
                        [winner, loser],
                        place,
                        &format!("{} keeps such elements", context.signal(winner)),
                    );
                }
            }
        }
    }

    fn warn_of_custom(&mut self, context: Context, active: &[(SignalKind, u32, usize)], inputs: &[Input]) {
        if active.len() < 2 || active[0].0 != Custom {
            return;
        }
        let mut taken = Mask::default();
        // Users' signals sort first, so in reverse each is held against all that came before.
        for (position, &(kind, _, index)) in active.iter().enumerate().rev() {
            if kind == Custom
                && let Some(place) = inputs[index].places().find(|&(l, k)| taken[usize::from(l)].contains(k))
                && self.warned.insert((index, Custom))
                && let Some(other) = active[position + 1..].iter().find(|other| inputs[other.2].sends_at(place))
            {
                self.warn(context, [index, other.2], place, "both are sent");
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

/// The subframe being judged.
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

    /// MBSFN RS shares its subframe with no other reference signal, and a mixed one has one prefix.
    fn check_mbsfn_region(self, active: &[(SignalKind, u32, usize)], inputs: &[Input]) -> Result<()> {
        let Some(extender) = inputs.iter().position(|input| input.mark.extended) else { return Ok(()) };
        let mbsfn_rs = active.iter().find(|entry| entry.0 == MbsfnRs).map(|entry| entry.2);
        let region_start = self.format.cell().settings().non_mbsfn_symbols;
        for &(kind, _, index) in active {
            let (signal, clock) = (self.signal(index), self.clock);
            if let Some(mbsfn_rs) = mbsfn_rs.filter(|_| RANKS.contains(&kind)) {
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
