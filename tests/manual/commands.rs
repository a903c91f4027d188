//! What the pages tell their reader to type: targets, scripts, variables and versions.

use std::fs;
use std::path::Path;

use pulldown_cmark::Event;

use crate::blocks::{blocks, events};
use crate::pages::{ROOT, check_pages, sources};

/// Each line of a shell's block and each span of code, with its line in the page.
fn commands(markdown: &str) -> Vec<(usize, String)> {
    let span = |(line, event)| if let Event::Code(code) = event { Some((line, code.into_string())) } else { None };
    let mut commands: Vec<_> = events(markdown).filter_map(span).collect();
    for block in ["sh", "console"].iter().flat_map(|shell| blocks(markdown, shell)) {
        commands.extend((block.line + 1..).zip(block.code.lines().map(String::from)));
    }
    commands
}

/// The targets, packages and files of the checkout that a command names and that do not exist.
fn missing(command: &str) -> Vec<String> {
    let words: Vec<_> = command.split([' ', '(', ')']).collect();
    let target = |pair: &[&str]| match pair[0] {
        "--example" | "--test" => Some(format!("{}s/{}", &pair[0][2..], pair[1])),
        "--bench" => Some(format!("benches/{}", pair[1])),
        "-p" if pair[1] != "acc" => Some(pair[1].into()),
        _ => None,
    };
    let is_file = |word: &&&str| [".ci/", "examples/", "benches/", "include/"].iter().any(|top| word.starts_with(top));
    let files = words.iter().filter(is_file).filter(|word| !word.contains("/target/")).map(|word| word.to_string());
    let targets = words.windows(2).filter_map(target).filter(|_| words.contains(&"cargo"));
    let exists = |path: &String| ["", ".rs"].iter().any(|end| Path::new(ROOT).join(format!("{path}{end}")).exists());
    files.chain(targets).filter(|path| !exists(path)).collect()
}

#[test]
fn commands_name_real_targets_and_files() {
    let wrong = "bash .ci/walk && cargo test -p acc-sim --test manual --bench none --example pipeline";
    assert_eq!(missing(wrong), [".ci/walk", "benches/none"]);
    check_pages(|_, markdown| {
        let faults = |(line, command): (_, String)| missing(&command).into_iter().map(move |path| (line, path));
        let faults = commands(markdown).into_iter().flat_map(faults);
        faults.map(|(line, path)| (line, format!("there is no {path}"))).collect()
    });
}

/// The words that start with `ACC_`, each with the text before it.
fn variables(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let is_in_name = |letter: char| letter.is_ascii_alphanumeric() || letter == '_';
    let words = text.match_indices("ACC_").map(|(at, _)| text.split_at(at));
    let words = words.filter(move |(before, _)| !before.ends_with(is_in_name));
    let words = words.map(move |(before, rest)| (before, rest.split(|letter| !is_in_name(letter)).next().unwrap()));
    words.filter(|(_, name)| !name.ends_with('_'))
}

/// The variables that the code in these folders names as strings.
fn read_in(folders: &[&str]) -> Vec<String> {
    let sources = sources(folders, &["rs"]);
    let quoted = sources.iter().flat_map(|source| variables(source)).filter(|(before, _)| before.ends_with('"'));
    quoted.map(|(_, name)| name.into()).collect()
}

const PRODUCT: [&str; 4] = ["acc-macros/src", "acc-codegen/src", "acc-runtime/src", "acc-sim/src"];

#[test]
fn the_variables_of_the_pages_are_read() {
    let known = [read_in(&PRODUCT), read_in(&["tests", "benches"])].concat();
    check_pages(|_, markdown| {
        let unknown = variables(markdown).filter(|(_, name)| !known.iter().any(|own| own == name));
        unknown.map(|(before, name)| (before.lines().count(), format!("nothing reads {name}"))).collect()
    });
}

#[test]
fn the_variables_that_are_read_are_in_the_reference() {
    let pages = concat!(include_str!("../../docs/reference.md"), include_str!("../../docs/simulator.md"));
    let mut read = read_in(&PRODUCT);
    assert!(read.iter().any(|name| name == "ACC_DEVICE_TYPE"), "{read:?}");
    // The kernel pass tells its own children their parts with those.
    read.retain(|name| !name.starts_with("ACC_KERNEL_") && variables(pages).all(|(_, listed)| listed != name));
    assert!(read.is_empty(), "neither the reference nor the simulator's page has {read:?}");
}

/// `.ci/install` builds with that version.
#[test]
fn the_minimum_rust_is_that_of_the_manifest() {
    let stated = concat!("Rust ", env!("CARGO_PKG_RUST_VERSION"), " or later");
    for page in ["README.md", "docs/installation.md"] {
        assert!(fs::read_to_string(Path::new(ROOT).join(page)).unwrap().contains(stated), "{page} should say {stated}");
    }
}
