//! What a signal says about one subframe, as the items of a stream.

use std::ops::Range;

use num_complex::Complex32;

use super::cell::MAX_PRBS;
use super::prbs::PrbSet;
use super::request::{CHUNK_BYTES, Request};
use super::time::Subframe;
use crate::dsp::math::scaled_copy;
use crate::error::{Error, Result};

pub(crate) const RUN_VALUES: usize = 30;
/// Those of NB-IoT count from 2000.
const PORTS: usize = 2048;

/// One item of the stream from a signal's source to a mapper.
///
/// It holds a run of resource elements, a claim, or the end of a subframe. The stream is sparse: a
/// silent subframe costs one item. Signals write it through [`Elements`]. A block of your own reads
/// it with [`view`](Self::view), changes it with [`values_mut`](Self::values_mut), and adds to it
/// with [`new`](Self::new). It may drop any item but the ends of subframes and the claims of
/// coded channels, which must keep their order; the mapper refuses a subframe in which those were changed.
///
/// ```
/// use lteflow::{Cell, Complex32, ElementView, SignalSettings, Subframe, signals::Crs};
///
/// let mut items = Crs::default().on(&Cell::default())?.elements(Subframe::new(0, 3))?;
/// items[0].values_mut().fill(Complex32::I);
/// assert!(matches!(items[0].view(), ElementView::Values { l: 0, step: 6, values: [Complex32::I, ..], .. }));
/// assert_eq!(items[items.len() - 1].view(), ElementView::End(Subframe::new(0, 3)));
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Element(pub(crate) Item);

/// What an [`Element`] holds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ElementView<'a> {
    /// Resource elements on evenly spaced subcarriers of one symbol.
    #[non_exhaustive]
    Values {
        /// The antenna port.
        port: usize,
        /// The symbol in the subframe.
        l: usize,
        /// The first subcarrier.
        k: usize,
        /// Subcarriers from one value to the next.
        step: usize,
        /// The values, with `power_db` applied.
        values: &'a [Complex32],
    },
    /// Something that only the mapper reads: elements kept free of data, an allocation, a DCI, or the bytes of a
    /// transport block. Pass it on.
    Claim,
    /// The end of this subframe of the flowgraph's clock.
    End(Subframe),
}

impl Element {
    /// The most values that one item holds.
    pub const MAX_VALUES: usize = RUN_VALUES;

    /// An item with `values` on subcarriers `k`, `k + step`, ... of symbol `l`.
    ///
    /// The mapper refuses one that lies outside its grid.
    pub fn new(port: usize, l: usize, k: usize, step: usize, values: &[Complex32]) -> Result<Self> {
        if !(1..=RUN_VALUES).contains(&values.len()) {
            return Err(Error::invalid(format!("an element holds 1 to {RUN_VALUES} values, not {}", values.len())));
        }
        let mut out = Elements::default();
        out.begin(Bounds { subcarriers: 12 * MAX_PRBS, symbols: 14, usable: 0..14 }, 1.0);
        out.put(port, l, k, step, values.iter().copied());
        out.end(EndMark::default()).map(|()| out.items[0]).map_err(|fault| fault.prefixed("this element "))
    }

    /// What it holds.
    pub fn view(&self) -> ElementView<'_> {
        match &self.0 {
            Item::Run(run @ Run { port, comb, .. }) => ElementView::Values {
                port: (*port).into(),
                l: comb.l.into(),
                k: comb.first.into(),
                step: comb.step.into(),
                values: run.values(),
            },
            Item::End(mark) => ElementView::End(Subframe::from_count(mark.clock)),
            _ => ElementView::Claim,
        }
    }

    /// Its values, to change. Empty unless it holds resource elements.
    pub fn values_mut(&mut self) -> &mut [Complex32] {
        if let Item::Run(run) = &mut self.0 { run.values_mut() } else { &mut [] }
    }
}

// FutureSDR's buffers want a size that is a power of two.
const _: () = assert!(size_of::<Element>() == 256);

