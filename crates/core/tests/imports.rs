//! Imports run one way: no file of the core can be reached again by following them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// Each module by its path, as in `coverage::step`, with its text.
fn modules(root: &Path, folder: PathBuf, found: &mut BTreeMap<String, String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            modules(root, path, found);
            continue;
        }
        let name = path.strip_prefix(root).unwrap().with_extension("");
        let name = name.to_str().unwrap().trim_end_matches("/mod").replace('/', "::");
        found.insert(name, std::fs::read_to_string(&path).unwrap());
    }
}

/// The modules that a text names, from the crate's root or from its own place.
fn imports(own: &str, text: &str, all: &BTreeMap<String, String>) -> BTreeSet<String> {
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let is_in_path = |it: char| it.is_alphanumeric() || "_:".contains(it);
    let paths = code.flat_map(|line| line.split(move |it| !is_in_path(it)));
    let parent = own.rsplit_once("::").map_or(String::new(), |(parent, _)| format!("{parent}::"));
    let resolve = |path: &str| match path.split_once("::") {
        Some(("crate", rest)) => Some(format!("{rest}::")),
        Some(("super", rest)) => Some(format!("{parent}{rest}::")),
        Some(_) => Some(format!("{own}::{path}::")),
        None => None,
    };
    let module =
        |path: String| all.keys().rfind(|it| path.starts_with(&format!("{it}::"))).cloned();
    paths.filter_map(resolve).filter_map(module).filter(|it| it != own).collect()
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let (root, mut all) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), BTreeMap::new());
    modules(&root, root.clone(), &mut all);
    let mut left: BTreeMap<&String, BTreeSet<String>> =
        all.iter().map(|(name, text)| (name, imports(name, text, &all))).collect();
    assert!(left[&"mme".to_owned()].contains("facts"));
    while let Some(free) = left.iter().find(|(_, own)| own.iter().all(|it| !left.contains_key(it)))
    {
        let free = *free.0;
        left.remove(free);
    }
    assert!(left.is_empty(), "these are in a circle, or import one: {:?}", left.keys());
}
