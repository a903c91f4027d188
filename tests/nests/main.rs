//! Generates loop nests from a seed, and compares each device with the same code run without its directives.
//!
//! `ACC_TEST_NESTS` sets how many there are and `ACC_TEST_SEED` the first seed. A failure names the nest's seed.
#![cfg(all(feature = "nvidia", target_os = "linux"))]

#[path = "../common/mod.rs"]
mod common;
mod nest;

use common::{succeed, user};

/// The nests of one generated program.
const BATCH: u64 = 40;

const PRELUDE: &str = "#![allow(unused)]
type Results = (Vec<Vec<u64>>, [u64; 5], u64);
fn mix(a: usize, b: usize) -> u64 { (a as u64 * 2654435761 + b as u64 * 40503) % 1009 }
";

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect("a number"))
}

#[test]
fn generated_nests_match_their_serial_loops() {
    let (first, count) = (setting("ACC_TEST_SEED", 0), setting("ACC_TEST_NESTS", 80));
    let batches: Vec<_> =
        (first..first + count).step_by(BATCH as usize).map(|at| at..(at + BATCH).min(first + count)).collect();
    // Much of a compilation uses one core.
    for pair in batches.chunks(2) {
        std::thread::scope(|scope| {
            for (name, seeds) in ["even", "odd"].into_iter().zip(pair) {
                scope.spawn(move || compare(name, seeds.clone()));
            }
        });
    }
}

fn compare(name: &'static str, seeds: std::ops::Range<u64>) {
    let (mut source, mut checks) = (PRELUDE.to_owned(), String::new());
    for seed in seeds.clone() {
        let (code, runs) = nest::generate(seed);
        let serial: Vec<&str> = code.lines().filter(|line| !line.contains("#[acc::")).collect();
        let signature = "(n: [usize; 3], gangs: usize, workers: usize, lanes: usize) -> Results";
        source += &format!("#[acc::offload]\nfn nest_{seed}{signature} {{\n{code}}}\n");
        source += &format!("fn serial_{seed}{signature} {{\n{}\n}}\n", serial.join("\n"));
        for run in runs {
            checks += &format!("assert!(nest_{seed}({run}) == serial_{seed}({run}), \"seed {seed}, {run}\");\n");
        }
    }
    source += &format!("fn main() {{\n{checks}println!(\"{} nests\");\n}}\n", seeds.end - seeds.start);
    let program = user::Crate::new(name, &source);
    program.build(&[]);
    for device in common::DEVICES {
        let (printed, _) = succeed(&mut common::command(program.program(), device));
        assert_eq!(printed.trim(), format!("{} nests", seeds.end - seeds.start));
    }
}
