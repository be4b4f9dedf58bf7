//! The source of any signal.

use futuresdr::runtime::Pmt;

use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::phy::element::{Element, Item};
use crate::phy::period_cache::PeriodCache;
use crate::phy::signal::CellSignal;
use crate::phy::time::{Span, Subframe};
use crate::runtime::kernel::*;
use crate::runtime::live_update::LiveSignal;
use crate::runtime::pmt;

const BUFFER: usize = 128;
/// Subframes that it runs ahead of its readers at most, so that a change is soon on the air.
const LOOKAHEAD: usize = 16;

/// Streams the resource elements of a signal, for a [`ReMapper`](crate::blocks::ReMapper).
///
/// # Stream outputs
///
/// `output`: [`Element`]s.
///
/// # Message inputs
///
/// `set`: a `Pmt::MapStrPmt` of keys to change; `Pmt::Null` takes a key back to its default. The
/// reply is `Pmt::U64` with the [count](Subframe::count) of the first subframe that has the change,
/// or `Pmt::String` with the reason why nothing was changed, such as a collision with another
/// signal of its mapper. FutureSDR never answers a `call` to a block that has ended, so prefer a
/// [`Control`](crate::Control).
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
    live: EndOnDrop,
    span: Span,
    monitor: Monitor,
    is_terminated: bool,
    failure: Option<Error>,
    /// Subframes begun.
    subframes: u64,
    elements: PeriodCache,
    /// Whether it sends only the ends of its subframes.
    leaves_out_items: bool,
    /// How many of `elements` have gone out.
    sent: usize,
    /// Items produced in all, and that number at the start of each of the last subframes.
    produced: u64,
    starts: [u64; LOOKAHEAD],
}

/// A block that fails gets no `deinit`, and one that never runs gets none either.
struct EndOnDrop(LiveSignal);

impl Drop for EndOnDrop {
    fn drop(&mut self) {
        self.0.end();
    }
}

impl SignalSource {
    /// A source of `signal` for the subframes of `span`.
    pub fn new(signal: CellSignal, span: Span) -> Self {
        let signal = signal.for_new_run();
        Self {
            output: writer(1, BUFFER),
            live: EndOnDrop(LiveSignal::new(&signal, span)),
            signal,
            span,
            monitor: Monitor::logging(),
            is_terminated: false,
            failure: None,
            subframes: 0,
            elements: PeriodCache::default(),
            leaves_out_items: false,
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

    /// For a source that only mappers read. They have its signal too, so it need not stream a whole grid to them.
    pub(crate) fn for_mappers(self) -> Self {
        Self { leaves_out_items: self.signal.role().fills_grid, ..self }
    }

    /// Its signal.
    pub fn signal(&self) -> &CellSignal {
        &self.signal
    }

    /// Its subframes.
    pub fn span(&self) -> Span {
        self.span
    }

    pub(crate) fn live(&self) -> &LiveSignal {
        &self.live.0
    }

    pub(crate) fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// Has another thread check the change, and streams on meanwhile so that no radio starves.
    #[cfg(not(target_arch = "wasm32"))]
    async fn change(&mut self, message: &Pmt) -> Result<Subframe> {
        use futuresdr::futures::future::{Either, select};
        use futuresdr::runtime::Timer;

        let (live, keys) = (self.live().clone(), pmt::keys(message)?);
        let mut check = blocking::unblock(move || live.change(keys));
        loop {
            let tick = std::pin::pin!(Timer::after(std::time::Duration::from_millis(1)));
            if let Either::Left((result, _)) = select(&mut check, tick).await {
                return result;
            }
            // `work` meets the same end or error, and acts on it.
            let _ = self.stream();
        }
    }

    #[cfg(target_arch = "wasm32")]
    async fn change(&mut self, message: &Pmt) -> Result<Subframe> {
        self.live().change(pmt::keys(message)?)
    }

    // An `Err` would end the block, so a refusal is a reply like any other.
    async fn set(
        &mut self,
        _: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
        message: Pmt,
    ) -> anyhow::Result<Pmt> {
        let result = self.change(&message).await;
        Ok(result.map_or_else(|error| Pmt::String(error.to_string()), |from| Pmt::U64(from.count())))
    }

    async fn terminate(
        &mut self,
        _: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
        _: Pmt,
    ) -> anyhow::Result<Pmt> {
        self.is_terminated = true;
        self.live().terminate();
        Ok(Pmt::Ok)
    }

    /// Sends what there is room for, and says whether the stream is over.
    fn stream(&mut self) -> Result<bool> {
        loop {
            if let Some(failure) = &self.failure {
                return Err(failure.clone());
            }
            let (out, waiting) = (self.output.slice(), &self.elements.items()[self.sent..]);
            let (count, room) = (waiting.len().min(out.len()), out.len());
            if count > 0 {
                out[..count].copy_from_slice(&waiting[..count]);
                if let (true, Element(Item::End(mark))) = (self.leaves_out_items, &mut out[0]) {
                    mark.is_alone = true;
                }
                self.output.produce(count);
                (self.sent, self.produced) = (self.sent + count, self.produced + count as u64);
            } else if !waiting.is_empty() {
                return Ok(false);
            } else if self.is_terminated || self.monitor.is_stopped() || !self.span.goes_on_after(self.subframes) {
                self.live().end();
                return Ok(true);
            } else if self.is_far_ahead(room) {
                return Ok(false);
            } else {
                let clock = self.span.start().plus(self.subframes);
                if let Some(changed) = self.live().begin(clock) {
                    // The mappers know nothing of live changes.
                    (self.signal, self.leaves_out_items) = (changed, false);
                }
                self.failure = self.elements.go_to(&self.signal, clock).err();
                self.starts[self.subframes as usize % LOOKAHEAD] = self.produced + 1;
                let left_out = if self.leaves_out_items { self.elements.items().len().saturating_sub(1) } else { 0 };
                (self.sent, self.subframes) = (left_out, self.subframes + 1);
            }
        }
    }

    /// Whether the readers are too far behind for another subframe, given the room in the buffer.
    fn is_far_ahead(&self, room: usize) -> bool {
        // In a browser only full buffers are passed on, so there it must fill them.
        let unread = if cfg!(target_arch = "wasm32") { 0 } else { self.output.max_items().saturating_sub(room) };
        self.produced.saturating_sub(unread as u64) < self.starts[self.subframes as usize % LOOKAHEAD]
    }
}

impl Kernel for SignalSource {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        io.finished = self.stream()?;
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        self.live().end();
        Ok(())
    }
}
