//! What the scheduler has settled, in words.

use super::scheduler::{Channel, PlacedDci, Scheduler};
use crate::phy::content::Content;
use crate::phy::request::Scheme;
use crate::text::count;

impl Scheduler {
    /// The parts of one input in the planned subframe, whose control region has so many symbols.
    pub(super) fn contents(&self, input: usize, control_symbols: usize) -> Vec<Content> {
        let dcis = self.dcis.iter().filter(|placed| placed.input == input);
        let channels = self.channels.iter().filter(|channel| channel.input == input);
        let pilots = |channel: &Channel| {
            Content::new("UE RS", "The reference signal of this PDSCH").on_combs(channel.assignment.pilots)
        };
        // Two channels of one input differ in their PRBs, but their DCIs are interleaved.
        let control: Vec<String> = dcis.map(describe_dci).collect();
        let shared = |channel: &Channel| {
            let prbs = channel.assignment.prb_pairs().iter();
            let span = 12 * prbs.clone().next().unwrap_or(0)..12 * prbs.last().map_or(0, |last| last + 1);
            Content::new("PDSCH", describe_channel(channel)).in_subcarriers(span)
        };
        let control = (!control.is_empty()).then(|| Content::new("PDCCH", control.join("; ")));
        let control = control.map(|content| content.in_symbols(0..control_symbols));
        control.into_iter().chain(channels.flat_map(|channel| [pilots(channel), shared(channel)])).collect()
    }
}

fn describe_dci(PlacedDci { dci, cces, .. }: &PlacedDci) -> String {
    let bits: String = dci.payload().into_iter().map(|bit| if bit { '1' } else { '0' }).collect();
    let (rnti, level) = (dci.rnti, count(cces.len(), "CCE"));
    format!("A DCI of {} bits for RNTI {rnti}, on {level} from {}: {bits}", bits.len(), cces.start)
}

fn describe_channel(channel: &Channel) -> String {
    let due = &channel.assignment;
    let blocks = due.codewords().enumerate().map(|(q, codeword)| {
        let (modulation, rate) = (codeword.modulation.to_string().to_uppercase(), codeword.rate(channel.symbols(q)));
        format!("{} bits in {modulation} at code rate {rate:.3}", 8 * codeword.bytes)
    });
    let blocks = blocks.collect::<Vec<_>>().join(" and ");
    let layers =
        if due.scheme == Scheme::Crs { String::new() } else { format!(", {}", count(due.scheme.layers(), "layer")) };
    format!("{blocks} for RNTI {}{layers}; HARQ process {}, redundancy version {}", due.rnti, due.harq_process, due.rv)
}
