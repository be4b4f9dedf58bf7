//! What a signal is.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

use super::cell::{Cell, Link};
use super::element::{Bounds, Elements, EndMark, runs};
use super::time::{CYCLE, Subframe};
use crate::error::{Error, Result};
use crate::settings::{Settings, Table, Value};
use crate::text::printable;

/// A signal of one cell: a pure function from a subframe to its resource elements.
///
/// A signal of your own is this, and [`SignalSettings`] to make it from. It then works wherever
/// the built-in ones do, flowgraph files included (see [`Registry`](crate::graph::Registry)).
///
/// ```
/// use lteflow::{Cell, Chain, Complex32, Elements, Link, Signal, SignalSettings, Subframe};
///
/// lteflow::signal_settings! {
///     /// One subcarrier in the first symbol of every frame.
///     pub struct Blip {
///         /// The subcarrier.
///         k: usize = 0, range(0, 71);
///     }
/// }
///
/// impl SignalSettings for Blip {
///     const TYPE: &'static str = "blip_source";
///     const LINK: Link = Link::Downlink;
///
///     fn build(&self, _: &Cell) -> lteflow::Result<impl Signal> {
///         Ok(self.clone())
///     }
/// }
///
/// impl Signal for Blip {
///     fn emit(&self, t: Subframe, out: &mut Elements) {
///         if t.index() == 0 {
///             out.set(0, 0, self.k, Complex32::ONE);
///         }
///     }
/// }
///
/// let mut renderer = Chain::new(&Cell::default()).signal(Blip::default().k(7)).renderer()?;
/// assert_eq!(renderer.next_subframe()?.grid().value(0, 0, 7), Complex32::ONE);
/// # Ok::<(), lteflow::Error>(())
/// ```
pub trait Signal: Send + Sync + 'static {
    /// Writes the elements and claims of subframe `t`, in the cell's own time.
    fn emit(&self, t: Subframe, out: &mut Elements);

    /// Subframes after which it repeats, within one cycle of the frame number.
    ///
    /// The default, a whole cycle, is always right. A shorter one makes checks quicker, and a source
    /// works out a period of up to 20 subframes only once.
    fn period(&self) -> usize {
        CYCLE
    }

    /// Whether it turns the MBSFN region of subframe `t` to the extended prefix.
    ///
    /// `l` then counts 12 symbols. It is asked only about MBSFN subframes.
    fn extends_prefix(&self, t: Subframe) -> bool {
        let _ = t;
        false
    }

    #[doc(hidden)]
    fn role(&self) -> Role {
        Role::default()
    }
}

/// The settings of a kind of [`Signal`], declared with [`signal_settings!`](crate::signal_settings!).
pub trait SignalSettings: Settings {
    /// Its block's `type` in a flowgraph file.
    const TYPE: &'static str;
    /// Its direction.
    const LINK: Link;
    /// Its name in pictures and annotations.
    const LABEL: &'static str = Self::TYPE;
    /// The clause of TS 36.211 that defines it.
    const CLAUSE: &'static str = "";

    /// Checks the settings against the cell, and makes the signal. Each key is already in its range.
    fn build(&self, cell: &Cell) -> Result<impl Signal>;

    /// The signal that these settings give on `cell`.
    fn on(&self, cell: &Cell) -> Result<CellSignal> {
        CellSignal::new(&SignalType::of::<Self>(), &self.to_table(), cell)
    }
}

/// The kinds that the standard's rules on shared elements tell apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum SignalKind {
    #[default]
    Custom,
    Crs,
    Sync,
    Pbch,
    Pcfich,
    MbsfnRs,
    UeRs,
    Rss,
    CsiRs,
    Prs,
    Dmrs,
    Srs,
}

/// What the mapper must know of a built-in signal.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Role {
    pub(crate) kind: SignalKind,
    /// Signals of one kind that differ in this may share elements.
    pub(crate) scrambling: usize,
    /// Why data cannot follow a signal of a kind that otherwise allows it.
    pub(crate) data_fault: Option<&'static str>,
}

impl Role {
    pub(crate) fn of(kind: SignalKind) -> Self {
        Self { kind, ..Self::default() }
    }

    pub(crate) fn scrambled(kind: SignalKind, scrambling: usize) -> Self {
        Self { scrambling, ..Self::of(kind) }
    }
}

/// A signal, and the keys that it was made from with the defaults filled in.
type Built = (Arc<dyn Signal>, Table);

/// A type of [`SignalSettings`] as a value.
#[derive(Clone, Copy)]
struct SignalType {
    type_name: &'static str,
    link: Link,
    label: &'static str,
    clause: &'static str,
    build: fn(&Table, &Cell) -> Result<Built>,
}

impl SignalType {
    fn of<S: SignalSettings>() -> Self {
        let build = |keys: &Table, cell: &Cell| -> Result<Built> {
            let settings = S::from_table(keys)?;
            Ok((Arc::new(settings.build(cell)?), settings.to_table()))
        };
        Self { type_name: S::TYPE, link: S::LINK, label: S::LABEL, clause: S::CLAUSE, build }
    }
}

/// A named signal on its cell, made by [`SignalSettings::on`]. It is cheap to clone.
#[derive(Clone)]
pub struct CellSignal {
    name: Arc<str>,
    signal_type: SignalType,
    keys: Arc<Table>,
    cell: Cell,
    signal: Arc<dyn Signal>,
    role: Role,
    gain: f32,
    fingerprint: u64,
    /// What was changed while it ran, and from when. A recording's annotations follow it.
    changes: Arc<Mutex<Vec<(Subframe, Table)>>>,
}

