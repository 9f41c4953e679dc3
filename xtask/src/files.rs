//! Where things are in the workspace, and how files are read and written.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use flate2::bufread::MultiGzDecoder;
use serde::de::DeserializeOwned;
use tempfile::NamedTempFile;

/// The root of the checkout.
pub(crate) fn workspace() -> &'static Path {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    package.parent().unwrap_or(package)
}

/// The folder in which cargo builds.
pub(crate) fn target_folder() -> PathBuf {
    let named = std::env::var_os("CARGO_TARGET_DIR").and_then(|folder| std::path::absolute(folder).ok());
    named.unwrap_or_else(|| workspace().join("target"))
}

/// The folder under `target/` that holds downloads and reports.
pub(crate) fn bench_folder() -> PathBuf {
    target_folder().join("bench")
}

/// Opens a file, unpacking it on the way if it is gzipped.
pub(crate) fn open_unpacked(path: &Path) -> Result<Box<dyn BufRead>> {
    let unreadable = || format!("cannot read {}", path.display());
    let mut file = BufReader::new(File::open(path).with_context(unreadable)?);
    if file.fill_buf().with_context(unreadable)?.starts_with(&[0x1f, 0x8b]) {
        return Ok(Box::new(BufReader::new(MultiGzDecoder::new(file))));
    }
    Ok(Box::new(file))
}

/// The last 64 KiB of a log, or nothing if it cannot be read.
pub(crate) fn tail(path: &Path) -> String {
    const LENGTH: u64 = 1 << 16;
    let mut bytes = Vec::new();
    let _ = File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(LENGTH)))?;
        file.take(LENGTH).read_to_end(&mut bytes)
    });
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A temporary file beside `path`, so that renaming it to `path` is atomic. Creates the folder.
pub(crate) fn draft_of(path: &Path) -> Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(Path::new("."));
    fs::create_dir_all(folder)
        // `File::create` gives the usual permissions, where a temporary file would be private.
        .and_then(|()| tempfile::Builder::new().make_in(folder, |name| File::create_new(name)))
        .with_context(|| format!("cannot write in {}", folder.display()))
}

/// Writes a whole file or leaves the old one.
pub(crate) fn write_atomically(path: &Path, contents: &[u8]) -> Result<()> {
    let mut draft = draft_of(path)?;
    draft
        .write_all(contents)
        .and_then(|()| draft.persist(path).map(drop).map_err(|failure| failure.error))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// The rows of a tab-separated table with a header line and `#` comments.
pub(crate) fn parse_tsv<Row: DeserializeOwned>(text: &str) -> Result<Vec<Row>> {
    let mut format = csv::ReaderBuilder::new();
    format.delimiter(b'\t').comment(Some(b'#')).quoting(false);
    Ok(format.from_reader(text.as_bytes()).deserialize().collect::<Result<_, _>>()?)
}
