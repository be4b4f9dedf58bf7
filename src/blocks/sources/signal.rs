//! The source of any signal.

use std::collections::VecDeque;

use futuresdr::runtime::Pmt;

use crate::error::Result;
use crate::monitor::Monitor;
use crate::phy::element::Element;
use crate::phy::period_cache::PeriodCache;
use crate::phy::signal::CellSignal;
use crate::phy::time::{Span, Subframe};
use crate::runtime::kernel::*;
use crate::runtime::live_update::UpdateValidators;
use crate::runtime::pmt;

const BUFFER: usize = 128;
/// Subframes that it runs ahead of its readers at most, so that a change is soon on the air.
const LOOKAHEAD: usize = 16;

/// Streams the resource elements of a signal, for a [`ReMapper`](super::ReMapper).
///
/// # Stream outputs
///
/// `output`: [`Element`]s.
///
/// # Message inputs
///
/// `set`: a `Pmt::MapStrPmt` of keys to change; `Pmt::Null` takes a key back to its default. The
/// reply is `Pmt::U64` with the [count](Subframe::count) of the first subframe that has the change,
/// or `Pmt::String` with the reason why nothing was changed, such as a clash with another
/// signal of its mapper.
///
/// `terminate`: ends the stream at the next subframe boundary.
///
/// ```
/// use futuresdr::blocks::VectorSink;
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::blocks::SignalSource;
/// use lteflow::{Cell, Element, SignalSettings, Span, Subframe, signals::Prs};
///
/// // The stream is sparse: each of these silent subframes is one item.
/// let span = Span::subframes(100).starting_at(Subframe::new(0, 1));
/// let source = SignalSource::new(Prs::default().on(&Cell::default())?, span);
/// let sink = VectorSink::<Element>::new(0);
/// let mut fg = Flowgraph::new();
/// connect!(fg, source > sink);
/// let fg = lteflow::quiet_runtime(1).run(fg)?;
/// assert_eq!(sink.get(&fg)?.items().len(), 100);
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
#[message_inputs(set, terminate)]
pub struct SignalSource {
    #[output]
    output: DefaultCpuWriter<Element>,
    signal: CellSignal,
    /// Changes that have been accepted and are not yet due.
    pending: VecDeque<(Subframe, CellSignal)>,
    validators: UpdateValidators,
    span: Span,
    monitor: Monitor,
    is_terminated: bool,
    /// Subframes begun.
    subframes: u64,
    elements: PeriodCache,
    /// How many of `elements` have gone out.
    sent: usize,
    /// Items produced in all, and that number at the start of each of the last subframes.
    produced: u64,
    starts: [u64; LOOKAHEAD],
}

impl SignalSource {
    /// A source of `signal` for the subframes of `span`.
    pub fn new(signal: CellSignal, span: Span) -> Self {
        Self {
            output: writer(1, BUFFER),
            signal,
            pending: VecDeque::new(),
            validators: UpdateValidators::default(),
            span,
            monitor: Monitor::default(),
            is_terminated: false,
            subframes: 0,
            elements: PeriodCache::default(),
            sent: 0,
            produced: 0,
            starts: [0; LOOKAHEAD],
        }
    }

    /// Lets `monitor` stop it.
    #[must_use]
    pub fn monitored(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// Its signal.
    pub fn signal(&self) -> &CellSignal {
        &self.signal
    }

    /// Its subframes.
    pub fn span(&self) -> Span {
        self.span
    }

    pub(crate) fn validators(&self) -> &UpdateValidators {
        &self.validators
    }

    fn next_subframe(&self) -> Subframe {
        self.span.start().plus(self.subframes)
    }

    fn change(&mut self, message: &Pmt) -> Result<Subframe> {
        let keys = pmt::keys(message)?;
        let changed = self.pending.back().map_or(&self.signal, |(_, latest)| latest).changed(&keys)?;
        let from = self.validators.validate(&changed, self.next_subframe())?;
        changed.changes().push((from, keys));
        self.pending.push_back((from, changed));
        Ok(from)
    }

    // An `Err` would end the block, so a refusal is a reply like any other.
    async fn set(
        &mut self,
        _: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
        message: Pmt,
    ) -> anyhow::Result<Pmt> {
        Ok(self.change(&message).map_or_else(|error| Pmt::String(error.to_string()), |from| Pmt::U64(from.count())))
    }

    async fn terminate(
        &mut self,
        _: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
        _: Pmt,
    ) -> anyhow::Result<Pmt> {
        self.is_terminated = true;
        Ok(Pmt::Ok)
    }

    /// Whether the readers are too far behind for another subframe, given the room in the buffer.
    fn is_far_ahead(&self, room: usize) -> bool {
        // In a browser only full buffers are passed on, so there it must fill them.
        let unread = if cfg!(target_arch = "wasm32") { 0 } else { self.output.max_items().saturating_sub(room) };
        self.produced.saturating_sub(unread as u64) < self.starts[self.subframes as usize % LOOKAHEAD]
    }
}

impl Kernel for SignalSource {
    async fn init(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        self.signal.changes().clear();
        Ok(())
    }

    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        loop {
            let (out, waiting) = (self.output.slice(), &self.elements.items()[self.sent..]);
            let (count, room) = (waiting.len().min(out.len()), out.len());
            if count > 0 {
                out[..count].copy_from_slice(&waiting[..count]);
                self.output.produce(count);
                (self.sent, self.produced) = (self.sent + count, self.produced + count as u64);
            } else if !waiting.is_empty() {
                return Ok(());
            } else if self.is_terminated || self.monitor.is_stopped() || !self.span.goes_on_after(self.subframes) {
                io.finished = true;
                return Ok(());
            } else if self.is_far_ahead(room) {
                return Ok(());
            } else {
                let clock = self.next_subframe();
                while let Some((_, changed)) = self.pending.pop_front_if(|(from, _)| *from <= clock) {
                    self.signal = changed;
                }
                self.elements.go_to(&self.signal, clock)?;
                self.starts[self.subframes as usize % LOOKAHEAD] = self.produced + 1;
                (self.sent, self.subframes) = (0, self.subframes + 1);
            }
        }
    }
}
