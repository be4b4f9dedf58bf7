//! The subframes to look for, and where.

use super::resolve::TemplateBank;

/// The carrier offsets that a probe tries.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    Near,
    /// All of them, on a part of the band.
    FarNarrow,
    Far,
}

/// One subframe to look for.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    pub(super) subframe: u64,
    pub(super) antenna: Option<usize>,
    /// The subframes of the input to search, and those to go on for after a match, which may be of a part only.
    pub(super) span: i64,
    pub(super) further: i64,
    pub(super) reach: Reach,
}

/// Probes for the flowgraph's start. The recording may lack any one subframe, signal or antenna, so there are many,
/// likeliest first. The first searches `span` subframes.
pub(super) fn for_start(bank: &TemplateBank, antenna: Option<usize>, antennas: usize, span: i64) -> Vec<Probe> {
    let active: Vec<u64> = bank.active().collect();
    let Some(&first) = active.first() else { return Vec::new() };
    let probe = |subframe: u64, beyond: i64| Probe {
        subframe,
        antenna,
        span: subframe as i64 + beyond,
        further: 10,
        reach: Reach::Near,
    };
    let far = |probe: Probe| Probe { reach: Reach::FarNarrow, ..probe };
    let mut probes = vec![Probe { span, ..probe(first, 0) }, far(probe(first, 12))];
    probes.extend(active.iter().skip(1).take(9).map(|&subframe| probe(subframe, 25)));
    for subframe in bank.first_appearances() {
        if probes.iter().all(|probe| probe.subframe != subframe) {
            probes.push(probe(subframe, 200));
        }
        if antennas > 1 {
            probes.push(Probe { antenna: None, ..probe(subframe, 25) });
        }
    }
    probes.truncate(25);
    let later = std::iter::successors(Some(14), |index| Some(index * 3 / 2)).map_while(|index| active.get(index));
    probes.extend(later.map(|&subframe| Probe { span: 25, ..probe(subframe, 0) }));
    probes.push(far(probe(first, 200)));
    probes.extend(active.iter().skip(3).step_by(4).take(3).map(|&subframe| far(probe(subframe, 12))));
    probes.push(Probe { reach: Reach::Far, ..probe(first, 12) });
    probes
}

/// Probes for the first whole subframe after a jump in timing, when subframe `next` was due.
pub(super) fn after_jump(bank: &TemplateBank, antenna: Option<usize>, next: u64) -> Vec<Probe> {
    let probe = |subframe: u64, span: i64| Probe { subframe, antenna, span, further: 0, reach: Reach::Near };
    let active = || bank.active().filter(|&subframe| subframe >= next);
    let later = std::iter::successors(Some(14), |index| Some(index * 3 / 2)).map_while(|index| active().nth(index));
    // Samples may also have been put in, and the signal may be sparse.
    let distant = active().take(2).map(|subframe| probe(subframe, (subframe - next) as i64 + 200));
    let near = active().take(11).map(|subframe| probe(subframe, 2));
    near.chain(distant).chain(later.take(8).map(|subframe| probe(subframe, 25))).collect()
}
