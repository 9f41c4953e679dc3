//! Where each public problem is published, and its hash.

use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use ring::digest;

use crate::files;

/// One published file.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    /// `cops` or `cute`.
    pub(super) set: &'static str,
    pub(super) file: &'static str,
    /// The folder inside the repository.
    pub(super) folder: &'static str,
    repository: &'static str,
    commit: &'static str,
    pub(super) sha256: &'static str,
}

impl Entry {
    /// The problem's name.
    pub(super) fn name(&self) -> &'static str {
        self.file.rsplit_once('.').map_or(self.file, |(stem, _)| stem)
    }

    /// The part of the URL after the server.
    pub(super) fn location(&self) -> String {
        [self.repository, self.commit, self.folder, self.file].join("/")
    }

    /// Whether `path`, once unpacked, is exactly the published file.
    pub(super) fn is_at(&self, path: &Path) -> bool {
        let hash = files::open_unpacked(path).and_then(|file| Ok(copy_hashing(file, io::sink())?));
        hash.is_ok_and(|hash| hash == self.sha256)
    }
}

pub(super) fn cops() -> Result<Vec<Entry>> {
    parse("cops", include_str!("../../data/cops.tsv"))
}

pub(super) fn cute() -> Result<Vec<Entry>> {
    parse("cute", include_str!("../../data/cute.tsv"))
}

fn parse(set: &'static str, text: &'static str) -> Result<Vec<Entry>> {
    let mut lines = text.lines().filter(|line| !line.starts_with('#'));
    let mut field = |key: &str| {
        let value = lines.next().and_then(|line| line.strip_prefix(key)?.strip_prefix('\t'));
        value.with_context(|| format!("the {set} manifest lacks its {key}"))
    };
    let (repository, commit, folder) = (field("repository")?, field("commit")?, field("folder")?);
    lines
        .map(|line| {
            let (file, sha256) = line.split_once('\t').unwrap_or((line, ""));
            ensure!(sha256.len() == 64, "the {set} manifest has no hash for {file}");
            Ok(Entry { set, file, folder, repository, commit, sha256 })
        })
        .collect()
}

/// Copies a stream and returns its SHA-256 in hexadecimal.
pub(super) fn copy_hashing(mut source: impl Read, mut target: impl Write) -> io::Result<String> {
    let mut hash = digest::Context::new(&digest::SHA256);
    let mut buffer = vec![0; 1 << 16];
    loop {
        let length = source.read(&mut buffer)?;
        if length == 0 {
            return Ok(hash.finish().as_ref().iter().map(|byte| format!("{byte:02x}")).collect());
        }
        hash.update(&buffer[..length]);
        target.write_all(&buffer[..length])?;
    }
}

#[cfg(test)]
impl Entry {
    /// An entry for a made-up file with the given contents.
    pub(super) fn describing(file: &'static str, contents: &[u8]) -> Entry {
        let sha256 = copy_hashing(contents, io::sink()).unwrap().leak();
        Entry { set: "test", file, folder: "models", repository: "owner/repository", commit: "0123", sha256 }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn manifests_list_every_problem_once() {
        for (entries, count) in [(cops().unwrap(), 69), (cute().unwrap(), 738)] {
            assert_eq!(entries.len(), count);
            assert_eq!(entries.iter().map(Entry::name).collect::<BTreeSet<_>>().len(), count);
        }
    }

    #[test]
    fn hash_is_sha256() {
        let hash = copy_hashing(&b"abc"[..], io::sink()).unwrap();
        assert_eq!(hash, "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
    }

    #[test]
    #[ignore = "needs the public files in CPRE_TEST_DATA"]
    fn data_hashes_match_the_public_files() {
        let data = std::env::var("CPRE_TEST_DATA").expect("CPRE_TEST_DATA names the data folder");
        for entry in cops().unwrap().iter().chain(&cute().unwrap()) {
            let path = |suffix: &str| Path::new(&data).join(entry.set).join(format!("{}{suffix}", entry.file));
            assert!(entry.is_at(&path("")) || entry.is_at(&path(".gz")), "{}", entry.file);
        }
    }
}
