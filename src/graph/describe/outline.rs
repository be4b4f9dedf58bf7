//! A flowgraph in words, as `lteflow check` shows it.

use std::fmt::{self, Write};

use crate::graph::facade::Graph;
use crate::graph::model::node::Node;
use crate::graph::model::stream::Stream;
use crate::phy::burst::Bursts;
use crate::phy::element::Elements;
use crate::phy::signal::CellSignal;
use crate::phy::time::Subframe;
use crate::text::{columns, count, printable, rate};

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
        if self.signals().next().is_some() {
            let signals = self.signals().map(|signal| vec![printable(signal.name()), schedule(signal, span.start())]);
            write!(f, "\n{}", columns(&["Signal", "Sent in these subframes, counted from the start"], signals))?;
        }
        Ok(())
    }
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
    const MOST: usize = 8;
    let (period, mut scratch) = (signal.period() as u64, Elements::default());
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
        _ => {
            let mut text = String::new();
            for (index, &(first, last)) in stretches.iter().enumerate() {
                let _ = match (index, first == last) {
                    (MOST.., _) => write!(text, "..., "),
                    (_, true) => write!(text, "{first}, "),
                    (_, false) => write!(text, "{first}-{last}, "),
                };
            }
            format!("{} of every {period}", text.trim_end_matches(", "))
        }
    }
}
