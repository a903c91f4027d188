//! Features, profiles and cargo's other settings.

use std::fs;

use crate::common::{self, succeed};
use crate::trial::{CHECKOUT, Trial, acc, quietly, readme_example};

#[test]
fn without_default_features_there_is_no_pass_and_no_driver() {
    let trial = Trial::new("host_only", 2024, &format!("acc = {{ path = {CHECKOUT:?}, default-features = false }}"));
    trial.write("src/main.rs", &readme_example());
    assert!(trial.build().output_on("discrete").contains("Discrete") && !trial.kept().exists());
    let tree = quietly(&mut trial.cargo("tree"));
    assert!(tree.contains("acc-runtime") && !tree.contains("cudarc") && !tree.contains("acc-codegen"), "{tree}");

    let mut program = common::command(trial.program(), "nvidia");
    let refused = program.output().unwrap();
    let message = String::from_utf8_lossy(&refused.stderr);
    assert!(!refused.status.success() && message.contains("feature"), "{message}");
    assert!(succeed(program.env_remove("ACC_DEVICE_TYPE")).0.contains("Host"));
}

/// The dependencies are not optimised, which saves time and leaves more to the link.
#[test]
fn lto_and_aborting_panics_keep_the_kernels() {
    let profile = "[profile.dev]\nlto = \"fat\"\npanic = \"abort\"\nstrip = \"symbols\"\n\
                   [profile.dev.package.linked]\nopt-level = 2\ndebug-assertions = false";
    let trial = Trial::new("linked", 2024, &format!("{}\n{profile}", acc()));
    let source = r#"
        #[acc::offload]
        fn main() {
            let (mut a, divisor) = ([6; 3], 3 - std::env::args().count() as i32);
            #[acc::parallel]
            for i in 0..3 { a[i] /= divisor; }
            println!("{a:?}");
        }"#;
    trial.write("src/main.rs", source);
    trial.build().prints("[3, 3, 3]");
    for device in ["host", "nvidia"] {
        let output = common::command(trial.program(), device).args(["and", "zero"]).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code().is_none() && message.contains("divide by zero"), "on {device}: {message}");
    }
}

#[test]
fn a_wrapper_sees_one_compilation_of_the_crate() {
    let trial = Trial::new("wrapped", 2024, &acc());
    trial.write("src/main.rs", &readme_example());
    let wrapper = trial.script("wrapper", "echo \"$*\" >> \"$(dirname \"$0\")/calls\"\n\"$@\"");
    quietly(trial.cargo("build").env("RUSTC_WRAPPER", wrapper));
    trial.runs_the_example();
    let calls = fs::read_to_string(trial.folder.join("calls")).unwrap();
    assert_eq!(calls.matches("--crate-name wrapped").count(), 1, "{calls}");
}

#[test]
fn an_incremental_build_renews_the_ptx_after_each_edit() {
    let profile = "[profile.dev]\nincremental = false\n[profile.dev.package.edited]\nincremental = true";
    let trial = Trial::new("edited", 2024, &format!("{}\nfactor = {{ path = \"factor\" }}\n{profile}", acc()));
    let source = r#"
        mod term;
        #[acc::offload]
        fn main() {
            let mut a = [0; 3];
            #[acc::parallel]
            for i in 0..3 { a[i] = term::term(i) * factor::factor() + include!("offset.txt"); }
            println!("{a:?}");
        }"#;
    let (term, factor) = ("pub fn term(i: usize) -> usize { i }", "#[inline] pub fn factor() -> usize { 1 }");
    trial.write("src/main.rs", source);
    trial.write("src/term.rs", term);
    trial.write("factor/Cargo.toml", &crate::trial::package("factor", 2024, ""));
    trial.write("factor/src/lib.rs", factor);
    let build = || succeed(trial.cargo("build --verbose").env_remove("CARGO_INCREMENTAL").env_remove("CI")).1;
    for (file, text, expected) in [
        ("src/offset.txt", "0", "[0, 1, 2]"),
        ("src/term.rs", &term.replace("{ i }", "{ i * i }"), "[0, 1, 4]"),
        ("factor/src/lib.rs", &factor.replace('1', "3"), "[0, 3, 12]"),
        ("src/offset.txt", "7", "[7, 10, 19]"),
    ] {
        trial.write(file, text);
        assert!(build().lines().any(|line| line.contains("--crate-name edited") && line.contains("incremental=")));
        trial.prints(expected);
    }
    assert!(build().contains("Fresh edited"));
}
