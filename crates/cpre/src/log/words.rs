//! Text that is fit for a terminal.

use std::borrow::Cow;
use std::io::{self, Write};

/// `text` with the characters that would steer a terminal spelt out, in a form that is also valid in a JSON string. Names
/// come from the user's model, and must stay text.
pub fn inert(text: &str) -> Cow<'_, str> {
    let steers = |c: char| crate::text::is_steering(c) && !matches!(c, '\n' | '\t');
    let is_plain_ascii = text.bytes().fold(true, |is, byte| is & matches!(byte, b' '..=b'~' | b'\n'));
    if is_plain_ascii || !text.contains(steers) {
        return text.into();
    }
    text.chars().map(|c| if steers(c) { format!("\\u{:04x}", u32::from(c)) } else { c.into() }).collect()
}

/// Writes a line to standard error. If that fails there is nobody left to tell.
pub fn complain(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes a warning of one line to standard error.
pub fn warn(text: &str) {
    complain(&format!("warning: {}", inert(text).replace('\n', " ")));
}

/// `count` and its noun, which takes an `s` in the plural.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A number with `digits` decimals and an exponent of a sign and two digits, so that columns line up.
pub fn scientific(value: f64, digits: usize) -> String {
    let text = format!("{value:.digits$e}");
    match text.split_once('e').and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse::<i32>().ok()?))) {
        Some((mantissa, exponent)) => format!("{mantissa}e{exponent:+03}"),
        None => text,
    }
}
