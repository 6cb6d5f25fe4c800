//! The solver's modules import one another in one direction only.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

const SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../sqp-core/src");

/// The code of a file or of all files in a folder, without comments and unit tests.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return fs::read_dir(path)
            .unwrap()
            .map(|entry| code(&entry.unwrap().path()))
            .collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().take_while(|line| *line != "mod tests {");
    lines
        .filter(|line| !line.trim_start().starts_with("//"))
        .collect()
}

/// The name that `text` begins with, or all names in the braces that it begins with.
fn names(text: &str) -> Vec<&str> {
    let (list, most) = match text.strip_prefix('{') {
        Some(list) => (list.split('}').next().unwrap(), usize::MAX),
        None => (text, 1),
    };
    let words = list.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    words.filter(|word| !word.is_empty()).take(most).collect()
}

#[test]
fn no_import_circle_remains() {
    let root = code(&Path::new(SOURCE).join("lib.rs"));
    let exports = root
        .split("pub use ")
        .skip(1)
        .map(|line| line.split_once("::").unwrap());
    let owners: BTreeMap<&str, &str> = exports
        .flat_map(|(module, rest)| names(rest).into_iter().map(move |name| (name, module)))
        .collect();

    let mut imports = BTreeMap::<String, BTreeSet<String>>::new();
    for path in fs::read_dir(SOURCE)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let (module, code) = (path.file_stem().unwrap().to_str().unwrap(), code(&path));
        let used = code.split("crate::").skip(1).flat_map(names);
        let others = used
            .map(|name| *owners.get(name).unwrap_or(&name))
            .filter(|other| *other != module);
        imports.insert(module.to_owned(), others.map(String::from).collect());
    }
    assert!(imports["driver"].contains("method") && imports["options"].contains("outcome"));

    // Peel off the modules that import none of those that are left.
    let is_leaf = |imports: &BTreeMap<_, _>, used: &BTreeSet<String>| {
        !used.iter().any(|other| imports.contains_key(other))
    };
    while let Some((leaf, _)) = imports.iter().find(|(_, used)| is_leaf(&imports, used)) {
        imports.remove(&leaf.clone());
    }
    assert!(imports.is_empty(), "{imports:#?}");
}
