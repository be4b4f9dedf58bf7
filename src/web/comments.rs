//! Keeping the comments of a text through an edit.

/// The comments of valid TOML, in order.
fn comments(mut text: &str) -> Vec<&str> {
    let mut all = Vec::new();
    while let Some(start) = text.find(['#', '"', '\'']) {
        text = &text[start..];
        let end = if text.starts_with('#') { text.find('\n').unwrap_or(text.len()) } else { string_len(text) };
        all.extend(text.starts_with('#').then(|| text[..end].trim_end()));
        text = &text[end..];
    }
    all
}

/// The length of the string that starts a text, with its quotes.
fn string_len(text: &str) -> usize {
    let (bytes, quote) = (text.as_bytes(), text.as_bytes()[0]);
    let fence = if bytes.starts_with(&[quote; 3]) { &bytes[..3] } else { &bytes[..1] };
    let mut at = fence.len();
    while at < bytes.len() && !bytes[at..].starts_with(fence) {
        at += if quote == b'"' && bytes[at] == b'\\' { 2 } else { 1 };
    }
    // Quotes just before the closing ones belong to the string.
    bytes.len().min(at + bytes.iter().skip(at).take_while(|&&byte| byte == quote).count())
}

/// `new`, with each comment that only `old` has on a line of its own, above the first line that differs.
pub(super) fn kept(old: &str, new: String) -> String {
    let mut lost = comments(old);
    for comment in comments(&new) {
        if let Some(index) = lost.iter().position(|&own| own == comment) {
            lost.remove(index);
        }
    }
    let lines: String = lost.into_iter().flat_map(|comment| [comment, "\n"]).collect();
    let same = old.split_inclusive('\n').zip(new.split_inclusive('\n'));
    let at = same.take_while(|(old, new)| old == new && new.ends_with('\n')).map(|(line, _)| line.len()).sum();
    [&new[..at], &lines, &new[at..]].concat()
}