/// Fresh buffers are zero bytes, which with this layout is a valid `End`.
#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub(crate) enum Item {
    End(EndMark),
    Run(Run),
    /// Elements kept free of data.
    Reserved(Comb),
    /// PRB pairs closed to data.
    Closed(PrbSet),
    Pdsch(PdschGrant),
    Pusch(PuschGrant),
    /// The control format indicator that the cell is set to.
    Cfi(u8),
    /// A request, after its serial number.
    Request(u64, Request),
}

impl Default for Item {
    fn default() -> Self {
        Self::End(EndMark::default())
    }
}

/// Closes a subframe, and says whose it was.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct EndMark {
    /// The flowgraph's clock.
    pub(crate) clock: u64,
    /// Tells a mapper that the input is the signal that it was built for.
    pub(crate) fingerprint: u64,
    pub(crate) scrambling: u32,
    /// Whether its symbols are counted with the extended prefix, whatever the cell's.
    pub(crate) extended: bool,
    /// Whether the source has left out the subframe's items, for the mapper to make from its own copy of the signal.
    pub(crate) is_alone: bool,
    /// The serial numbers of its requests: the first, which differs by signal and subframe, and their count.
    pub(crate) requests: (u64, u32),
}

/// Evenly spaced subcarriers of one symbol.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Comb {
    pub(crate) l: u8,
    pub(crate) first: u16,
    pub(crate) step: u16,
    pub(crate) len: u16,
}

impl Comb {
    pub(crate) fn subcarriers(self) -> impl Iterator<Item = usize> {
        (0..usize::from(self.len)).map(move |i| usize::from(self.first) + i * usize::from(self.step))
    }

    pub(crate) fn last(self) -> usize {
        usize::from(self.first) + usize::from(self.len.saturating_sub(1)) * usize::from(self.step)
    }
}

/// The values of one port on a comb.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    pub(crate) port: u16,
    pub(crate) comb: Comb,
    values: [Complex32; RUN_VALUES],
}

impl Run {
    pub(crate) fn values(&self) -> &[Complex32] {
        &self.values[..usize::from(self.comb.len)]
    }

    pub(crate) fn values_mut(&mut self) -> &mut [Complex32] {
        &mut self.values[..usize::from(self.comb.len)]
    }

    /// (k, value) of each element.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, Complex32)> {
        self.comb.subcarriers().zip(self.values().iter().copied())
    }
}

/// An allocation that downlink data may follow: a layer for each port.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PdschGrant {
    pub(crate) prbs: PrbSet,
    pub(crate) ports: [u8; 8],
    pub(crate) layers: u8,
}

impl PdschGrant {
    /// The port of each layer.
    pub(crate) fn ports(&self) -> impl Iterator<Item = usize> {
        self.ports[..self.layers.into()].iter().map(|&port| port.into())
    }
}

/// An allocation that uplink data may follow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PuschGrant {
    /// The lowest subcarrier in each slot.
    pub(crate) first: [u16; 2],
    pub(crate) subcarriers: u16,
    /// Bit l is set if symbol l carries data.
    pub(crate) symbols: u16,
    pub(crate) precoder: Precoder,
    /// A factor for each symbol.
    pub(crate) rotation: [Complex32; 14],
}

/// An uplink precoding matrix. No port carries more than one layer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precoder {
    pub(crate) layers: u8,
    pub(crate) first_port: u8,
    /// The layer and the weight of each port; a silent port has weight 0.
    pub(crate) rows: [(u8, Complex32); 4],
}

impl Precoder {
    /// (port, layer, weight) of each port that sends.
    pub(crate) fn branches(&self) -> impl Iterator<Item = (usize, usize, Complex32)> {
        let ports = (usize::from(self.first_port)..).zip(self.rows);
        ports
            .filter(|(_, (_, weight))| *weight != Complex32::ZERO)
            .map(|(port, (layer, weight))| (port, layer.into(), weight))
    }
}

