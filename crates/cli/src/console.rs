//! Standard output and standard error, neither of which may be assumed to work.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};

use serde::Serialize;

use crate::failure::{Exit, Failure, Result};

/// `text` with the characters that would steer a terminal spelt out, in a form that is also valid in a JSON string. Names
/// come from the user's model, and must stay text.
pub(crate) fn inert(text: &str) -> Cow<'_, str> {
    let steers = |c: char| cpre::is_steering(c) && !matches!(c, '\n' | '\t');
    let is_plain_ascii = text.bytes().fold(true, |is, byte| is & matches!(byte, b' '..=b'~' | b'\n'));
    if is_plain_ascii || !text.contains(steers) {
        return text.into();
    }
    text.chars().map(|c| if steers(c) { format!("\\u{:04x}", u32::from(c)) } else { c.into() }).collect()
}

/// Passes on [`inert`] text. Each write must hold whole characters, as those of formatting do.
struct Inert<W>(W);

impl<W: Write> Write for Inert<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write_all(inert(&String::from_utf8_lossy(bytes)).as_bytes()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Writes a command's result, which is text, to standard output.
pub(crate) fn output(fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Exit> {
    let mut out = BufWriter::with_capacity(1 << 16, Inert(io::stdout().lock()));
    match fill(&mut out).and_then(|()| out.flush()) {
        Ok(()) => Ok(Exit::Success),
        Err(cause) => Err(Failure::new(format!("cannot write to standard output: {cause}"))),
    }
}

pub(crate) fn print(text: &str) -> Result<Exit> {
    output(|out| out.write_all(text.as_bytes()))
}

/// Prints one JSON object on one line.
pub(crate) fn print_json(object: &impl Serialize) -> Result<Exit> {
    output(|out| {
        serde_json::to_writer(&mut *out, object)?;
        writeln!(out)
    })
}

/// Writes a line to standard error. If that fails there is nobody left to tell.
pub(crate) fn complain(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub(crate) fn warn(text: &str) {
    complain(&format!("warning: {}", inert(text).replace('\n', " ")));
}

/// Makes a write past `ulimit -f` an error like a full disk, instead of a death that leaves half a file.
pub(crate) fn survive_file_size_limit() {
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no code.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// `count` and its noun, which takes an `s` in the plural.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A number with `digits` decimals and an exponent of a sign and two digits, so that columns line up.
pub(crate) fn scientific(value: f64, digits: usize) -> String {
    let text = format!("{value:.digits$e}");
    match text.split_once('e').and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse::<i32>().ok()?))) {
        Some((mantissa, exponent)) => format!("{mantissa}e{exponent:+03}"),
        None => text,
    }
}
