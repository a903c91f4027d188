//! rustc's command line: what it builds, and how to build the kernel crate from it.

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::{env, fs, io};

/// Options that take a value, which may be the next argument.
const WITH_VALUE: &str = "-C -Z -L -l -o -A -W -D -F --allow --warn --force-warn --deny --forbid --cap-lints --cfg \
    --check-cfg --codegen --color --crate-name --crate-type --diagnostic-width --edition --emit --env-set \
    --error-format --explain --extern --json --out-dir --print --remap-path-prefix --remap-path-scope --sysroot --target";

/// What the kernel crate is built without: outputs, and whatever optimises or instruments for the host.
const DROPPED: &str = "-o -g -O --out-dir --emit --json --error-format --color --cap-lints --print \
    -Copt-level -Cincremental -Ccodegen-units -Cdebuginfo -Csplit-debuginfo -Cstrip -Clto -Clinker-plugin-lto \
    -Cembed-bitcode -Clink-dead-code -Cpasses -Csave-temps -Cinstrument-coverage -Cprofile-generate -Cprofile-use \
    -Csymbol-mangling-version -Cunsafe-allow-abi-mismatch -Zsanitizer -Zinstrument-mcount -Zshare-generics -Zcodegen-backend";

/// One option as its name and value, such as `-Copt-level` and `3`. The source file has an empty name.
type Flag = (String, Option<String>);

/// A run of rustc that builds code.
#[derive(Clone)]
pub struct Invocation {
    pub program: PathBuf,
    /// As given, with `@file` arguments read.
    pub arguments: Vec<String>,
    flags: Vec<Flag>,
}

impl Invocation {
    /// This process, unless it is rustdoc, clippy or an editor's macro server, or only checks the crate.
    pub fn current() -> Option<Invocation> {
        let program = env::current_exe().ok()?;
        let name = program.file_stem()?.to_str()?;
        if name != "rustc" && !name.starts_with("rustc-") {
            return None;
        }
        let arguments = env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
        Some(Invocation::new(program, arguments.flat_map(read_argument_file).collect())).filter(Self::builds_code)
    }

    pub fn new(program: PathBuf, arguments: Vec<String>) -> Invocation {
        Invocation { program, flags: parse(&arguments), arguments }
    }

    fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        self.flags.iter().filter(move |flag| flag.0 == name).map(|flag| flag.1.as_deref().unwrap_or(""))
    }

    fn value(&self, name: &str) -> Option<&str> {
        self.values(name).last()
    }

    fn builds_code(&self) -> bool {
        let mut outputs = self.values("--emit").flat_map(|list| list.split(',')).peekable();
        let code = |output: &str| !["metadata", "dep-info", "mir"].iter().any(|kind| output.starts_with(kind));
        (outputs.peek().is_none() || outputs.any(code)) && self.value("-Zunpretty").is_none()
    }

    /// Whether no Rust crate can depend on this one. Without `--crate-type` an attribute decides.
    pub fn is_final(&self) -> bool {
        let mut kinds = self.values("--crate-type").flat_map(|list| list.split(',')).peekable();
        self.value("--test").is_some()
            || kinds.peek().is_some() && kinds.all(|kind| ["bin", "cdylib", "staticlib"].contains(&kind))
    }

    /// Why the crate cannot be compiled for the GPU, if its command line says so.
    pub fn obstacle(&self) -> Option<&'static str> {
        const WIDE: [&str; 5] = ["x86_64", "aarch64-", "powerpc64le", "riscv64", "loongarch64"];
        let target = self.value("--target").map_or(format!("{}-", env::consts::ARCH), str::to_owned);
        if self.value("") == Some("-") {
            Some("rustc reads this crate from standard input, so it cannot be compiled a second time")
        } else if !WIDE.iter().any(|arch| target.starts_with(arch)) || target.ends_with("32") {
            Some("the target's pointers are not 64-bit little-endian ones, as a GPU's are")
        } else {
            None
        }
    }

    pub fn crate_name(&self) -> String {
        let stem = || Some(Path::new(self.value("")?).file_stem()?.to_string_lossy().replace('-', "_"));
        self.value("--crate-name").map(str::to_owned).or_else(stem).unwrap_or_default()
    }

    /// Differs among the crates of one name that can be linked together.
    pub fn identity(&self) -> String {
        format!("{:?} {}", self.values("-Cmetadata").collect::<Vec<_>>(), self.is_final())
    }

    /// `target/<profile>/acc`, or `acc` beside the output of a build without cargo.
    pub fn shared_folder(&self) -> PathBuf {
        let beside_output = || self.value("-o").and_then(|file| Path::new(file).parent());
        let output = self.value("--out-dir").map(Path::new).or_else(beside_output).unwrap_or(Path::new(""));
        let profile = output.ancestors().take(5).find(|folder| folder.join(".cargo-lock").exists());
        profile.unwrap_or(output).join("acc")
    }

    /// A package's library, program and tests can share a name, so all but a program get a subfolder.
    pub fn kept_folder(&self) -> PathBuf {
        let folder = self.shared_folder().join(self.crate_name());
        match self.value("--test").map(|_| "test").or(self.value("--crate-type")) {
            None | Some("bin") => folder,
            Some(kind) => folder.join(kind),
        }
    }

    /// Where rustc keeps what the next build can use, if this one is incremental.
    pub fn incremental_folder(&self) -> Option<&Path> {
        self.value("-Cincremental").map(Path::new)
    }

    /// The folders that hold the compiled dependencies.
    pub fn search_folders(&self) -> impl Iterator<Item = &Path> {
        self.values("-L").filter_map(|value| value.strip_prefix("dependency=")).map(Path::new)
    }

    /// The options that select the standard library.
    pub fn platform(&self) -> Vec<String> {
        let option = |name| self.value(name).map(|value| format!("{name}={value}"));
        ["--target", "--sysroot"].into_iter().filter_map(option).collect()
    }

    /// rustc, set to write unoptimised bitcode. With v0 names a symbol spells its generic arguments.
    pub fn bitcode_command(&self, output: &Path) -> Command {
        let mut command = Command::new(&self.program);
        command
            .args(["--emit=llvm-bc", "-Cno-prepopulate-passes", "-Ccodegen-units=1", "-Csymbol-mangling-version=v0"])
            .args(["--cap-lints=allow", "-o"])
            .arg(output)
            .env_remove("CARGO_MAKEFLAGS")
            .stdin(Stdio::null());
        command
    }

    /// The command that builds the kernel crate. It sees the same `cfg` and gets the same `TypeId`s.
    ///
    /// Debug information describes the types of the data, and gives an error its chain of calls.
    pub fn kernel_crate(&self, output: &Path, has_debug_information: bool, incremental: Option<&Path>) -> Command {
        let mut command = self.bitcode_command(output);
        command.args(self.kernel_arguments()).args(has_debug_information.then_some("-Cdebuginfo=2"));
        command.args(incremental.map(|folder| format!("-Cincremental={}", folder.display())));
        command
    }

    fn kernel_arguments(&self) -> Vec<String> {
        // Below level 2 rustc would call a dependency's instances of generic functions, which have no bitcode.
        let mut arguments = vec!["-Copt-level=3".to_owned()];
        if self.value("-O").is_none() && self.value("-Copt-level").is_none_or(|level| level == "0") {
            // What level 0 implies. An explicit flag comes later and wins.
            arguments.push("-Cdebug-assertions=on".into());
        }
        let sanitizer = self.value("-Zsanitizer").map(|_| "sanitizer");
        let mismatches: Vec<_> = self.values("-Cunsafe-allow-abi-mismatch").chain(sanitizer).collect();
        if !mismatches.is_empty() {
            arguments.push(format!("-Cunsafe-allow-abi-mismatch={}", mismatches.join(",")));
        }
        for (name, value) in &self.flags {
            match value {
                _ if DROPPED.split_whitespace().any(|dropped| dropped == name) => {}
                _ if name.starts_with("-Zsanitizer") => {}
                None => arguments.push(name.clone()),
                Some(value) if name.is_empty() => arguments.push(value.clone()),
                Some(value) if name.len() == 2 => arguments.extend([name.clone(), value.clone()]),
                Some(value) => arguments.push(format!("{name}={value}")),
            }
        }
        arguments
    }
}

/// Turns a failed process into an error that holds the start of what it said.
pub fn succeeded(what: &str, output: &Output) -> io::Result<()> {
    if output.status.success() {
        return Ok(());
    }
    let said: String = String::from_utf8_lossy(&output.stderr).chars().take(4000).collect();
    Err(io::Error::other(format!("{what} ended with {}\n{said}", output.status)))
}

/// The files of a folder whose names start and end so.
pub fn files(folder: &Path, prefix: &str, suffix: &str) -> Vec<PathBuf> {
    let matches = |name: &str| name.starts_with(prefix) && name.ends_with(suffix);
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter(|entry| entry.file_name().to_str().is_some_and(matches)).map(|entry| entry.path()).collect()
}