/// The runs among a subframe's items.
pub(crate) fn runs(items: &[Element]) -> impl Iterator<Item = &Run> {
    items.iter().filter_map(|element| match &element.0 {
        Item::Run(run) => Some(run),
        _ => None,
    })
}

/// The part of the grid that a signal may write to in one subframe.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bounds {
    pub(crate) subcarriers: usize,
    pub(crate) symbols: usize,
    /// The symbols of the signal's link; TDD gives the others to the opposite one.
    pub(crate) usable: Range<usize>,
}

/// Takes a [`Signal`](crate::Signal)'s elements and claims for one subframe.
///
/// `l` counts the symbols of the subframe and `k` the subcarriers from the lowest, both from 0.
/// It applies `power_db`, and leaves out the symbols that TDD gives to the other direction. An
/// element outside the grid fails the run with a message.
#[derive(Clone, Debug, Default)]
pub struct Elements {
    items: Vec<Element>,
    bounds: Bounds,
    gain: f32,
    fault: Option<Error>,
    requests: (u64, u32),
    is_schedule_only: bool,
}

impl Elements {
    /// Sends `values` on subcarriers `k`, `k + step`, ... of symbol `l`.
    #[inline]
    pub fn put(&mut self, port: usize, l: usize, k: usize, step: usize, values: impl IntoIterator<Item = Complex32>) {
        let (mut values, mut k, gain) = (values.into_iter(), k, self.gain);
        loop {
            let mut chunk = [Complex32::ZERO; RUN_VALUES];
            let mut len = 0;
            for (slot, value) in chunk.iter_mut().zip(&mut values) {
                *slot = value * gain;
                len += 1;
            }
            let Some((port, comb)) = self.place(port, l, k, step, len) else { return };
            self.push(Item::Run(Run { port, comb, values: chunk }));
            k += len * step;
        }
    }

    /// The same, and faster, for values that are at hand.
    pub(crate) fn put_slice(&mut self, port: usize, l: usize, k: usize, step: usize, values: &[Complex32]) {
        for (index, chunk) in values.chunks(RUN_VALUES).enumerate() {
            let Some((port, comb)) = self.place(port, l, k + index * RUN_VALUES * step, step, chunk.len()) else {
                return;
            };
            self.push(Item::Run(Run { port, comb, values: [Complex32::ZERO; RUN_VALUES] }));
            if let Some(last) = self.items.last_mut() {
                scaled_copy(chunk, self.gain.into(), last.values_mut());
            }
        }
    }

    /// Sends one element.
    pub fn set(&mut self, port: usize, l: usize, k: usize, value: Complex32) {
        if let Some(Element(Item::Run(run))) = self.items.last_mut() {
            let (len, last) = (usize::from(run.comb.len), run.comb.last());
            let is_next =
                k > last && k < self.bounds.subcarriers && (len == 1 || k - last == usize::from(run.comb.step));
            if is_next && len < RUN_VALUES && (usize::from(run.port), usize::from(run.comb.l)) == (port, l) {
                run.values[len] = value * self.gain;
                (run.comb.step, run.comb.len) = ((k - last) as u16, run.comb.len + 1);
                return;
            }
        }
        self.put(port, l, k, 1, [value]);
    }

    /// Keeps data off `count` elements of symbol `l`: subcarriers `k`, `k + step`, ...
    pub fn reserve(&mut self, l: usize, k: usize, step: usize, count: usize) {
        if let Some((_, comb)) = self.place(0, l, k, step, count) {
            self.push(Item::Reserved(comb));
        }
    }

    /// Keeps downlink data out of these PRBs for the whole subframe.
    pub fn close(&mut self, prbs: Range<usize>) {
        self.push(Item::Closed(prbs.take_while(|prb| 12 * prb < self.bounds.subcarriers).collect()));
    }

