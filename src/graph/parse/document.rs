//! A flowgraph's text and tables, and errors shown at their line.

use std::ops::Range;
use std::path::{Path, PathBuf};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use toml_edit::Item;

use super::toml;
use crate::error::{Error, ErrorKind, Excerpt, Result};
use crate::settings::Table;
use crate::text::printable;

pub(crate) struct Document {
    name: String,
    pub(crate) parsed: toml_edit::Document<String>,
    /// The file that it came from.
    pub(crate) path: Option<PathBuf>,
    pub(crate) table: Table,
    /// The paths of the keys that were set from outside the text.
    pub(crate) changed: Vec<Vec<String>>,
    #[cfg(feature = "python")]
    pub(crate) arrays: crate::runtime::arrays::Arrays,
}

impl Document {
    pub(crate) fn parse(text: &str, name: &str, path: Option<&Path>) -> Result<Self> {
        let name = printable(name);
        let parsed = toml_edit::Document::parse(text.to_owned()).map_err(|fault| {
            let error = Error::invalid(format!("this is no valid TOML: {}", printable(fault.message())));
            let error = match syntax_help(text, &fault) {
                Some(help) => error.with_help(help),
                None => error,
            };
            with_excerpt(error, text, &name, fault.span().unwrap_or(0..0), None)
        })?;
        let table = toml::read_table(parsed.as_table());
        Ok(Self {
            name,
            parsed,
            path: path.map(Path::to_owned),
            table,
            changed: Vec::new(),
            #[cfg(feature = "python")]
            arrays: Default::default(),
        })
    }

    /// Shows a wrong flowgraph's error at the key that its path leads to, or as near as the text has it.
    pub(crate) fn locate(&self, error: Error) -> Error {
        let path = error.path();
        if error.kind() != ErrorKind::Invalid || error.position().is_some() || path.is_empty() {
            return error;
        }
        if let Some(changed) =
            self.changed.iter().rfind(|changed| path.starts_with(changed) || self.is_made_by(changed, path))
        {
            let origin = format!("in `--set {}`: ", printable(&changed.join(".")));
            return error.prefixed(origin);
        }
        let table = match path {
            [group, name, ..] if group == "blocks" || group == "cells" => {
                Some(format!("in [{group}.{}]", printable(name)))
            }
            [cell, _, ..] if cell == "cell" => Some("in [cell]".to_owned()),
            _ => None,
        };
        match self.span(path, error.blames_name()).0 {
            Some(span) => with_excerpt(error, self.parsed.raw(), &self.name, span, table),
            None => error,
        }
    }

    /// Whether `path` leads to a table that only the change brought about.
    fn is_made_by(&self, changed: &[String], path: &[String]) -> bool {
        changed.starts_with(path) && !self.span(path, false).1
    }

    /// The last span on the way along `path`, and whether the text has all of the path.
    fn span(&self, path: &[String], wants_name: bool) -> (Option<Range<usize>>, bool) {
        let (mut item, mut span): (&Item, _) = (self.parsed.as_item(), None);
        for (depth, step) in path.iter().enumerate() {
            let name = item.as_table_like().and_then(|table| table.key(step)).and_then(toml_edit::Key::span);
            let next = if item.is_table_like() {
                item.get(step.as_str())
            } else {
                step.parse().ok().and_then(|index: usize| item.get(index))
            };
            let Some(next) = next else { return (span, false) };
            let is_name_wanted = next.is_table() || (wants_name && depth + 1 == path.len());
            span = name.clone().filter(|_| is_name_wanted).or(next.span()).or(name).or(span);
            item = next;
        }
        (span, true)
    }
}

/// Advice for the slips that word processors and Windows paths bring.
fn syntax_help(text: &str, fault: &toml_edit::TomlError) -> Option<&'static str> {
    let at = text.floor_char_boundary(fault.span()?.start);
    let line = text[text[..at].rfind('\n').map_or(0, |end| end + 1)..].split('\n').next()?;
    [
        (&['“', '”', '‘', '’'][..], "use straight quotes, \" or '"),
        (&['\u{a0}', '\u{200b}', '\u{feff}'], "this line has a no-break or invisible space; use plain spaces"),
        (&['−', '–'], "use a plain minus sign, -"),
        (
            &['\r'; 1][..usize::from(line.trim_end_matches('\r').contains('\r'))],
            "lines must end in LF or CRLF, not in CR alone",
        ),
        (&['`'], "leave out the ``` lines that Markdown puts around a flowgraph"),
        (&['\\'], "put a path with backslashes in single quotes: 'C:\\data\\test.cf32'"),
    ]
    .into_iter()
    .find_map(|(culprits, help)| line.contains(culprits).then_some(help))
}

fn with_excerpt(error: Error, text: &str, name: &str, span: Range<usize>, table: Option<String>) -> Error {
    // One line is enough, and a span across lines would draw them all.
    let start = text.floor_char_boundary(span.start);
    let line_start = text[..start].rfind('\n').map_or(0, |end| end + 1);
    let line_end = start + text[start..].find(['\r', '\n']).unwrap_or(text.len() - start);
    let end = text.ceil_char_boundary(span.end).clamp(start, line_end);
    let (line, column) = (1 + text[..start].matches('\n').count(), 1 + text[line_start..start].chars().count());

    let marker = AnnotationKind::Primary.span(start - line_start..end - line_start).label(error.allowed());
    let snippet = Snippet::source(&text[line_start..line_end]).line_start(line).path(name).annotation(marker);
    let notes = table
        .map(|table| Level::NOTE.message(table))
        .into_iter()
        .chain(error.help().map(|help| Level::HELP.message(help)));
    let drawn =
        Renderer::plain().render(&[Level::ERROR.primary_title(error.message()).element(snippet).elements(notes)]);
    let text = drawn.strip_prefix("error: ").unwrap_or(&drawn).to_owned();
    error.with_excerpt(Excerpt { text, line, column })
}
