//! What a rebuild takes from the last one.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::Command;

use crate::common::{command, files, succeed};
use crate::user::Crate;

/// With an argument, the second kernel panics.
const SOURCE: &str = r#"const OFFSET: u32 = 10;
static TABLE: [u32; 3] = [1, 2, 3];
fn term(i: u32) -> u32 { i * i }
#[acc::offload]
fn first(a: &mut [u32]) {
    #[acc::parallel]
    for i in 0..3 { a[i] = term(i as u32) + OFFSET + TABLE[i]; }
}
#[acc::offload]
fn second(a: &mut [u32], limit: usize) {
    #[acc::parallel]
    for i in 0..3 {
        assert!(i < limit, "too far");
        a[i] *= 2;
    }
}
fn main() {
    let mut a = [0; 3];
    first(&mut a);
    second(&mut a, 4 - std::env::args().count());
    println!("{a:?}");
}
"#;

struct Project {
    user: Crate,
    is_incremental: bool,
    kept: PathBuf,
}

impl Project {
    fn new(name: &'static str, is_incremental: bool) -> Project {
        let user = Crate::new(name, "");
        let project = Project { kept: user.folder.join("acc").join(name), user, is_incremental };
        let _ = fs::remove_dir_all(&project.kept);
        let _ = fs::remove_dir_all(project.incremental());
        project
    }

    fn incremental(&self) -> PathBuf {
        self.user.folder.join("incremental")
    }

    fn rustc(&self) -> Command {
        let incremental = format!("-Cincremental={}", self.incremental().display());
        self.user.rustc(&[if self.is_incremental { &incremental } else { "-O" }])
    }

    /// Each entry, with a number that changes when it is written again.
    fn entries(&self) -> BTreeSet<(PathBuf, u64)> {
        let entries = fs::read_dir(self.kept.join(".cache")).into_iter().flatten().map(Result::unwrap);
        entries.map(|entry| (entry.path(), entry.metadata().unwrap().ino())).collect()
    }

    /// Returns how many kernels were compiled.
    fn build(&self, source: &str) -> usize {
        self.user.edit(source);
        self.count(&mut self.rustc())
    }

    fn count(&self, rustc: &mut Command) -> usize {
        let before = self.entries();
        succeed(rustc);
        self.entries().difference(&before).count()
    }

    fn errors(&self, source: &str) -> String {
        self.user.edit(source);
        let output = self.rustc().output().unwrap();
        assert!(!output.status.success());
        String::from_utf8(output.stderr).unwrap()
    }

    fn output(&self) -> String {
        succeed(&mut command(self.user.program(), "nvidia")).0.trim_end().into()
    }

    fn panic(&self) -> String {
        String::from_utf8(command(self.user.program(), "nvidia").arg("fail").output().unwrap().stderr).unwrap()
    }

    fn kept_files(&self) -> BTreeSet<(PathBuf, String)> {
        let kept = ["ptx", "ll"].into_iter().flat_map(|extension| files(&self.kept, extension));
        kept.map(|file| (file.clone(), fs::read_to_string(file).unwrap())).collect()
    }
}

#[test]
fn an_edit_renews_the_kernels_that_reach_it_and_no_other() {
    for project in [Project::new("renewed", true), Project::new("renewed_whole", false)] {
        let mut source = SOURCE.to_owned();
        for (old, new, compiled, expected) in [
            ("", "", 2, "[22, 26, 34]"),
            ("", "", 0, "[22, 26, 34]"),
            ("i * i", "i * i * i", 1, "[22, 26, 42]"),
            ("= 10", "= 20", 1, "[42, 46, 62]"),
            ("[1, 2, 3]", "[1, 2, 4]", 1, "[42, 46, 64]"),
            ("*= 2", "*= 3", 1, "[63, 69, 96]"),
            ("println!(\"{a:?}\")", "println!(\"{:?}\", a.map(|x| [x, 1][a.len() % 3]))", 0, "[63, 69, 96]"),
        ] {
            source = source.replacen(old, new, 1);
            assert_eq!((project.build(&source), project.output().as_str()), (compiled, expected), "{new}");
        }
    }
}

#[test]
fn a_kernel_that_moves_is_not_compiled_again_and_has_its_new_lines() {
    for project in [Project::new("moved", true), Project::new("moved_whole", false)] {
        project.build(SOURCE);
        assert!(project.panic().contains(".rs:13:9"), "{}", project.panic());
        let moved = "\n".repeat(100) + &SOURCE.replace("assert!", "\n assert!");
        assert_eq!(project.build(&moved), 0);
        assert!(project.panic().contains(".rs:114:2"), "{}", project.panic());

        let from_cache = project.kept_files();
        fs::remove_dir_all(&project.kept).unwrap();
        assert_eq!((project.build(&moved), from_cache.len()), (2, 4));
        assert!(project.kept_files() == from_cache);
    }
}

