//! Small helpers for messages.

use std::fmt::Display;

/// "a, b or c".
pub(crate) fn either<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut words: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    let last = words.pop().unwrap_or_default();
    if words.is_empty() { last } else { format!("{} or {last}", words.join(", ")) }
}

/// "1 port", "2 ports".
pub(crate) fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    let plural = if number == "1" { "" } else { "s" };
    format!("{number} {noun}{plural}")
}

/// A user's text made fit for one line of a terminal: short, and without control characters.
pub(crate) fn printable(text: &str) -> String {
    const LONGEST: usize = 200;
    let mut shown = String::new();
    for c in text.chars().take(LONGEST) {
        if c.is_control() { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    if text.chars().nth(LONGEST).is_some() {
        shown.push('…');
    }
    shown
}

/// Lower-case letters and digits only, so that `prs-ID` equals `prs_id`.
pub(crate) fn folded(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).take(64).collect()
}

/// The candidate that `typed` is most likely a slip for.
pub(crate) fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = folded(typed);
    candidates
        .into_iter()
        .map(|candidate| (strsim::jaro_winkler(&typed, &folded(candidate)), candidate))
        .filter(|(likeness, _)| *likeness > 0.8)
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map(|(_, candidate)| candidate)
}

/// Advice for a name that is none of `known`: the nearest, or else the first few.
pub(crate) fn suggest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const MOST: usize = 30;
    let known: Vec<&str> = known.into_iter().collect();
    if let Some(name) = nearest(typed, known.iter().copied()) {
        return format!("did you mean `{}`?", printable(name));
    }
    if known.is_empty() {
        return "there are none".into();
    }
    let names = known.iter().take(MOST).map(|name| format!("`{}`", printable(name)));
    format!("use {}", either(names.chain((known.len() > MOST).then(|| "another".into()))))
}

/// "30.72 Msps".
pub(crate) fn rate(samples_per_second: f64) -> String {
    format!("{} Msps", (samples_per_second * 1e3).round() / 1e9)
}

/// "2680 MHz", "7.5 kHz".
pub(crate) fn frequency(hertz: f64) -> String {
    if hertz.abs() < 1e6 { format!("{} kHz", hertz.round() / 1e3) } else { format!("{} MHz", hertz.round() / 1e6) }
}

/// A number rounded to so many decimals, and never a negative zero.
pub(crate) fn rounded(number: f64, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    (scale * number).round() / scale + 0.0
}

/// Rising numbers, with neighbours joined: "0-3, 6".
pub(crate) fn stretches(numbers: impl IntoIterator<Item = usize>) -> String {
    let numbers: Vec<usize> = numbers.into_iter().collect();
    let stretch = |neighbours: &[usize]| match neighbours {
        [first, .., last] => format!("{first}-{last}"),
        _ => neighbours[0].to_string(),
    };
    numbers.chunk_by(|one, next| one + 1 == *next).map(stretch).collect::<Vec<_>>().join(", ")
}

/// Rows under headings, with the columns lined up.
pub(crate) fn columns(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    // One very long entry should not push all the others aside.
    const WIDEST: usize = 48;
    let rows: Vec<Vec<String>> =
        [headings.iter().map(|&heading| heading.into()).collect()].into_iter().chain(rows).collect();
    let width = |column: usize| {
        rows.iter().map(|row| row[column].chars().count()).filter(|&width| width <= WIDEST).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..headings.len()).map(width).collect();
    let line =
        |row: &Vec<String>| row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>();
    rows.iter().map(|row| format!("{}\n", line(row).trim_end())).collect()
}

/// A signal's label, with its name if that says more: "PRS", "PRS (far)".
pub(crate) fn title(label: &str, name: &str) -> String {
    if folded(label) == folded(name) { label.into() } else { format!("{label} ({name})") }
}

/// The rows of a table in CSV, each as a function from a column's heading to its cell.
pub(crate) fn csv_rows(table: &'static str) -> impl Iterator<Item = impl Fn(&str) -> &'static str + Copy> {
    let (headings, rows) = table.split_once('\n').unwrap_or_default();
    rows.lines().map(move |row| {
        move |heading: &str| {
            headings.split(',').zip(row.split(',')).find(|(own, _)| *own == heading).map_or("", |cell| cell.1)
        }
    })
}

/// Paragraphs broken into indented lines for a terminal.
pub(crate) fn wrapped(text: &str, indent: usize) -> String {
    const WIDTH: usize = 100;
    let mut lines: Vec<String> = Vec::new();
    for paragraph in text.lines() {
        lines.push(String::new());
        for word in paragraph.split_whitespace() {
            match lines.last_mut() {
                Some(line) if line.is_empty() => *line = format!("{:indent$}{word}", ""),
                Some(line) if line.chars().count() + word.chars().count() < WIDTH => *line += &format!(" {word}"),
                _ => lines.push(format!("{:indent$}{word}", "")),
            }
        }
    }
    lines.join("\n")
}

/// The paragraphs of a doc comment that come before its first heading or example.
pub(crate) fn prose(doc: &str) -> String {
    let lines = doc.lines().map(str::trim).take_while(|line| !line.starts_with(['#']) && !line.starts_with("```"));
    let text = lines.collect::<Vec<_>>().join("\n");
    let paragraphs = text.trim().split("\n\n").map(|paragraph| paragraph.replace('\n', " "));
    paragraphs.collect::<Vec<_>>().join("\n\n")
}
