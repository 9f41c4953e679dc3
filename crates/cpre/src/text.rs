//! Small services on text that people wrote.

/// The text of a file in UTF-8, or in UTF-16 with a byte-order mark. Bytes that are neither become U+FFFD.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    }
}

/// The candidate that `word` is most likely a misspelling of, or else the first that it begins.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let reach = (word.len() / 3).clamp(1, 3);
    let distance = |candidate: &str| {
        let close = candidate.len().abs_diff(word.len()) <= reach;
        let edits = close.then(|| strsim::osa_distance(word, candidate)).filter(|&edits| edits <= reach);
        let shares_start = word.len() >= 3 && (candidate.starts_with(word) || word.starts_with(candidate));
        edits.or(shares_start.then_some(reach + 1))
    };
    let scored = candidates.into_iter().filter_map(|candidate| Some((distance(candidate)?, candidate)));
    scored.min_by_key(|&(distance, _)| distance).map(|(_, candidate)| candidate)
}

/// Whether a terminal would take `c` for a command, or for a change of the direction of writing.
pub(crate) fn is_steering(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` on one line of bounded length, free of terminal controls.
pub(crate) fn one_line(text: &str) -> String {
    const LONGEST: usize = 1000;
    let mut line: String = text.chars().take(LONGEST).map(|c| if is_steering(c) { ' ' } else { c }).collect();
    line.extend(text.chars().nth(LONGEST).map(|_| "..."));
    line
}

/// A number to six significant digits, with an exponent only where it is very large or small.
pub(crate) fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}
