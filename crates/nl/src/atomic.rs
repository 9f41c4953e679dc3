//! Writing a file so that nobody ever sees half of it.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use crate::Error;

/// Writes the file at `path` with whatever `fill` produces, completely or not at all.
///
/// The content goes to a temporary file beside the target, which then takes the target's name. On any failure the
/// temporary file is removed and an earlier file of that name is left as it was. A new file gets the usual
/// permissions, a replaced one keeps its own, and a symbolic link is followed. A device or pipe such as
/// `/dev/stdout` is written in place.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("result.csv");
/// cpre_nl::write_atomically(&path, |out| writeln!(out, "x,1.5"))?;
/// # Ok::<(), cpre_nl::Error>(())
/// ```
pub fn write_atomically(
    path: impl AsRef<Path>,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let path = path.as_ref();
    replace(path, fill).map_err(|cause| Error::io(path, "cannot write", &cause))
}

fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|found| !found.is_file()) {
        return write_through(&OpenOptions::new().write(true).open(path)?, fill);
    }
    let target = if existing.is_some() { fs::canonicalize(path)? } else { path.to_owned() };
    let (file, mut draft) = Draft::beside(&target)?;
    if let Some(found) = existing {
        // Some file systems have no permissions to set; the content matters more.
        let _ = file.set_permissions(found.permissions());
    }
    write_through(&file, fill)?;
    drop(file);
    rename(&draft.path, &target)?;
    draft.renamed = true;
    Ok(())
}

/// Windows refuses to replace a file that another program has open, as a virus scanner has for a moment after each write.
fn rename(from: &Path, to: &Path) -> io::Result<()> {
    const SHARING_VIOLATION: i32 = 32;
    let is_in_use = |cause: &io::Error| {
        cause.kind() == io::ErrorKind::PermissionDenied || cause.raw_os_error() == Some(SHARING_VIOLATION)
    };
    for milliseconds in (0..10).map(|doublings| 1 << doublings) {
        match fs::rename(from, to) {
            Err(cause) if cfg!(windows) && is_in_use(&cause) => std::thread::sleep(Duration::from_millis(milliseconds)),
            outcome => return outcome,
        }
    }
    fs::rename(from, to)
}

fn write_through(file: &File, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, file);
    fill(&mut out)?;
    out.flush()
}

/// A temporary file that is removed unless it has been renamed, even if the writer panics.
struct Draft {
    path: PathBuf,
    renamed: bool,
}

impl Draft {
    fn beside(target: &Path) -> io::Result<(File, Self)> {
        static SERIAL: AtomicU32 = AtomicU32::new(0);
        loop {
            let name = format!(".cpre-{}-{}.tmp", std::process::id(), SERIAL.fetch_add(1, Ordering::Relaxed));
            let path = target.with_file_name(name);
            match File::create_new(&path) {
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
                outcome => return outcome.map(|file| (file, Self { path, renamed: false })),
            }
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.renamed {
            let _ = fs::remove_file(&self.path);
        }
    }
}
