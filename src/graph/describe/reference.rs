//! The reference of blocks and keys, for a terminal and as Markdown.

use std::fmt::Write;

use crate::blocks::DataEntry;
use crate::error::Result;
use crate::graph::model::block_type::BlockType;
use crate::graph::model::registry::Registry;
use crate::graph::parse::header::{Header, LOOP};
use crate::graph::parse::{changes, toml};
use crate::phy::cell::CellSettings;
use crate::settings::{Key, Settings, Table};
use crate::text::{columns, prose, wrapped};

/// One table of a flowgraph file.
struct Section {
    title: String,
    doc: String,
    keys: Vec<&'static Key>,
    defaults: Table,
}

impl Section {
    fn of<S: Settings>(title: &str) -> Self {
        Self {
            title: title.into(),
            doc: prose(S::DOC),
            keys: S::KEYS.iter().collect(),
            defaults: S::default().to_table(),
        }
    }

    fn header() -> Self {
        let mut section = Self::of::<Header>("flowgraph");
        section.keys.extend([&LOOP, &changes::KEY]);
        section.defaults.insert(LOOP.name().into(), false.into());
        section
    }

    /// A block type, and the table within it if it has one.
    fn of_block(block_type: &BlockType, keys: impl Iterator<Item = &'static Key>) -> Vec<Self> {
        let clause =
            if block_type.clause.is_empty() { String::new() } else { format!("\n\nTS 36.211 {}.", block_type.clause) };
        let own = Self {
            title: block_type.name().into(),
            doc: block_type.doc() + &clause,
            keys: keys.collect(),
            defaults: block_type.defaults(),
        };
        let data = block_type.is_mapper.then(|| Self::of::<DataEntry>("An entry of data"));
        [own].into_iter().chain(data).collect()
    }

    fn default_of(&self, key: &Key, quote: &str) -> String {
        match self.defaults.get(key.name()) {
            Some(value) => format!("{quote}{}{quote}", toml::write_value(value)),
            None => key.when_unset().unwrap_or("required").into(),
        }
    }

    fn text(&self) -> String {
        let mut text = format!("{}\n\n{}\n", self.title, wrapped(&self.doc, 0));
        for key in &self.keys {
            let aka = if key.other_names().is_empty() {
                String::new()
            } else {
                format!(" Elsewhere: {}.", key.other_names().join(", "))
            };
            let facts = format!("Values: {}. Default: {}.{aka}", key.allowed(), self.default_of(key, ""));
            let _ = write!(text, "\n  {}\n{}\n{}\n", key.name(), wrapped(&key.doc(), 6), wrapped(&facts, 6));
        }
        text
    }

    fn markdown(&self) -> String {
        let mut text = format!("## {}\n\n{}\n", self.title, self.doc);
        if !self.keys.is_empty() {
            text += "\n| Key | Values | Default | Meaning | Elsewhere |\n|---|---|---|---|---|\n";
        }
        for key in &self.keys {
            let (name, aka) = (key.name(), key.other_names().join(", "));
            let _ = writeln!(
                text,
                "| `{name}` | {} | {} | {} | {aka} |",
                key.allowed(),
                self.default_of(key, "`"),
                key.doc()
            );
        }
        text
    }
}

/// Each block type with its first sentence.
pub(crate) fn list(registry: &Registry) -> String {
    let summary = |doc: String| {
        doc.split('\n')
            .next()
            .unwrap_or_default()
            .split(". ")
            .next()
            .unwrap_or_default()
            .trim_end_matches('.')
            .to_owned()
    };
    let rows = registry.types().iter().map(|block_type| vec![block_type.name().to_owned(), summary(block_type.doc())]);
    columns(&["Type", "Does"], rows) + "\n`lteflow blocks TYPE` shows a type's keys; so do `cell` and `flowgraph`.\n"
}

/// The keys of one block type, of the `cell`, or of the `flowgraph` itself.
pub(crate) fn entry(registry: &Registry, name: &str) -> Result<String> {
    let sections = match name {
        "cell" => vec![Section::of::<CellSettings>("cell")],
        "flowgraph" => vec![Section::header()],
        _ => registry.find(name).map(|block_type| Section::of_block(block_type, block_type.all_keys()))?,
    };
    Ok(sections.iter().map(Section::text).collect::<Vec<_>>().join("\n"))
}

/// The whole reference as a page.
pub(crate) fn markdown(registry: &Registry) -> String {
    let blocks = registry.types().iter().flat_map(|block_type| Section::of_block(block_type, block_type.keys().iter()));
    let sections = [Section::header(), Section::of::<CellSettings>("cell")].into_iter().chain(blocks);
    let index: Vec<String> =
        registry.types().iter().map(|block_type| format!("[{0}](#{0})", block_type.name())).collect();
    format!(
        "# Block reference\n\n<!-- Made by `lteflow blocks --markdown`; change the doc comments, not this file. -->\n\n\
         Besides the keys below, every block has `type`, and may have `inputs` and `cell`: see [flowgraph files](flowgraphs.md).\n\
         \"Elsewhere\" gives a key's names in RRC, LPP and MATLAB's LTE Toolbox. Their values may be coded differently.\n\n{}\n\n{}",
        index.join(" ·\n"),
        sections.map(|section| section.markdown()).collect::<Vec<_>>().join("\n")
    )
}
