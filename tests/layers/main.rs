//! In no crate do the modules of one parent import each other in a circle.
//!
//! A module stands for all that is inside it, and a name counts for the module that defines it, whoever re-exports it.

mod modules;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use modules::Crate;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The imports that are part of a circle, as `a -> b`.
fn circles(source: &Crate) -> Vec<String> {
    let mut edges: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (from, to) in source.dependencies() {
        if let Some(fork) = from.iter().zip(&to).position(|(a, b)| a != b) {
            edges.entry(from[..=fork].join("::")).or_default().insert(to[..=fork].join("::"));
        }
    }
    let reaches = |start: &String, goal: &String| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
        while let Some(module) = pending.pop() {
            pending.extend(edges.get(module).into_iter().flatten().filter(|&next| seen.insert(next)));
        }
        seen.contains(goal)
    };
    let all = edges.iter().flat_map(|(from, targets)| targets.iter().map(move |to| (from, to)));
    all.filter(|(from, to)| reaches(to, from)).map(|(from, to)| format!("{from} -> {to}")).collect()
}

macro_rules! crates {
    ($($name:ident: $root:literal,)*) => {
        const CRATES: &[&str] = &[$($root),*];
        $(#[test]
        fn $name() {
            let circles = circles(&Crate::read(&Path::new(ROOT).join($root)));
            assert!(circles.is_empty(), "these imports form circles:\n{}", circles.join("\n"));
        })*
    };
}

crates! {
    acc_has_no_circle: "src/lib.rs",
    acc_codegen_has_no_circle: "acc-codegen/src/lib.rs",
    acc_kernels_has_no_circle: "acc-kernels/src/lib.rs",
    acc_macros_has_no_circle: "acc-macros/src/lib.rs",
    acc_runtime_has_no_circle: "acc-runtime/src/lib.rs",
    acc_sim_has_no_circle: "acc-sim/src/lib.rs",
    the_simulated_driver_has_no_circle: "acc-sim/driver/lib.rs",
}

#[test]
fn every_crate_is_checked() {
    for folder in fs::read_dir(ROOT).unwrap() {
        let root = format!("{}/src/lib.rs", folder.unwrap().file_name().display());
        assert!(!Path::new(ROOT).join(&root).exists() || CRATES.contains(&root.as_str()), "{root}");
    }
}

fn circles_in(source: &str) -> Vec<String> {
    circles(&Crate::parse(source, Path::new("")))
}

#[test]
fn a_circle_is_found_however_it_is_spelled() {
    let spellings = [
        "use crate::a::A;",
        "use super::{a::{self as other}, b};",
        "use super::a::*;",
        "use crate::Exported;",
        "use super::*; fn f(_: Exported) {}",
        "fn f() { use crate::a::A; }",
        "fn f() -> usize { size_of::<super::a::A>() }",
        "macro_rules! m { () => { $crate::a::A } }",
        "mod inner { use super::super::a::A; }",
    ];
    for spelling in spellings {
        let source = format!(
            "pub use a::A as Exported; mod a {{ use crate::b::B; pub struct A; }} mod b {{ pub struct B; {spelling} }}"
        );
        assert_eq!(circles_in(&source), ["a -> b", "b -> a"], "{spelling}");
    }
}

#[test]
fn a_long_circle_is_found_below_the_root_and_without_what_leads_to_it() {
    let source = "mod top {
        mod a { use super::b; } mod b { use super::c; } mod c { use crate::top::a; } mod user { use super::a; }
    }";
    assert_eq!(circles_in(source), ["top::a -> top::b", "top::b -> top::c", "top::c -> top::a"]);
}

#[test]
fn layers_tests_and_variables_make_no_circle() {
    let source = "struct Shared;
        mod low {
            use super::*;
            use name::name;
            fn f(high: Shared) -> u8 { high.high }
            #[cfg(test)] mod tests { use crate::high; }
        }
        mod middle { use crate::low; }
        mod high { use crate::{low, middle}; }";
    assert_eq!(circles_in(source), [""; 0]);
}
