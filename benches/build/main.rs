//! What it costs to rebuild a crate of 10 and one of 100 loops after an edit, with and without the feature `nvidia`.
//!
//! `cargo bench --bench build -- [release] [dev] [--rounds N]`

#[path = "../common/mod.rs"]
mod common;
mod loops;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Instant;
use std::{env, fs};

use common::Result;

const SIZES: [usize; 2] = [10, 100];
const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

#[derive(Clone, Copy, Debug, PartialEq)]
enum Variant {
    /// The same loops without directives.
    Serial,
    Host,
    Nvidia,
}

/// Seconds. CPU time is that of cargo and of all that it starts.
#[derive(Clone, Copy)]
struct Cost {
    cpu: f64,
    wall: f64,
}

#[cfg(unix)]
fn childrens_cpu_seconds() -> f64 {
    // SAFETY: zeros are a valid `rusage`, and the call only writes to it.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        assert_eq!(libc::getrusage(libc::RUSAGE_CHILDREN, &raw mut usage), 0);
        usage
    };
    [usage.ru_utime, usage.ru_stime].iter().map(|time| time.tv_sec as f64 + time.tv_usec as f64 / 1e6).sum()
}

#[cfg(not(unix))]
fn childrens_cpu_seconds() -> f64 {
    f64::NAN
}

/// Writes the crate of a variant, and times a build of it with cargo's default settings.
fn build(profile: &str, variant: Variant, loops: usize, edit: usize) -> Result<Cost> {
    let (root, name) = (root(), format!("{variant:?}_{loops}").to_lowercase());
    let folder = root.join(&name);
    if !folder.exists() {
        let nvidia = variant == Variant::Nvidia;
        let acc = format!("acc = {{ path = {CHECKOUT:?}, default-features = {nvidia} }}");
        let dependencies = if variant == Variant::Serial { "" } else { &acc };
        let manifest = format!("[package]\nname = {name:?}\nedition = \"2024\"\n[workspace]\n[dependencies]\n");
        fs::create_dir_all(folder.join("src"))?;
        fs::write(folder.join("Cargo.toml"), manifest + dependencies)?;
    }
    if edit == 0 {
        fs::copy(Path::new(CHECKOUT).join("Cargo.lock"), folder.join("Cargo.lock"))?;
        // An earlier run has cached the kernels of these edits.
        let kept = root.join("target").join(profile.replace("dev", "debug")).join("acc").join(&name);
        if kept.exists() {
            fs::remove_dir_all(kept)?;
        }
    }
    // A release build keeps only its kernels for the next one, so without them the first need not be of full size.
    let size = if edit == 0 && profile == "release" && variant != Variant::Nvidia { 5 } else { loops };
    fs::write(folder.join("src/main.rs"), loops::program(size, edit, variant != Variant::Serial))?;

    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--offline", "--quiet", "--profile", profile, "--target-dir"]).arg(root.join("target"));
    let is_setting = |name: &String| name.starts_with("CARGO_PROFILE_") || name == "CARGO_INCREMENTAL";
    for name in env::vars_os().filter_map(|(name, _)| name.into_string().ok()).filter(is_setting) {
        cargo.env_remove(name);
    }
    let (cpu, start) = (childrens_cpu_seconds(), Instant::now());
    if !cargo.current_dir(&folder).status()?.success() {
        return Err(format!("{} did not build", folder.display()).into());
    }
    Ok(Cost { cpu: childrens_cpu_seconds() - cpu, wall: start.elapsed().as_secs_f64() })
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("build-bench")
}

/// The least cost of each variant. Their rebuilds take turns, after a first build that is not counted.
fn measure(profile: &str, loops: usize, rounds: usize) -> Result<[Cost; 3]> {
    let mut least = [Cost { cpu: f64::NAN, wall: f64::NAN }; 3];
    for edit in 0..=rounds {
        for (least, variant) in least.iter_mut().zip([Variant::Serial, Variant::Host, Variant::Nvidia]) {
            let cost = build(profile, variant, loops, edit)?;
            if edit > 0 {
                *least = Cost { cpu: least.cpu.min(cost.cpu), wall: least.wall.min(cost.wall) };
            }
        }
    }
    Ok(least)
}

fn run() -> Result<()> {
    const USAGE: &str = "usage: cargo bench --bench build -- [release] [dev] [--rounds N]";
    let (mut profiles, mut rounds, mut arguments) = (Vec::new(), 3, common::arguments());
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--rounds" => rounds = arguments.next().and_then(|n| n.parse().ok()).filter(|&n| n > 0).ok_or(USAGE)?,
            "release" | "dev" => profiles.push(argument),
            _ => return Err(USAGE.into()),
        }
    }
    if profiles.is_empty() {
        profiles = vec!["release".into(), "dev".into()];
    }
    println!("Seconds for a rebuild as CPU (wall), the least of {rounds}");
    println!("{:<8} {:>5} {:>16} {:>16} {:>16} {:>14}", "profile", "loops", "serial", "host only", "nvidia", "ratio");
    for profile in &profiles {
        for loops in SIZES {
            let costs @ [_, host, nvidia] = measure(profile, loops, rounds)?;
            let [a, b, c] = costs.map(|cost| format!("{:.2} ({:.2})", cost.cpu, cost.wall));
            let ratio = format!("{:.2} ({:.2})", nvidia.cpu / host.cpu, nvidia.wall / host.wall);
            println!("{profile:<8} {loops:>5} {a:>16} {b:>16} {c:>16} {ratio:>14}");
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    common::main(run)
}