#[test]
fn a_line_that_a_kernel_reads_renews_it() {
    let project = Project::new("lines", true);
    let source = SOURCE.replace("fn term", "#[track_caller] fn term");
    let source = source.replace("i * i", "std::panic::Location::caller().line() + 0 * i");
    assert_eq!((project.build(&source), project.output().as_str()), (2, "[36, 38, 40]"));
    assert_eq!((project.build(&format!("\n{source}")), project.output().as_str()), (1, "[38, 40, 42]"));
}

#[test]
fn another_architecture_has_entries_of_its_own() {
    let project = Project::new("retargeted", true);
    project.build(SOURCE);
    assert_eq!(project.count(project.rustc().env("ACC_GPU_ARCH", "sm_90")), 2);
    assert!(project.user.kernels().iter().all(|ptx| ptx.contains(".target sm_90")));
    assert_eq!(project.build(SOURCE), 0);
    assert!(project.user.kernels().iter().all(|ptx| ptx.contains(".target sm_70")));
}

#[test]
fn a_damaged_entry_is_made_again() {
    let project = Project::new("damaged", true);
    project.build(SOURCE);
    let intact = project.kept_files();
    let damages: [fn(&mut [Vec<u8>; 2]); 3] = [
        |[first, second]| (first[500], second[0]) = (first[500] ^ 1, second[0] ^ 1),
        |[first, second]| (*first, *second) = (Vec::new(), second[..second.len() / 2].to_vec()),
        |entries| entries.reverse(),
    ];
    for damage in damages {
        let paths: Vec<_> = project.entries().into_iter().map(|(path, _)| path).collect();
        let mut contents = [0, 1].map(|index| fs::read(&paths[index]).unwrap());
        damage(&mut contents);
        paths.iter().zip(contents).for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
        assert_eq!((project.build(SOURCE), project.output().as_str()), (2, "[22, 26, 34]"));
        assert!(project.kept_files() == intact);
    }
}

#[test]
fn a_damaged_library_or_incremental_folder_is_made_again() {
    let project = Project::new("ruined", true);
    project.build(SOURCE);
    let library = fs::read_dir(project.kept.with_file_name(".library")).unwrap().map(|entry| entry.unwrap().path());
    let folders = fs::read_dir(project.incremental()).unwrap().map(|entry| entry.unwrap().path());
    let ours = folders.filter(|folder| folder.file_name().unwrap().to_str().unwrap().starts_with("acc-"));
    for file in ours.flat_map(|folder| files(&folder, "bin")).chain(library) {
        let bytes = fs::read(&file).unwrap();
        fs::write(file, &bytes[..bytes.len() / 2]).unwrap();
    }
    assert_eq!((project.build(&SOURCE.replace("*= 2", "*= 3")), project.output().as_str()), (1, "[33, 39, 51]"));
}

#[test]
fn the_entries_that_were_used_longest_ago_are_evicted() {
    let project = Project::new("evicted", true);
    project.build(SOURCE);
    for number in 0..100 {
        fs::write(project.kept.join(format!(".cache/{number:032x}")), "stale").unwrap();
    }
    assert_eq!([project.build(SOURCE), project.build(SOURCE)], [0, 0]);
    assert_eq!(project.entries().len(), 2 * 2 + 16);
}

#[test]
fn builds_at_the_same_time_share_the_cache() {
    let project = Project::new("shared", false);
    project.user.edit(SOURCE);
    let start = |number| project.rustc().arg(format!("-Cextra-filename=-{number}")).spawn().unwrap();
    for (number, mut build) in [0, 1, 2].map(start).into_iter().enumerate() {
        assert!(build.wait().unwrap().success());
        let program = format!("{}-{number}", project.user.program().display());
        assert_eq!(succeed(&mut command(program, "nvidia")).0, "[22, 26, 34]\n");
    }
    assert_eq!(project.build(SOURCE), 0);
}

#[test]
fn errors_are_the_same_in_an_incremental_build_and_come_each_time() {
    let mut project = Project::new("refused_again", true);
    project.build(SOURCE);
    let source = SOURCE.replace("i * i", "std::env::var(\"N\").map_or(i, |_| 0)");
    let errors = project.errors(&source);
    assert!(errors.contains("`refused_again::term`, called at"), "{errors}");
    assert_eq!(project.errors(&source), errors);
    project.is_incremental = false;
    assert_eq!(project.errors(&source), errors);
}

#[test]
fn a_type_that_gains_a_pointer_is_refused_although_the_code_is_the_same() {
    let project = Project::new("retyped", true);
    project.build(SOURCE);
    let source = r#"
        #[derive(Clone, Copy)]
        pub struct Cell { value: u64, _other: std::num::NonZeroUsize }
        #[acc::offload]
        pub fn clear(cells: &mut [Cell]) {
            #[acc::parallel]
            for i in 0..cells.len() { cells[i].value = 0; }
        }
        fn main() { clear(&mut []) }"#;
    assert_eq!([project.build(source), project.build(source)], [1, 0]);
    let errors = project.errors(&source.replace("std::num::NonZeroUsize", "&'static u8"));
    assert!(errors.contains("holds a pointer or reference in `_other`"), "{errors}");
}
