//! Standard output and standard error, neither of which may be assumed to work.

use std::io::{self, BufWriter, Write};

use serde::Serialize;

use crate::failure::{Exit, Failure, Result};

/// Writes a command's result to standard output.
pub(crate) fn output(fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Exit> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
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
    complain(&format!("warning: {}", text.replace(char::is_control, " ")));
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