fn read_argument_file(argument: String) -> Vec<String> {
    match argument.strip_prefix('@').and_then(|path| fs::read_to_string(path).ok()) {
        Some(text) => text.lines().map(str::to_owned).collect(),
        None => vec![argument],
    }
}

fn parse(arguments: &[String]) -> Vec<Flag> {
    let takes_value = |name: &str| WITH_VALUE.split_whitespace().any(|option| option == name);
    let mut arguments = arguments.iter().map(String::as_str);
    let mut flags = Vec::new();
    while let Some(argument) = arguments.next() {
        let (name, value) = match argument.split_at_checked(2) {
            _ if takes_value(argument) => (argument, arguments.next()),
            Some(("--", _)) => split_value(argument),
            Some((short, rest)) if takes_value(short) => (short, Some(rest)),
            _ if argument.starts_with('-') && argument != "-" => (argument, None),
            _ => ("", Some(argument)),
        };
        flags.push(match (name, value) {
            ("-C" | "--codegen" | "-Z", Some(setting)) => {
                let (key, value) = split_value(setting);
                let group = if name == "-Z" { "-Z" } else { "-C" };
                (format!("{group}{}", key.replace('_', "-")), value.map(str::to_owned))
            }
            _ => (name.to_owned(), value.map(str::to_owned)),
        });
    }
    flags
}

fn split_value(text: &str) -> (&str, Option<&str>) {
    text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rustc(line: &str) -> Invocation {
        Invocation::new("rustc".into(), line.split(' ').map(|argument| argument.replace('~', " ")).collect())
    }

    #[test]
    fn only_a_build_of_code_runs_the_pass() {
        assert!(rustc("a.rs").builds_code());
        assert!(rustc("a.rs --emit=dep-info,metadata,link").builds_code());
        assert!(!rustc("a.rs --emit dep-info,metadata").builds_code());
        assert!(!rustc("a.rs -Z unpretty=expanded").builds_code());
    }

    #[test]
    fn the_kernel_crate_keeps_what_decides_types_and_drops_the_rest() {
        let line = "--crate-name a my~src/a.rs --emit=link -C opt-level=s -Clto=fat --codegen metadata=1f \
                    --cfg feature=\"x\" -L dependency=my~deps --out-dir out -C incremental=i -Zsanitizer=address --test";
        let expected = [
            "-Copt-level=3",
            "-Cunsafe-allow-abi-mismatch=sanitizer",
            "--crate-name=a",
            "my src/a.rs",
            "-Cmetadata=1f",
            "--cfg=feature=\"x\"",
            "-L",
            "dependency=my deps",
            "--test",
        ];
        assert_eq!(rustc(line).kernel_arguments(), expected);
    }

    #[test]
    fn an_unoptimised_build_keeps_its_debug_assertions() {
        let has_them = |line| rustc(line).kernel_arguments().contains(&"-Cdebug-assertions=on".to_owned());
        assert!(has_them("a.rs") && has_them("a.rs -Copt-level=0"));
        assert!(!has_them("a.rs -O") && !has_them("a.rs -C opt_level=1"));
    }

    #[test]
    fn standard_input_and_narrow_targets_are_obstacles() {
        assert!(rustc("- --target aarch64-unknown-linux-gnu").obstacle().is_some());
        assert!(rustc("a.rs --target i686-unknown-linux-gnu").obstacle().is_some());
        assert!(rustc("a.rs --target x86_64-unknown-linux-gnux32").obstacle().is_some());
        assert!(rustc("a.rs --target aarch64-unknown-linux-gnu").obstacle().is_none());
    }

    #[test]
    fn only_a_crate_without_dependents_is_final() {
        assert!(rustc("a.rs --crate-type bin").is_final() && rustc("a.rs --test").is_final());
        assert!(!rustc("a.rs --crate-type cdylib --crate-type rlib").is_final() && !rustc("a.rs").is_final());
    }

    #[test]
    fn crates_of_one_name_keep_their_ptx_apart() {
        assert_eq!(rustc("my-app.rs --out-dir out").kept_folder(), Path::new("out/acc/my_app"));
        assert_eq!(rustc("a.rs --crate-type lib -o out/a").kept_folder(), Path::new("out/acc/a/lib"));
        assert_eq!(rustc("a.rs --test").kept_folder(), Path::new("acc/a/test"));
    }
}
