//! A flowgraph in words, as `lteflow check` shows it.

use std::fmt;

use crate::graph::facade::Graph;
use crate::graph::model::node::Node;
use crate::graph::model::stream::Stream;
use crate::phy::absence::Absence;
use crate::phy::burst::Bursts;
use crate::phy::element::Elements;
use crate::phy::mapper::Survey;
use crate::phy::signal::CellSignal;
use crate::phy::time::Subframe;
use crate::phy::uplink::prach::Prach;
use crate::text::{columns, count, printable, rate};

/// The stretches of subframes that one line lists.
const MOST: usize = 8;

/// The blocks with what they read and give, and when each signal is sent.
impl fmt::Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let span = self.span();
        match span.length() {
            Some(length) => writeln!(f, "{} from {}", count(length, "subframe"), span.start())?,
            None => writeln!(f, "From {}, until it is stopped or its files end", span.start())?,
        }
        let blocks = self
            .nodes()
            .iter()
            .map(|node| vec![printable(&node.name), node.type_name.into(), reads(node), gives(node)]);
        write!(f, "\n{}", columns(&["Block", "Type", "Reads", "Gives"], blocks))?;
        let signals = self.signals().map(|signal| vec![printable(signal.name()), schedule(signal, span.start())]);
        let preambles = self.nodes().iter().filter_map(Node::prach);
        let signals: Vec<_> =
            signals.chain(preambles.map(|prach| vec![printable(&prach.name), starts(prach, span.start())])).collect();
        if !signals.is_empty() {
            write!(f, "\n{}", columns(&["Signal", "Sent in these subframes, counted from the start"], signals))?;
        }
        let absences: Vec<Vec<String>> = self.signals().flat_map(|signal| absences(signal, span.start())).collect();
        if !absences.is_empty() {
            write!(f, "\n{}", columns(&["Absent", "Is", "In these subframes", "Because", "Key"], absences))?;
        }
        let drops: Vec<Vec<String>> = self.nodes().iter().flat_map(drops).collect();
        if !drops.is_empty() {
            write!(f, "\n{}", columns(&["Dropped", "By", "In these subframes", "Because", "Key"], drops))?;
        }
        Ok(())
    }
}

/// A row for each reason that a signal itself has to leave out subframes of its period.
fn absences(signal: &CellSignal, start: Subframe) -> Vec<Vec<String>> {
    let period = signal.schedule_period();
    let mut all: Vec<(Absence, Vec<usize>)> = Vec::new();
    for (subframe, clock) in start.onwards().take(period).enumerate() {
        let Some(absence) = signal.absence(clock) else { continue };
        match all.iter_mut().find(|(known, _)| *known == absence) {
            Some((_, subframes)) => subframes.push(subframe),
            None => all.push((absence, vec![subframe])),
        }
    }
    let row = |(Absence { fate, reason, key }, subframes): (Absence, Vec<usize>)| {
        let when = format!("{} of every {period}", listed(&stretches(&subframes)));
        vec![printable(signal.name()), fate.to_string(), when, reason, key.into()]
    };
    all.into_iter().map(row).collect()
}

fn stretches(subframes: &[usize]) -> Vec<(u64, u64)> {
    subframes.chunk_by(|one, next| one + 1 == *next).map(|all| (all[0] as u64, all[all.len() - 1] as u64)).collect()
}

/// For a mapper, a row for each signal that it drops and each reason.
fn drops(node: &Node) -> Vec<Vec<String>> {
    let Some(plan) = node.plan.as_ref().and_then(|plan| plan.transmitter.as_ref()) else { return Vec::new() };
    let Some(Survey { subframes, repeats, drops }) = plan.mapper.survey() else { return Vec::new() };
    let rows = drops.iter().map(|drop| {
        let stretches = stretches(&drop.subframes);
        let when = format!("{} of {} {subframes}", listed(&stretches), if *repeats { "every" } else { "the first" });
        let name = printable(plan.format().signals()[drop.input].name());
        vec![name, printable(&node.name), when, drop.reason.clone(), drop.key.into()]
    });
    rows.collect()
}

fn reads(node: &Node) -> String {
    let names =
        node.edges.iter().map(|edge| if edge.is_data { format!("{} (data)", edge.name) } else { edge.name.clone() });
    printable(&names.collect::<Vec<_>>().join(", "))
}

pub(crate) fn gives(node: &Node) -> String {
    let Some(plan) = &node.plan else { return "known once the recording is opened".into() };
    let what = match plan.outputs.first() {
        None => String::new(),
        Some(Stream::Elements(signal)) => format!("{} of cell {}", signal.label(), signal.cell().id()),
        Some(Stream::Symbols) => "symbols".into(),
        Some(Stream::Grid(format)) => format!("{} grid: {}", format.link(), format.cell().outline()),
        Some(Stream::Samples(waveform)) => waveform.sample_rate().map_or("samples".into(), rate),
    };
    let times = if plan.outputs.len() > 1 { format!("{} × ", plan.outputs.len()) } else { String::new() };
    let comma = if what.is_empty() || plan.note.is_empty() { "" } else { ", " };
    format!("{times}{what}{comma}{}", plan.note)
}

/// The stretches of one period in which a signal is sent, such as "0-1, 160-161 of every 640".
fn schedule(signal: &CellSignal, start: Subframe) -> String {
    let (period, mut scratch) = (signal.schedule_period() as u64, Elements::default());
    let mut bursts = Bursts::new(signal, start, period);
    let mut stretches: Vec<(u64, u64)> = Vec::new();
    while let Some(burst) = bursts.next(&mut scratch).filter(|_| stretches.len() <= MOST) {
        match stretches.last_mut() {
            Some((_, last)) if *last + 1 == burst.first.0 => *last = burst.last.0,
            _ => stretches.push((burst.first.0, burst.last.0)),
        }
    }
    match stretches.as_slice() {
        [] if signal.next_active(start).is_some() => "none; it only shapes where data goes".into(),
        [] => "none".into(),
        [whole] if *whole == (0, period - 1) => "all".into(),
        _ => format!("{} of every {period}", listed(&stretches)),
    }
}

/// The subframes of one period in which a preamble starts.
fn starts(prach: &Prach, start: Subframe) -> String {
    let (period, all) = (prach.period() as u64, prach.occasions(start).flat_map(|one| u64::try_from(one.subframe)));
    match all.take_while(|&subframe| subframe < period).map(|subframe| (subframe, subframe)).collect::<Vec<_>>()[..] {
        [] => "none".into(),
        _ if period == 1 => "all".into(),
        ref starts => format!("from {} of every {period}", listed(starts)),
    }
}

/// The first few (first, last) of a list, such as "0-1, 160, ...".
fn listed(stretches: &[(u64, u64)]) -> String {
    let texts = stretches.iter().take(MOST + 1).enumerate().map(|(index, &(first, last))| match index {
        MOST => "...".into(),
        _ if first == last => first.to_string(),
        _ => format!("{first}-{last}"),
    });
    texts.collect::<Vec<_>>().join(", ")
}