    /// Where `len` elements go, unless there are none to send or they leave the grid.
    #[inline]
    fn place(&mut self, port: usize, l: usize, k: usize, step: usize, len: usize) -> Option<(u16, Comb)> {
        let step = if len == 1 { 1 } else { step };
        let last = k.saturating_add(len.checked_sub(1)?.saturating_mul(step));
        if port >= PORTS || l >= self.bounds.symbols || last >= self.bounds.subcarriers || step == 0 {
            self.refuse(port, l, last, step);
            return None;
        }
        let comb = Comb { l: l as u8, first: k as u16, step: step as u16, len: len as u16 };
        self.bounds.usable.contains(&l).then_some((port as u16, comb))
    }

    #[cold]
    fn refuse(&mut self, port: usize, l: usize, k: usize, step: usize) {
        let Bounds { symbols, subcarriers, .. } = self.bounds;
        self.fault.get_or_insert(Error::invalid(match step {
            0 => "has a run of elements with a step of 0".into(),
            _ => format!(
                "reaches port {port}, l = {l}, k = {k}, outside the grid of {PORTS} ports, {symbols} symbols and {subcarriers} subcarriers"
            ),
        }));
    }

    #[inline]
    pub(crate) fn push(&mut self, item: Item) {
        self.items.push(Element(item));
    }

    /// Passes a request on to the mapper, with `power_db` applied.
    pub(crate) fn request(&mut self, mut request: Request) {
        request.amplify(self.gain);
        self.push(Item::Request(self.requests.0.wrapping_add(self.requests.1.into()), request));
        self.requests.1 += 1;
    }

    /// Sends the bytes of the last assignment.
    pub(crate) fn transport_blocks(&mut self, all: &[u8]) {
        for chunk in all.chunks(CHUNK_BYTES) {
            let mut bytes = [0; CHUNK_BYTES];
            bytes[..chunk.len()].copy_from_slice(chunk);
            self.request(Request::Chunk { len: chunk.len() as u8, bytes });
        }
    }

    /// Whether the reader wants only a coded channel's requests, and neither its payload nor its values.
    pub(crate) fn is_schedule_only(&self) -> bool {
        self.is_schedule_only
    }

    pub(crate) fn begin(&mut self, bounds: Bounds, gain: f32) {
        self.items.clear();
        (self.bounds, self.gain) = (bounds, gain);
    }

    /// Sets the first serial number of the subframe's requests, and how much of a coded channel is wanted.
    pub(crate) fn begin_requests(&mut self, first: u64, is_schedule_only: bool) {
        (self.requests, self.is_schedule_only) = ((first, 0), is_schedule_only);
    }

    pub(crate) fn end(&mut self, mark: EndMark) -> Result<()> {
        self.push(Item::End(EndMark { requests: self.requests, ..mark }));
        self.fault.take().map_or(Ok(()), Err)
    }

    /// Moves a finished subframe to another time. False if none is finished.
    pub(crate) fn set_clock(&mut self, clock: Subframe) -> bool {
        let Some(Element(Item::End(mark))) = self.items.last_mut() else { return false };
        mark.clock = clock.count();
        true
    }

    pub(crate) fn items(&self) -> &[Element] {
        &self.items
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set_one_by_one(subcarriers: impl IntoIterator<Item = usize>) -> Elements {
        let mut out = Elements::default();
        out.begin(Bounds { subcarriers: 300, symbols: 14, usable: 0..14 }, 1.0);
        subcarriers.into_iter().for_each(|k| out.set(0, 2, k, Complex32::ONE));
        out
    }

    #[test]
    fn single_elements_on_a_comb_share_runs() {
        let out = set_one_by_one((1..300).step_by(6).chain([296, 0]));
        let combs: Vec<_> = runs(out.items()).map(|run| (run.comb.first, run.comb.step, run.comb.len)).collect();
        assert_eq!(combs, [(1, 6, 30), (181, 6, 20), (296, 1, 1), (0, 1, 1)]);
        assert!(out.fault.is_none());
    }

    #[test]
    fn a_comb_that_leaves_the_grid_is_a_fault() {
        let fault = set_one_by_one([288, 294, 300]).fault.unwrap().to_string();
        assert!(fault.contains("l = 2, k = 300, outside the grid"), "{fault}");
    }
}
