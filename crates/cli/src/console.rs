//! Standard output and standard error, neither of which may be assumed to work.

use std::io::{self, BufWriter, Write};

pub(crate) use cpre::log::{complain, counted, inert, scientific, warn};
use serde::Serialize;

use crate::failure::{Exit, Failure, Result};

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

/// Makes a write past `ulimit -f` an error like a full disk, instead of a death that leaves half a file.
pub(crate) fn survive_file_size_limit() {
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no code.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}
