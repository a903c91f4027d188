//! Builds the parts of the device library from the sysroot's bitcode and the `libm` crate's source.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fs, io};

use super::calls::{PREFIX, is_in_libm};
use crate::arch::Arch;
use crate::driver::{Job, succeeded};
use crate::llvm::{self, Builder, Context, Linkage, Module, Opcode, Place, TypeKind};
use crate::{names, prepare, reports};

pub const SUPPORT: &str = include_str!("support.rs");

/// The functions of `libm` that a GPU has an instruction for. LLVM's intrinsics have the same names.
const NATIVE: [&str; 8] = ["sqrt", "fma", "fabs", "floor", "ceil", "trunc", "rint", "copysign"];

pub fn core(job: &Job) -> Result<Vec<u8>, String> {
    let archive = core_archive(job).map_err(|error| format!("the sysroot's `core` could not be read: {error}"))?;
    let bitcode = members(&archive).find_map(|object| llvm::section(object, ".llvmbc"));
    let context = Arch::OLDEST.context();
    let module = context.parse(&bitcode.ok_or("the sysroot's `core` has no bitcode")?)?;
    module.strip_debug_information();
    reports::cut_at_sinks(&module);
    for function in module.functions() {
        if !function.is_declaration() && names::path(function).contains("core::fmt::") {
            prepare::forget_body(&module, function);
        }
    }
    prepare::leave_host(&module);
    module.run("function(lower-invoke,unreachableblockelim),globaldce")?;
    Ok(export(&module))
}

/// The module's bitcode, set so that a definition is linked only where it is used.
fn export(module: &Module) -> Vec<u8> {
    for global in [module.functions(), module.variables()].concat() {
        if !global.is_declaration() && global.linkage() == Linkage::EXTERNAL {
            global.set_linkage(Linkage::LINK_ONCE);
        }
    }
    module.bitcode()
}

fn core_archive(job: &Job) -> io::Result<Vec<u8>> {
    let output = Command::new(&job.rustc.program).arg("--print=target-libdir").args(job.rustc.platform()).output()?;
    succeeded("rustc", &output)?;
    let folder = String::from_utf8_lossy(&output.stdout);
    let mut archives = files(Path::new(folder.trim_end()), "libcore-", ".rlib");
    fs::read(archives.pop().ok_or(io::ErrorKind::NotFound)?)
}

fn files(folder: &Path, prefix: &str, suffix: &str) -> Vec<PathBuf> {
    let matches = |name: &str| name.starts_with(prefix) && name.ends_with(suffix);
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter(|entry| entry.file_name().to_str().is_some_and(matches)).map(|entry| entry.path()).collect()
}

/// The files in an `ar` archive. Each has a header of 60 bytes with its size, and is padded to an even one.
fn members(archive: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = archive.strip_prefix(b"!<arch>\n").unwrap_or_default();
    std::iter::from_fn(move || {
        let size: usize = str::from_utf8(&rest.split_off(..60)?[48..58]).ok()?.trim().parse().ok()?;
        let member = rest.split_off(..size)?;
        rest = rest.get(size % 2..).unwrap_or_default();
        Some(member)
    })
}

pub fn math(job: &Job) -> Result<Vec<u8>, String> {
    let context = Arch::OLDEST.context();
    let source = libm_source(job).ok_or("the source of the `libm` crate, which acc depends on, was not found")?;
    let module = compile(job, &context, "libm", &source)?;
    let mut roots = Vec::new();
    for function in module.functions().into_iter().filter(|function| !function.is_declaration()) {
        let path = names::path(function);
        let Some((_, name)) = path.strip_prefix("libm::math::").and_then(|path| path.split_once("::")) else {
            continue;
        };
        let is = |double: &str| name == double || name.strip_suffix('f') == Some(double);
        if let Some(intrinsic) = NATIVE.into_iter().find(|native| is(native)) {
            let bits = if function.value_type().result().kind() == TypeKind::Float { 32 } else { 64 };
            function.replace_uses(module.declare(&format!("llvm.{intrinsic}.f{bits}"), function.value_type()));
        } else if is_in_libm(name) {
            function.set_name(&format!("{PREFIX}{name}"));
        }
    }
    let support = job.work.join("support.rs");
    fs::write(&support, SUPPORT).map_err(|error| error.to_string())?;
    module.link(compile(job, &context, "support", &support)?)?;
    for function in module.functions() {
        if let Some(name) = names::path(function).strip_prefix("support::").filter(|name| !name.contains("::")) {
            function.set_name(&format!("{PREFIX}{name}"));
        }
        roots.extend(Some(function.name()).filter(|name| name.starts_with(PREFIX)));
    }
    prepare::keep_only(&module, &roots)?;
    prepare::leave_host(&module);
    trust(&module);
    module.run("default<O3>")?;
    Ok(export(&module))
}

/// Removes what only matters on the host: panics that no argument reaches, and reads that raise float exceptions.
fn trust(module: &Module) {
    for function in module.functions() {
        if function.is_declaration() && !function.is_intrinsic() && function.has_attribute(Place::Function, "noreturn")
        {
            Builder::at_end(function.append_block()).unreachable();
            function.set_linkage(Linkage::INTERNAL).remove_attribute(Place::Function, "noinline");
            function.add_attribute(Place::Function, "alwaysinline");
        }
        for load in function.instructions().into_iter().filter(|instruction| instruction.is(Opcode::LOAD)) {
            load.set_volatile(false);
        }
    }
}

/// At level 1 rustc inlines nothing itself, so that [`NATIVE`] finds every call.
fn compile<'c>(job: &Job, context: &'c Context, name: &str, source: &Path) -> Result<Module<'c>, String> {
    let output = job.work.join(name).with_extension("bc");
    let mut command = job.rustc.bitcode_command(&output);
    command.args(["--crate-type=lib", "--edition=2021", "-Copt-level=1", "-Cpanic=abort", "--crate-name", name]);
    let run = command.args(job.rustc.platform()).arg(source).output();
    let bitcode = run.and_then(|run| succeeded("rustc", &run)).and_then(|()| fs::read(output));
    context.parse(&bitcode.map_err(|error| format!("{} could not be compiled: {error}", source.display()))?)
}

/// Cargo has compiled `libm` for this crate, and its list of dependencies says where the source is.
fn libm_source(job: &Job) -> Option<PathBuf> {
    let from_list = |list: PathBuf| {
        let text = fs::read_to_string(list).ok()?.replace("\\ ", "\0");
        let first = text.split_once(": ")?.1.split_whitespace().next()?;
        Some(PathBuf::from(first.replace('\0', " ")))
    };
    let compiled = job.rustc.search_folders().flat_map(|folder| files(folder, "libm-", ".d")).filter_map(from_list);
    // A build cache may not have restored the list. Registries and `cargo vendor` keep crates side by side.
    let beside = Path::new(env!("CARGO_MANIFEST_DIR")).parent().into_iter().flat_map(|all| files(all, "libm", ""));
    let sources = compiled.chain(beside.map(|package| package.join("src/lib.rs")));
    // `support` came with the version that this crate asks for.
    sources.filter(|source| source.with_file_name("math/support").is_dir()).max()
}
