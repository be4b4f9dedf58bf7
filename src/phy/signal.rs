//! What a signal is.

mod changes;
mod following;

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use super::absence::Absence;
use super::cell::{Cell, Duplex, Link};
use super::change::{Change, ChangeLog};
use super::content::Content;
use super::element::{Bounds, Element, Elements, EndMark, Item};
use super::id::Id;
use super::numerology::Numerology;
use super::payload::{PayloadEnd, PayloadInput};
use super::role::Role;
use super::time::{CYCLE, Subframe, joint_period};
use crate::dsp::math::amplitude;
use crate::error::Result;
use crate::settings::{Key, Settings, Table, Value};
use crate::text::{printable, title};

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

    /// What `lteflow check` says of it.
    #[doc(hidden)]
    fn summary(&self) -> String {
        String::new()
    }

    /// Why it is not in subframe `t`, if it is due there.
    #[doc(hidden)]
    fn absence(&self, _t: Subframe) -> Option<Absence> {
        None
    }

    /// What its own values in subframe `t` carry. The mapper tells that of its requests.
    #[doc(hidden)]
    fn contents(&self, _t: Subframe) -> Vec<Content> {
        Vec::new()
    }

    #[doc(hidden)]
    fn payload_input(&self) -> Option<&PayloadInput> {
        None
    }

    /// What is allowed but probably not meant, as it goes on from the signal's name.
    #[doc(hidden)]
    fn warning(&self) -> Option<String> {
        None
    }

    /// The name of the signal whose allocation it takes.
    #[doc(hidden)]
    fn leader(&self) -> Option<&str> {
        None
    }

    /// The same signal on that allocation.
    #[doc(hidden)]
    fn follow(&self, _: &CellSignal) -> Result<Option<Arc<dyn Signal>>> {
        Ok(None)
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
    /// Its keys that the cell has too, and that default to the cell's.
    #[doc(hidden)]
    const CELL_KEYS: &'static [&'static str] = &[];

    /// Checks the settings against the cell, and makes the signal. Each key is already in its range.
    fn build(&self, cell: &Cell) -> Result<impl Signal>;

    /// The signal that these settings give on `cell`.
    fn on(&self, cell: &Cell) -> Result<CellSignal> {
        // A field cannot be left out, so its default stands for that.
        let (mut keys, defaults) = (self.to_table(), Self::default().to_table());
        keys.retain(|key, value| !Self::CELL_KEYS.contains(&key.as_str()) || defaults.get(key) != Some(value));
        CellSignal::from_keys::<Self>(&keys, cell)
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
    keys: &'static [Key],
    cell_keys: &'static [&'static str],
    build: fn(&Table, &Cell) -> Result<Built>,
}

impl SignalType {
    fn of<S: SignalSettings>() -> Self {
        let build = |keys: &Table, cell: &Cell| -> Result<Built> {
            let settings = S::from_table(keys)?;
            Ok((Arc::new(settings.build(cell)?), settings.to_table()))
        };
        Self {
            type_name: S::TYPE,
            link: S::LINK,
            label: S::LABEL,
            clause: S::CLAUSE,
            keys: S::KEYS,
            cell_keys: S::CELL_KEYS,
            build,
        }
    }
}

/// A named signal on its cell, made by [`SignalSettings::on`]. It is cheap to clone.
#[derive(Clone)]
pub struct CellSignal {
    name: Arc<str>,
    signal_type: Arc<SignalType>,
    keys: Arc<Table>,
    cell: Cell,
    signal: Arc<dyn Signal>,
    role: Arc<Role>,
    gain: f32,
    period: usize,
    id: Id,
    /// A hash of the type, the cell and the keys at the start, by which a mapper checks its inputs.
    fingerprint: u64,
    /// The changes that are known beforehand, in order, each with the signal that it leaves.
    schedule: Arc<[(Change, CellSignal)]>,
    live_changes: ChangeLog,
    payload_end: PayloadEnd,
    leader: Option<Arc<CellSignal>>,
}

