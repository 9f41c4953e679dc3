//! The modules of the solver's core use each other one way only.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// The text of a file, or of all files in a folder, without comments.
fn code(path: &Path) -> String {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.map(|entry| code(&entry.unwrap().path())).collect(),
        Err(_) => std::fs::read_to_string(path).unwrap().lines().map(|line| line.split("//").next().unwrap()).collect(),
    }
}

/// The first name of each path that starts at the crate's root.
fn imports(code: &str) -> BTreeSet<String> {
    let name = |path: &str| path.trim().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect::<String>();
    let names = |rest: &str| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').map(name).collect(),
        None => vec![name(rest)],
    };
    code.split("crate::").skip(1).flat_map(names).collect()
}

/// The modules that are left when those that import none of the others are removed, again and again.
fn circles(mut modules: BTreeMap<String, BTreeSet<String>>) -> Vec<String> {
    let is_base = |modules: &BTreeMap<_, BTreeSet<String>>, name: &String| {
        modules[name].iter().all(|other| other == name || !modules.contains_key(other))
    };
    while let Some(base) = modules.keys().find(|name| is_base(&modules, name)).cloned() {
        modules.remove(&base);
    }
    modules.into_keys().collect()
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let pair = [("a", "use crate::{b::B, c};"), ("b", "crate::a::f()"), ("c", "")];
    assert_eq!(circles(pair.map(|(name, code)| (name.into(), imports(code))).into()), ["a", "b"]);
    for name in ["al", "ipm"] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../crates").join(name).join("src");
        let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let modules = paths.map(|path| (path.file_stem().unwrap().to_string_lossy().into(), imports(&code(&path))));
        assert_eq!(circles(modules.collect()), [""; 0], "in {name}");
    }
}
