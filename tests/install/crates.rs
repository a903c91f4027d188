//! The kinds of crate that can hold a compute construct.

use std::process::Command;

use crate::common::{self, succeed, target};
use crate::trial::{Trial, acc, package, quietly};

const LIBRARY: &str = r#"
    #![no_std]
    #![deny(warnings)]
    use core::ops::Add;

    #[acc::offload]
    pub fn negate(a: &mut [i32]) {
        #[acc::parallel]
        for i in 0..a.len() { a[i] = -a[i]; }
    }

    #[acc::offload]
    pub fn shift<T: Add<Output = T> + Copy + Send + Sync + 'static>(a: &mut [T], by: T) {
        #[acc::parallel]
        for i in 0..a.len() { a[i] = a[i] + by; }
    }

    pub struct Map<F>(pub F);

    impl<F: Fn(i32) -> i32 + Copy + Send + Sync + 'static> Map<F> {
        #[acc::offload]
        pub fn apply(&self, a: &mut [i32]) {
            let function = self.0;
            #[acc::parallel]
            for x in a.iter_mut() { *x = function(*x); }
        }
    }

    #[derive(Clone, Copy)]
    pub struct Table { pub from: [i32; 3], pub to: [i32; 3] }

    #[acc::offload]
    impl Table {
        pub fn cubed(&self, i: usize) -> i32 { cube(self.at(i)) }
        fn at(&self, i: usize) -> i32 { self.from[i] }
        pub fn shifted(&self) -> [i64; 1] { let mut a = [0]; shift(&mut a, self.at(0).into()); a }
    }

    #[acc::routine(seq)]
    pub fn cube(x: i32) -> i32 { x * x * x }

    #[acc::routine(vector)]
    pub fn sum_below(n: i32) -> i32 {
        let mut sum = 0;
        #[acc::for_loop(vector, reduction(+: sum))]
        for i in 0..n { sum += i; }
        sum
    }"#;

/// A workspace that gives `acc` to its members, with [`LIBRARY`] as the package `library`.
fn with_library(name: &'static str, library: &str, source: &str) -> Trial {
    let manifest = format!(
        "acc.workspace = true\nlibrary = {{ package = {library:?}, path = \"the library\" }}\n\
         [workspace.dependencies]\n{}",
        acc()
    );
    let trial = Trial::new(name, 2024, &manifest);
    trial.write("the library/Cargo.toml", &package(library, 2021, "acc.workspace = true"));
    trial.write("the library/src/lib.rs", LIBRARY);
    trial.write("src/main.rs", source);
    trial
}

#[test]
fn a_librarys_loops_and_routines_work_from_a_program() {
    let source = r#"
        #[acc::offload]
        fn main() {
            let (mut a, mut b) = ([0; 3], [0.5; 2]);
            #[acc::parallel(gang)]
            for i in 0..3 { a[i] = library::sum_below(library::cube(i as i32 + 1)); }
            library::negate(&mut a);
            library::shift(&mut a, 1);
            library::shift(&mut b, 1.0);
            library::Map(|x| x * 2).apply(&mut a);
            library::Map(|x| x + 1).apply(&mut a);
            println!("{a:?} {b:?} {}", library::sum_below(4));
        }"#;
    with_library("dependent", "loops", source).build().prints("[3, -53, -699] [1.5, 1.5] 6");
}

#[test]
fn a_librarys_methods_work_beside_a_written_field() {
    let source = r#"
        #[acc::offload]
        fn main() {
            let mut table = library::Table { from: [1, 2, 3], to: [0; 3] };
            #[acc::parallel]
            for i in 0..3 { table.to[i] = table.cubed(i); }
            println!("{:?} {:?}", table.to, table.shifted());
        }"#;
    with_library("methods", "with_methods", source).build().prints("[1, 8, 27] [1]");
}

#[test]
fn only_a_generic_loop_needs_offload_in_the_crate_that_instantiates_it() {
    let source = r#"
        fn main() {
            let mut a = [1, 2];
            library::negate(&mut a);
            println!("{a:?}");
            library::shift(&mut a, 1);
            println!("{a:?}");
        }"#;
    let trial = with_library("unmarked", "generic_loops", source);
    assert_eq!(trial.build().output_on("host"), "[-1, -2]\n[0, -1]\n");
    let output = common::command(trial.program(), "nvidia").output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.stdout, b"[-1, -2]\n");
    assert!(message.contains("acc_error_wrong_device_type") && message.contains("on `main`"), "{message}");

    trial.write("src/main.rs", &format!("#[acc::offload]{source}"));
    trial.build().prints("[-1, -2]\n[0, -1]");
}

#[test]
fn a_cdylib_registers_its_kernels_when_it_is_loaded() {
    let trial = Trial::new("loaded", 2024, &format!("{}\n[lib]\ncrate-type = [\"cdylib\"]", acc()));
    let library = r#"
        #[acc::offload]
        #[unsafe(no_mangle)]
        pub extern "C" fn sum_of_squares(n: u32) -> u32 {
            let mut sum = 0;
            #[acc::parallel(reduction(+: sum))]
            for i in 0..n { sum += i * i; }
            sum
        }"#;
    let program = r#"
        #include <dlfcn.h>
        #include <stdio.h>
        #include <unistd.h>
        int main(void) {
            for (int round = 0; round < 2; round++) {
                void *library = dlopen(LIBRARY, RTLD_NOW);
                if (!library) return puts(dlerror()), 1;
                printf("%u ", ((unsigned (*)(unsigned))dlsym(library, "sum_of_squares"))(1000));
                dlclose(library);
                usleep(20000);
            }
        }"#;
    trial.write("src/lib.rs", library);
    trial.build();
    let mut cc = Command::new("cc");
    cc.arg(trial.write("main.c", program)).arg(format!("-DLIBRARY={:?}", target().join("debug/libloaded.so")));
    succeed(cc.args(["-ldl", "-o"]).arg(trial.program()));
    trial.prints("332833500 332833500");
}

/// A function with a loop, which fails unless the loop runs on the device that `ACC_DEVICE_TYPE` names.
const PROBE: &str = r#"#[acc::offload] fn NAME() {
    let mut on_gpu = [false; 2];
    #[acc::parallel]
    for i in 0..2 { on_gpu[i] = acc::on_device(acc::DeviceType::Nvidia); }
    assert_eq!(on_gpu, [std::env::var("ACC_DEVICE_TYPE").unwrap() == "nvidia"; 2]);
}"#;

fn documented() -> String {
    let example = PROBE.replace("NAME", "probe").replace('\n', "\n/// ");
    format!("/// ```\n/// {example}\n/// probe();\n/// ```\npub struct Documented;\n")
}

#[test]
fn unit_tests_integration_tests_and_doctests_have_kernels() {
    let trial = Trial::new("tested", 2024, &acc());
    let test = format!("#[test]\n{}", PROBE.replace("NAME", "probe"));
    trial.write("src/lib.rs", &(documented() + &test));
    trial.write("tests/outside.rs", &test);
    assert_eq!(quietly(&mut trial.cargo("test")).matches("ok. 1 passed").count(), 3);
}

#[test]
fn a_doctest_of_edition_2021_runs_on_the_host_beside_a_gpu() {
    let trial = Trial::new("old_doctests", 2021, &format!("[dev-dependencies]\n{}", acc()));
    trial.write("src/lib.rs", &documented());
    assert!(quietly(trial.cargo("test --doc").env("ACC_DEVICE_TYPE", "default")).contains("ok. 1 passed"));
}
