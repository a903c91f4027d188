//! Runs each example at a small size. They check their own answers, so these tests look for the verdict.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::{env, fs};

use crate::common::{DEVICES, command, is_tested, succeed, target};

const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");

/// Builds the examples, which `cargo test --workspace` has done already, and returns the path of one.
fn program(name: &str) -> PathBuf {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    let folder = FOLDER.get_or_init(|| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--offline", "--workspace", "--examples", "--target-dir"]).arg(target());
        cargo.args((!cfg!(debug_assertions)).then_some("--release"));
        succeed(cargo.current_dir(env!("CARGO_MANIFEST_DIR")));
        target().join(if cfg!(debug_assertions) { "debug" } else { "release" }).join("examples")
    });
    folder.join(name)
}

/// A command for a line such as `jacobi 24`, and the folder of its own that it runs in.
fn example(line: &str, device: &str) -> (Command, PathBuf) {
    let folder = Path::new(SCRATCH).join("examples").join(format!("{line} on {device}"));
    fs::create_dir_all(&folder).unwrap();
    let mut words = line.split(' ');
    let mut example = command(program(words.next().unwrap()), device);
    example.args(words).current_dir(&folder);
    (example, folder)
}

fn prints_on_every_device(line: &str, variables: &[(&str, &str)], phrases: &[&str]) {
    for device in DEVICES.iter().filter(|device| is_tested(device)) {
        let (out, _) = succeed(example(line, device).0.envs(variables.iter().copied()));
        for phrase in phrases.iter().chain([device]) {
            assert!(out.contains(phrase), "`{line}` on {device} should print {phrase:?}:\n{out}");
        }
    }
}

#[test]
fn jacobi_converges_or_says_that_it_did_not() {
    prints_on_every_device("jacobi 24", &[], &["sweep     64", "converged after", "bit for bit", "speed-up"]);
    prints_on_every_device("jacobi 31 7", &[], &["stopped at the limit", "bit for bit"]);
}

#[test]
fn jacobi_saves_its_field() {
    let (mut jacobi, folder) = example("jacobi 17", "host");
    let file = folder.join("jacobi.png");
    fs::write(&file, "").unwrap();
    succeed(&mut jacobi);
    let mut picture = png::Decoder::new(std::io::Cursor::new(fs::read(file).unwrap())).read_info().unwrap();
    let mut pixels = [[0; 3]; 17 * 17];
    picture.next_frame(pixels.as_flattened_mut()).unwrap();
    assert_eq!(picture.info().size(), (17, 17));
    // The first crest and trough of the top edge.
    assert_eq!([pixels[2], pixels[6]], [[255, 0, 0], [0, 0, 255]]);
}

#[test]
#[cfg(feature = "nvidia")]
fn jacobi_moves_its_grid_once_each_way() {
    let (_, notes) = succeed(example("jacobi 20 5", "nvidia").0.env("ACC_NOTIFY", "2"));
    let of_grids: Vec<_> = notes.lines().filter(|line| line.contains(&format!(" {} bytes", 20 * 20 * 8))).collect();
    assert!(matches!(of_grids[..], [up, down] if up.contains("upload") && down.contains("download")), "{notes}");
}

#[test]
fn hydro_equals_its_serial_twin_and_runs_no_loop_in_order() {
    prints_on_every_device("hydro 20 3", &[], &["bit for bit", "speed-up", "saved hydro.png"]);
    let (mut hydro, folder) = example("hydro 21 2", "host");
    assert_eq!(succeed(&mut hydro).1, "");
    let picture = png::Decoder::new(std::io::Cursor::new(fs::read(folder.join("hydro.png")).unwrap())).read_info();
    assert_eq!(picture.unwrap().info().size(), (21, 21));
}

#[test]
fn nas_cg_verifies() {
    // Class S has some 1,600 launches, which the simulator's search for races would make much slower.
    prints_on_every_device("nas_cg S", &[("ACC_SIM_CHECK", "0")], &["zeta = 8.59717750786", "successful", "Mop/s"]);
}

#[test]
fn nas_ep_verifies() {
    prints_on_every_device("nas_ep S", &[], &["sx = -3.24783465", "sy = -6.95840707", "successful", "Mop/s"]);
}

#[test]
fn nas_is_verifies() {
    prints_on_every_device("nas_is S", &[], &["51 checks passed", "successful", "Mop/s"]);
}

#[test]
fn matmul_handles_a_size_that_is_no_multiple_of_the_tile() {
    prints_on_every_device("matmul 37", &[], &["plain", "tiled", "bit for bit"]);
}

#[test]
fn nbody_conserves_energy() {
    prints_on_every_device("nbody 150 5", &[], &["energy is conserved"]);
}

#[test]
fn pic_conserves_charge() {
    prints_on_every_device("pic 700 2", &[], &["atomics", "array reduction", "charge is conserved"]);
}

#[test]
fn pipeline_equals_the_serial_loop() {
    prints_on_every_device("pipeline", &[], &["equal the serial result"]);
}

#[test]
fn two_devices_share_a_stencil() {
    let two = [("ACC_DISCRETE_DEVICES", "2"), ("ACC_SIM_DEVICES", "2")];
    prints_on_every_device("two_devices", &two, &["device 0 smoothed", "equals the serial loop's"]);
}

#[test]
fn a_bad_argument_is_explained() {
    for (line, remedy) in [("jacobi 2", "from 3 up"), ("matmul many", "whole number"), ("nas_cg Z", "S, W, A or B")] {
        let output = example(line, "host").0.output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(remedy), "`{line}`: {message}");
    }
}