impl CellSignal {
    /// The signal with these keys, as a flowgraph file gives them.
    pub(crate) fn from_keys<S: SignalSettings>(keys: &Table, cell: &Cell) -> Result<Self> {
        Self::new(&SignalType::of::<S>(), keys, cell)
    }

    fn new(signal_type: &SignalType, keys: &Table, cell: &Cell) -> Result<Self> {
        let mut given = cell.settings().to_table();
        given.retain(|key, _| signal_type.cell_keys.contains(&key.as_str()));
        given.extend(keys.clone());
        let (signal, keys) = (signal_type.build)(&given, cell)?;
        let (role, power_db) = (signal.role(), keys.get("power_db").and_then(Value::as_f64).unwrap_or(0.0));
        if role.is_standard && !role.is_nbiot {
            cell.check_lte(signal_type.label)?;
        }
        let mut hasher = DefaultHasher::new();
        (signal_type.type_name, format!("{cell:?}{keys:?}")).hash(&mut hasher);
        // TDD masks every signal by the frame, and a user's may not know that only MBSFN subframes extend the prefix.
        let has_mbsfn = !role.is_standard && !cell.settings().mbsfn_subframes.is_empty();
        let of_cell = if has_mbsfn {
            cell.period()
        } else if cell.duplex() == Duplex::Tdd {
            10
        } else {
            1
        };
        Ok(Self {
            name: signal_type.type_name.trim_end_matches("_source").trim_end_matches("_generator").into(),
            signal_type: Arc::new(*signal_type),
            keys: Arc::new(keys),
            cell: cell.clone(),
            period: joint_period([signal.period(), of_cell]),
            signal,
            role: Arc::new(role),
            gain: amplitude(power_db) as f32,
            id: Id::unique(),
            fingerprint: hasher.finish(),
            schedule: Arc::default(),
            live_changes: ChangeLog::default(),
            payload_end: PayloadEnd::default(),
            leader: None,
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
        if self.schedule.is_empty() { self.period } else { CYCLE }
    }

    /// Subframes after which it is in the same places again, whatever its payload.
    pub(crate) fn schedule_period(&self) -> usize {
        self.role.schedule_period.filter(|_| self.schedule.is_empty()).unwrap_or(self.period())
    }

    /// The items that its source streams for one subframe, the last of which ends that subframe.
    ///
    /// A block that makes a stream for a [`ReMapper`](crate::blocks::ReMapper) by itself can start from these.
    pub fn elements(&self, clock: Subframe) -> Result<Vec<Element>> {
        let mut out = Elements::default();
        self.emit(clock, &mut out).map(|()| out.items().to_vec())
    }

    /// The first subframe from `clock` on in which it has elements, if it ever has any.
    pub fn next_sent(&self, clock: Subframe) -> Option<Subframe> {
        self.find(clock, |out| out.items().iter().any(|element| matches!(element.0, Item::Run(_) | Item::Request(..))))
    }

    /// The first subframe from `clock` on in which it has elements or claims.
    pub(crate) fn next_active(&self, clock: Subframe) -> Option<Subframe> {
        let is_active = |element: &Element| {
            matches!(element.0, Item::Run(_) | Item::Reserved(_) | Item::Pusch(_) | Item::Request(..))
        };
        self.find(clock, |out| out.items().iter().any(is_active))
    }

    fn find(&self, clock: Subframe, holds: impl Fn(&Elements) -> bool + Copy) -> Option<Subframe> {
        let mut out = Elements::default();
        // Twice the period, since one that does not divide the SFN cycle starts afresh at the wrap.
        let mut subframes = clock.onwards().take((2 * self.schedule_period()).min(CYCLE));
        subframes.find(|&clock| self.emit_schedule(clock, &mut out).is_ok() && holds(&out)).or_else(|| {
            let mut later = self.schedule.iter().filter(|(change, _)| change.from > clock);
            later.find_map(|(change, signal)| signal.find(change.from, holds))
        })
    }

    /// The label, with the name if that says more: "PRS", "PRS (far)".
    pub(crate) fn title(&self) -> String {
        title(self.label(), &self.name)
    }

    pub(crate) fn type_name(&self) -> &'static str {
        self.signal_type.type_name
    }

    /// Shared with its clones. A change makes a new one.
    pub(crate) fn id(&self) -> Id {
        self.id
    }

    pub(crate) fn keys(&self) -> &Table {
        &self.keys
    }

    pub(crate) fn role(&self) -> &Role {
        &self.role
    }

    /// That of the grid that it belongs on.
    pub(crate) fn numerology(&self) -> Numerology {
        Numerology::new(&self.cell, self.link(), self.role.is_nbiot)
    }

    pub(crate) fn summary(&self) -> String {
        self.signal.summary()
    }

    pub(crate) fn absence(&self, clock: Subframe) -> Option<Absence> {
        self.at(clock).signal.absence(self.cell.time(clock))
    }

    #[allow(dead_code, reason = "only the browser asks")]
    pub(crate) fn contents(&self, clock: Subframe) -> Vec<Content> {
        self.at(clock).signal.contents(self.cell.time(clock))
    }

    /// The first warning of any of its versions.
    pub(crate) fn warning(&self) -> Option<String> {
        self.versions().find_map(|version| version.signal.warning()).map(|text| format!("{self} {text}"))
    }

    /// Where a mapper reads its payload, if the signal does not bring it.
    pub(crate) fn payload_input(&self) -> Option<&PayloadInput> {
        self.signal.payload_input()
    }

    pub(crate) fn payload_end(&self) -> &PayloadEnd {
        &self.payload_end
    }

    /// A key that it shares with its cell and has another value of: the key, its own value and the cell's.
    pub(crate) fn key_unlike_cell(&self) -> Option<(&'static str, String, String)> {
        let of_cell = self.cell.settings().to_table();
        let key = self.signal_type.cell_keys.iter().find(|&&key| self.keys[key] != of_cell[key])?;
        Some((key, self.keys[*key].to_string(), of_cell[*key].to_string()))
    }

    pub(crate) fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    pub(crate) fn extends_prefix(&self, clock: Subframe) -> bool {
        let t = self.cell.time(clock);
        self.link() == Link::Downlink && self.cell.is_mbsfn(t) && self.signal.extends_prefix(t)
    }

    /// The symbols that it may have elements in.
    pub(crate) fn usable_symbols(&self, clock: Subframe) -> Range<usize> {
        let of_link = self.cell.symbols_of(self.link(), self.cell.time(clock));
        if self.extends_prefix(clock) { of_link.start..of_link.end.min(12) } else { of_link }
    }

    /// Replaces `out` with the items of one subframe of the flowgraph's clock, end mark included.
    pub(crate) fn emit(&self, clock: Subframe, out: &mut Elements) -> Result<()> {
        self.emit_items(clock, false, out)
    }

    /// The same for a reader that asks only when and where: a coded channel gives its requests alone.
    pub(crate) fn emit_schedule(&self, clock: Subframe, out: &mut Elements) -> Result<()> {
        self.emit_items(clock, true, out)
    }

    fn emit_items(&self, clock: Subframe, is_schedule_only: bool, out: &mut Elements) -> Result<()> {
        let (current, extended, usable) = (self.at(clock), self.extends_prefix(clock), self.usable_symbols(clock));
        let (symbols, is_silent) = (if extended { 12 } else { self.cell.symbols() }, usable.is_empty());
        out.begin(Bounds { subcarriers: self.numerology().subcarriers, symbols, usable }, current.gain);
        out.begin_requests(self.fingerprint.wrapping_add(clock.count() << 16), is_schedule_only);
        if !is_silent {
            current.signal.emit(self.cell.time(clock), out);
        }
        let scrambling = current.role.scrambling as u32;
        out.end(EndMark {
            clock: clock.count(),
            fingerprint: self.fingerprint,
            scrambling,
            extended,
            ..EndMark::default()
        })
        .map_err(|fault| fault.prefixed(format!("in {clock}, {self} ")))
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
