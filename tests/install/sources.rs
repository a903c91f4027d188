//! The ways to depend on `acc`.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::common::succeed;
use crate::trial::{CHECKOUT, Trial, acc, quietly, readme_example};

const CRATES: [&str; 6] = ["acc", "acc-codegen", "acc-kernels", "acc-macros", "acc-runtime", "acc-sim"];

#[test]
fn the_example_runs_from_a_path() {
    let trial = Trial::new("by_path", 2024, &acc());
    trial.write("src/main.rs", &readme_example());
    trial.build().runs_the_example();
}

/// This is the last commit, with the newest dependencies that the registry has.
#[test]
#[ignore = "needs the registry, and a checkout that is a git repository"]
fn the_example_runs_from_a_git_url() {
    let trial = Trial::new("by_git", 2024, &format!("acc = {{ git = {:?} }}", format!("file://{CHECKOUT}")));
    trial.write("src/main.rs", &readme_example());
    fs::remove_file(trial.folder.join("Cargo.lock")).unwrap();
    quietly(trial.cargo("build").env_remove("CARGO_NET_OFFLINE"));
    trial.runs_the_example();
}

#[test]
#[ignore = "needs the registry and tar"]
fn the_example_runs_from_the_packages() {
    let (folder, version) = (Path::new(env!("CARGO_TARGET_TMPDIR")).join("the packages"), env!("CARGO_PKG_VERSION"));
    let _ = fs::remove_dir_all(&folder);
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["package", "--workspace", "--no-verify", "--allow-dirty", "--target-dir"]).arg(&folder);
    succeed(cargo.current_dir(CHECKOUT));
    let mut manifest = format!("acc = \"={version}\"\n[patch.crates-io]\n");
    for name in CRATES {
        // With `-m` cargo sees that the files are new.
        succeed(Command::new("tar").arg("-xmf").arg(format!("package/{name}-{version}.crate")).current_dir(&folder));
        let unpacked = folder.join(format!("{name}-{version}"));
        assert!(fs::read_to_string(unpacked.join("LICENSE-MIT")).unwrap().starts_with("MIT License"), "{name}");
        assert!(fs::read_to_string(unpacked.join("LICENSE-APACHE")).unwrap().contains("Version 2.0"), "{name}");
        match name {
            "acc-sim" => assert!(unpacked.join("driver/lib.rs").exists()),
            _ => manifest += &format!("{name} = {{ path = {unpacked:?} }}\n"),
        }
    }
    let trial = Trial::new("by_package", 2024, &manifest);
    trial.write("src/main.rs", &readme_example());
    trial.build().runs_the_example();
}

#[test]
fn a_renamed_dependency_works_in_edition_2021() {
    let trial = Trial::new("renamed", 2021, &format!("open-acc = {{ package = \"acc\", path = {CHECKOUT:?} }}"));
    let source = r#"
        #![deny(warnings)]
        #![forbid(unsafe_code)]
        mod acc {}

        #[open_acc::declare(copyin)]
        static OFFSET: open_acc::Global<u32> = open_acc::Global::new(1);

        #[derive(open_acc::DeviceData)]
        struct Grid { cells: Vec<u32> }

        #[open_acc::routine(vector)]
        fn sum_below(n: u32) -> u32 {
            let mut sum = 0;
            #[open_acc::for_loop(vector, reduction(+: sum))]
            for i in 0..n { sum += i; }
            sum
        }

        #[open_acc::offload]
        fn main() {
            let (grid, mut a, mut count) = (Grid { cells: vec![2, 3, 4] }, [0; 3], 0u32);
            open_acc::enter_data!(copyin(grid));
            #[open_acc::data(copy(a, count))]
            {
                #[open_acc::parallel(gang, async(1))]
                for i in 0..3 {
                    a[i] = sum_below(grid.cells[i]) + OFFSET.get();
                    #[open_acc::atomic]
                    count += 1;
                }
                open_acc::wait!(1);
            }
            open_acc::exit_data!(delete(grid));
            println!("{a:?} {count}");
        }"#;
    trial.write("src/main.rs", source);
    trial.build().prints("[2, 4, 7] 3");
}

#[test]
fn a_crate_may_name_its_own_cuda_version_for_cudarc() {
    let cudarc = r#"cudarc = { version = "0.19", default-features = false, features = ["cuda-11080"] }"#;
    let trial = Trial::new("with_cudarc", 2024, &format!("{}\n{cudarc}", acc()));
    let version = "const _: () = assert!(cudarc::driver::sys::CUDA_VERSION == 11080);";
    trial.write("src/main.rs", &(readme_example() + version));
    trial.build().runs_the_example();
}