impl CellSignal {
    fn new(signal_type: &SignalType, keys: &Table, cell: &Cell) -> Result<Self> {
        let (signal, keys) = (signal_type.build)(keys, cell)?;
        let power_db = keys.get("power_db").and_then(Value::as_f64).unwrap_or(0.0);
        let mut hasher = DefaultHasher::new();
        (signal_type.type_name, format!("{cell:?}")).hash(&mut hasher);
        Ok(Self {
            name: signal_type.type_name.trim_end_matches("_source").trim_end_matches("_generator").into(),
            signal_type: *signal_type,
            keys: Arc::new(keys),
            cell: cell.clone(),
            role: signal.role(),
            signal,
            gain: crate::dsp::math::amplitude(power_db) as f32,
            fingerprint: hasher.finish(),
            changes: Arc::default(),
        })
    }

    /// Gives it the name that messages, pictures and a data entry's `with` use.
    ///
    /// The default is its type without `_source` or `_generator`, such as `prs` or `dmrs`.
    #[must_use]
    pub fn named(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What kind of signal it is, such as "PRS".
    pub fn label(&self) -> &'static str {
        self.signal_type.label
    }

    /// The clause of TS 36.211 that defines it.
    pub fn clause(&self) -> &'static str {
        self.signal_type.clause
    }

    /// Its cell.
    pub fn cell(&self) -> &Cell {
        &self.cell
    }

    /// Its direction.
    pub fn link(&self) -> Link {
        self.signal_type.link
    }

    /// Subframes after which it repeats.
    pub fn period(&self) -> usize {
        self.signal.period().clamp(1, CYCLE)
    }

    /// The first subframe from `clock` on in which it has elements, if it ever has any.
    pub fn next_sent(&self, clock: Subframe) -> Option<Subframe> {
        self.find(clock, |out| runs(out.items()).next().is_some())
    }

    /// The first subframe from `clock` on in which it has elements or claims.
    pub(crate) fn next_active(&self, clock: Subframe) -> Option<Subframe> {
        let is_active = |out: &Elements| {
            use super::element::Item::{Pusch, Reserved, Run};
            out.items().iter().any(|element| matches!(element.0, Run(_) | Reserved(_) | Pusch(_)))
        };
        self.find(clock, is_active)
    }

    fn find(&self, clock: Subframe, holds: impl Fn(&Elements) -> bool) -> Option<Subframe> {
        let mut out = Elements::default();
        // Twice the period, since one that does not divide the SFN cycle starts afresh at the wrap.
        let mut subframes = clock.onwards().take((2 * self.period()).min(CYCLE));
        subframes.find(|&clock| self.emit(clock, &mut out).is_ok() && holds(&out))
    }

    /// The label, with the name if that says more: "PRS", "PRS (far)".
    pub(crate) fn title(&self) -> String {
        if crate::text::folded(self.label()) == crate::text::folded(&self.name) {
            self.label().into()
        } else {
            format!("{} ({})", self.label(), self.name)
        }
    }

    pub(crate) fn keys(&self) -> &Table {
        &self.keys
    }

    pub(crate) fn role(&self) -> &Role {
        &self.role
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    pub(crate) fn extends_prefix(&self, clock: Subframe) -> bool {
        let t = self.cell.time(clock);
        self.link() == Link::Downlink && self.cell.is_mbsfn(t) && self.signal.extends_prefix(t)
    }

    /// Replaces `out` with the items of one subframe of the flowgraph's clock, end mark included.
    pub(crate) fn emit(&self, clock: Subframe, out: &mut Elements) -> Result<()> {
        let t = self.cell.time(clock);
        let extended = self.extends_prefix(clock);
        let symbols = if extended { 12 } else { self.cell.symbols() };
        let usable = self.cell.symbols_of(self.link(), t);
        let is_silent = usable.is_empty();
        out.begin(Bounds { subcarriers: self.cell.subcarriers(), symbols, usable }, self.gain);
        if !is_silent {
            self.signal.emit(t, out);
        }
        let scrambling = self.role.scrambling as u32;
        out.end(EndMark { clock: clock.count(), fingerprint: self.fingerprint, scrambling, extended })
            .map_err(|fault| fault.prefixed(format!("in {clock}, {self} ")))
    }

    /// The same signal with some keys changed. A null takes a key back to its default.
    pub(crate) fn changed(&self, changes: &Table) -> Result<Self> {
        let mut keys = Table::clone(&self.keys);
        keys.extend(changes.clone());
        keys.retain(|name, value| !value.is_null() || !self.keys.contains_key(name));
        let next = Self::new(&self.signal_type, &keys, &self.cell)?;
        let mut cycle = Subframe::default().onwards().take(CYCLE);
        match cycle.find(|&clock| next.extends_prefix(clock) != self.extends_prefix(clock)) {
            Some(clock) => Err(Error::invalid(format!(
                "this would change the prefix of {clock}, but the grid's format is fixed while it runs"
            ))),
            None => Ok(Self { name: self.name.clone(), changes: self.changes.clone(), ..next }),
        }
    }

    /// The list of changes, which all clones share.
    pub(crate) fn changes(&self) -> std::sync::MutexGuard<'_, Vec<(Subframe, Table)>> {
        self.changes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Display for CellSignal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", printable(&self.name))
    }
}

impl fmt::Debug for CellSignal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CellSignal").field("name", &self.name).field("keys", &self.keys).finish_non_exhaustive()
    }
}
