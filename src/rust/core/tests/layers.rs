//! The modules use each other in one direction only.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

const LAYERS: [&str; 9] = [
    "error",
    "monitor",
    "value",
    "numeric",
    "model",
    "whitening",
    "sampler",
    "posterior",
    "task",
];

type Module = Vec<String>;

/// Each module's code without its comments and its tests.
fn read(folder: &Path, parent: &Module, all: &mut BTreeMap<Module, String>) {
    for path in fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let name = path.file_stem().unwrap().to_str().unwrap().to_string();
        let mut module = parent.clone();
        module.extend((name != "mod").then(|| name.clone()));
        if path.is_dir() {
            read(&path, &module, all);
        } else if name != "tests" && name != "lib" {
            let text = fs::read_to_string(&path).unwrap();
            let lines = text.lines().take_while(|line| *line != "mod tests {");
            all.insert(
                module,
                lines
                    .filter(|line| !line.trim().starts_with("//"))
                    .collect(),
            );
        }
    }
}

/// Returns each pair of sibling modules in which the first, or a module inside it, refers to the
/// second.
fn uses() -> BTreeSet<(Module, Module)> {
    let mut all = BTreeMap::new();
    read(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("src"),
        &Vec::new(),
        &mut all,
    );
    let mut pairs = BTreeSet::new();
    for (module, code) in &all {
        for path in code.split(|c: char| !(c.is_alphanumeric() || "_:".contains(c))) {
            let mut parts = path.split("::");
            let mut target = match parts.next() {
                Some("crate") => Vec::new(),
                Some("super") => module[..module.len() - 1].to_vec(),
                _ => continue,
            };
            target.extend(parts.map(String::from));
            let fork = module.iter().zip(&target).position(|(a, b)| a != b);
            if let Some(fork) = fork.filter(|&fork| all.contains_key(&target[..=fork])) {
                pairs.insert((module[..=fork].to_vec(), target[..=fork].to_vec()));
            }
        }
    }
    pairs
}

#[test]
fn each_layer_uses_only_those_below_it() {
    let height = |module: &Module| LAYERS.iter().position(|layer| *layer == module[0]).unwrap();
    let between: Vec<_> = uses()
        .into_iter()
        .filter(|pair| pair.0.len() == 1)
        .collect();
    assert!(between.len() > LAYERS.len());
    for (user, used) in between {
        assert!(height(&user) > height(&used), "{user:?} uses {used:?}");
    }
}

#[test]
fn no_modules_form_a_cycle() {
    let mut pairs = uses();
    loop {
        let (users, before): (BTreeSet<_>, _) =
            (pairs.iter().map(|p| p.0.clone()).collect(), pairs.len());
        pairs.retain(|pair| users.contains(&pair.1));
        if pairs.len() == before {
            break;
        }
    }
    assert!(pairs.is_empty(), "{pairs:?}");
}
