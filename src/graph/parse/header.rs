//! The keys and the cells at the top of a flowgraph.

use std::collections::HashMap;

use super::changes::{self, Changes};
use crate::error::{Error, Result};
use crate::phy::cell::{Cell, CellSettings};
use crate::phy::time::{Span, Subframe};
use crate::settings::{Key, Kind, Settings, Table, Value, find_key, key_also_called};
use crate::text::{printable, suggest};

/// The newest format of flowgraph files.
const VERSION: u64 = 1;

crate::settings! {
    /// The keys at the top of a flowgraph file.
    pub(crate) struct Header {
        /// The version of the file's format.
        version: u64 = VERSION;
        /// The length of the run in ms.
        subframes: Option<u64> = None, range(1, 1_000_000_000_000), unset("it runs until it is stopped"), aka(&["TotSubframes"]);
        /// The frame number at which the run starts.
        start_sfn: usize = 0, range(0, 1023), aka(&["NFrame", "sfn"]);
        /// The subframe of that frame at which it starts.
        start_subframe: usize = 0, range(0, 9), aka(&["NSubframe"]);
        /// Mixed into the `seed` of every block that has one, so that each value gives other noise, fading and filler.
        seed: Option<u64> = None, unset("each block keeps its own");
    }
}

/// `loop` is a keyword of Rust, so it cannot be a field.
pub(crate) const LOOP: Key = Key::new(
    "loop",
    "Make the run circular, so that a file of it plays seamlessly: the tails of windows and filters wrap round to its start.",
    Kind::Bool,
);

const TABLES: [Key; 3] = [
    Key::new("cell", "", Kind::Table(&[])),
    Key::new("cells", "", Kind::Table(&[])),
    Key::new("blocks", "", Kind::Table(&[])),
];

/// All that a flowgraph says outside its blocks.
pub(crate) struct Setup {
    pub(crate) span: Span,
    pub(crate) is_looped: bool,
    pub(crate) seed: Option<u64>,
    pub(crate) changes: Changes,
    /// The cell of blocks that name none.
    default_cell: Option<Cell>,
    cells: HashMap<String, Cell>,
    /// These keys and cells as tables, with every default filled in.
    pub(crate) resolved: Table,
}

impl Setup {
    pub(crate) fn read(root: &Table) -> Result<Self> {
        // First, since a newer file may well have keys that this version does not know.
        if let Some(version) =
            root.get("version").filter(|version| version.as_f64().is_some_and(|number| number != VERSION as f64))
        {
            return Err(Error::setting("version", format!("is {version}, a format that this lteflow does not read"))
                .allowing(VERSION));
        }
        for name in root.keys() {
            find_key(Header::KEYS.iter().chain([&LOOP, &changes::KEY]).chain(&TABLES), name)
                .map_err(|error| pointing_to_cell(error, name))?;
        }
        let own = root.iter().filter(|(name, _)| Header::KEYS.iter().any(|key| key.name() == *name));
        let header = Header::from_table(&own.map(|(name, value)| (name.clone(), value.clone())).collect())?;
        let is_looped = root.get(LOOP.name()).map_or(Some(false), Value::as_bool);
        let is_looped = is_looped.ok_or_else(|| Error::setting(LOOP.name(), "must be true or false"))?;
        crate::error::require!(
            !is_looped || header.subframes.is_some(),
            LOOP.name(),
            "needs `subframes`, the length of the loop"
        );

        let span = header
            .subframes
            .map_or(Span::endless(), Span::subframes)
            .starting_at(Subframe::new(header.start_sfn, header.start_subframe));
        let mut setup = Self {
            span,
            is_looped,
            seed: header.seed,
            changes: Changes::read(root)?,
            default_cell: None,
            cells: HashMap::new(),
            resolved: header.to_table(),
        };
        setup.resolved.insert(LOOP.name().into(), is_looped.into());
        setup.resolved.extend(root.get(changes::KEY.name()).map(|list| (changes::KEY.name().into(), list.clone())));
        setup.read_cells(root)?;
        Ok(setup)
    }

    fn read_cells(&mut self, root: &Table) -> Result<()> {
        let read = |name: &str, value: &Value| {
            Cell::new(CellSettings::from_table(table(name, value)?).map_err(|error| error.within(name))?)
                .map_err(|error| error.within(name))
        };
        let mut resolved = Table::new();
        for (name, value) in root.get("cells").map(|cells| table("cells", cells)).transpose()?.into_iter().flatten() {
            let cell = read(name, value).map_err(|error| error.within("cells"))?;
            resolved.insert(name.clone(), cell.settings().to_table().into());
            self.cells.insert(name.clone(), cell);
        }
        // With named cells alone, a forgotten `cell` key must not silently mean cell 0.
        self.default_cell =
            root.get("cell").map(|cell| read("cell", cell)).transpose()?.or(self.cells.is_empty().then(Cell::default));
        self.resolved.extend(self.default_cell.as_ref().map(|cell| ("cell".into(), cell.settings().to_table().into())));
        self.resolved.extend((!resolved.is_empty()).then(|| ("cells".into(), resolved.into())));
        Ok(())
    }

    /// The cell that a block's `cell` key names, or the default one.
    pub(crate) fn cell(&self, name: Option<&str>) -> Result<Cell> {
        let help = |typed: &str| {
            suggest(
                typed,
                self.resolved
                    .get("cells")
                    .and_then(Value::as_object)
                    .into_iter()
                    .flat_map(Table::keys)
                    .map(String::as_str),
            )
        };
        let only = || self.cells.values().next().filter(|_| self.cells.len() == 1);
        let cell = match name {
            Some(name) => self.cells.get(name).ok_or_else(|| {
                Error::setting("cell", format!("is \"{}\", but there is no such table under [cells]", printable(name)))
                    .with_help(help(name))
            }),
            None => self.default_cell.as_ref().or_else(only).ok_or_else(|| {
                Error::setting("cell", "is needed, since there are several cells and no [cell]").with_help(help(""))
            }),
        };
        cell.cloned()
    }
}

/// The table that the key `name` must be.
pub(crate) fn table<'a>(name: &str, value: &'a Value) -> Result<&'a Table> {
    value.as_object().ok_or_else(|| Error::invalid(format!("`{}` must be a table", printable(name))).within(name))
}

/// Improves the error for an unknown key, if it is one of the cell's put in the wrong place.
pub(crate) fn pointing_to_cell(error: Error, name: &str) -> Error {
    let own = CellSettings::KEYS.iter().find(|key| key.name() == name);
    match own.or(key_also_called(CellSettings::KEYS, name)) {
        Some(key) if error.help().is_none_or(|help| !help.starts_with("lteflow calls")) => {
            error.with_help(format!("that is `{}` under [cell]", key.name()))
        }
        _ => error,
    }
}
