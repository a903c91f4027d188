//! Keeps what a loop becomes in a file, so that its growth shows in a diff. `UPDATE_EXPECT=1` renews the file.

use std::io::Write;
use std::process::{Command, Stdio};
use std::{env, fs};

const SAXPY: &str = "fn saxpy(a: f32, x: &[f32], y: &mut [f32]) {
    #[acc::parallel]
    for i in 0..y.len() {
        y[i] += a * x[i];
    }
}";

fn formatted(code: &str) -> String {
    let mut rustfmt = Command::new("rustfmt");
    rustfmt.args(["--edition=2024", "--config=max_width=120,use_small_heuristics=Max"]);
    let mut child = rustfmt.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().expect("rustfmt starts");
    child.stdin.take().expect("it is piped").write_all(code.as_bytes()).expect("rustfmt reads");
    let output = child.wait_with_output().expect("rustfmt ends");
    assert!(output.status.success(), "{code}");
    String::from_utf8(output.stdout).expect("it is text")
}

#[test]
fn saxpy_expands_as_it_did() {
    let item: proc_macro2::TokenStream = SAXPY.parse().expect("balanced tokens");
    let file = item.clone().into_iter().next().expect("a token").span().file();
    let code = super::offload::expand(item, None).to_string().replace(&file, "saxpy.rs");
    // A crate has the GPU's side too if the feature `nvidia` is on.
    let found = formatted(&code.replace("| __acc :: kernels :: kernel :: GPU", ""));
    let kept = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/saxpy.expanded");
    if env::var_os("UPDATE_EXPECT").is_some() {
        fs::write(kept, &found).expect("the file can be written");
    }
    assert!(found == fs::read_to_string(kept).expect("the file exists"), "renew it with UPDATE_EXPECT=1:\n{found}");
}
