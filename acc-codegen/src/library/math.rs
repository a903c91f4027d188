//! Builds the math routines from the source of the `libm` crate.

use std::fs;
use std::path::{Path, PathBuf};

use super::routines::{PREFIX, is_in_libm};
use crate::ir::{linkage, symbols};
use crate::llvm::{AttributeLoc, Builder, Context, Linkage, Module, Opcode, TypeKind};
use crate::rustc::{Invocation, files, succeeded};

const SUPPORT: &str = include_str!("support.rs");

/// The functions of `libm` that a GPU has an instruction for. LLVM's intrinsics have the same names.
const NATIVE: [&str; 8] = ["sqrt", "fma", "fabs", "floor", "ceil", "trunc", "rint", "copysign"];

pub fn build(rustc: &Invocation, context: &Context, work: &Path) -> Result<Vec<u8>, String> {
    let source = libm_source(rustc).ok_or("the source of the `libm` crate, which acc depends on, was not found")?;
    let module = compile(rustc, work, context, "libm", &source)?;
    let mut roots = Vec::new();
    for function in module.functions().into_iter().filter(|function| !function.is_declaration()) {
        let path = symbols::path(function);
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
    let support = work.join("support.rs");
    fs::write(&support, SUPPORT).map_err(|error| error.to_string())?;
    module.link(compile(rustc, work, context, "support", &support)?)?;
    for function in module.functions() {
        if let Some(name) = symbols::path(function).strip_prefix("support::").filter(|name| !name.contains("::")) {
            function.set_name(&format!("{PREFIX}{name}"));
        }
        roots.extend(Some(function.name()).filter(|name| name.starts_with(PREFIX)));
    }
    linkage::internalize(&module, &roots)?;
    linkage::strip_host_attributes(&module);
    drop_host_checks(&module);
    module.run("default<O3>")?;
    Ok(linkage::export(&module))
}

/// Removes what only matters on the host: panics that no argument reaches, and reads that raise float exceptions.
fn drop_host_checks(module: &Module) {
    for function in module.functions() {
        if function.is_declaration()
            && !function.is_intrinsic()
            && function.has_attribute(AttributeLoc::Function, "noreturn")
        {
            Builder::at_end(function.append_block()).unreachable();
            function.set_linkage(Linkage::INTERNAL).remove_attribute(AttributeLoc::Function, "noinline");
            function.add_attribute(AttributeLoc::Function, "alwaysinline");
        }
        for load in function.instructions().into_iter().filter(|instruction| instruction.is(Opcode::LOAD)) {
            load.set_volatile(false);
        }
    }
}

/// At level 1 rustc inlines nothing itself, so that [`NATIVE`] finds every call.
fn compile<'c>(
    rustc: &Invocation,
    work: &Path,
    context: &'c Context,
    name: &str,
    source: &Path,
) -> Result<Module<'c>, String> {
    let output = work.join(name).with_extension("bc");
    let mut command = rustc.bitcode_command(&output);
    command.args(["--crate-type=lib", "--edition=2021", "-Copt-level=1", "-Cpanic=abort", "--crate-name", name]);
    let run = command.args(rustc.platform()).arg(source).output();
    let bitcode = run.and_then(|run| succeeded("rustc", &run)).and_then(|()| fs::read(output));
    context.parse(&bitcode.map_err(|error| format!("{} could not be compiled: {error}", source.display()))?)
}

/// Cargo has compiled `libm` for this crate, and its list of dependencies says where the source is.
fn libm_source(rustc: &Invocation) -> Option<PathBuf> {
    let from_list = |list: PathBuf| {
        let text = fs::read_to_string(list).ok()?.replace("\\ ", "\0");
        let first = text.split_once(": ")?.1.split_whitespace().next()?;
        Some(PathBuf::from(first.replace('\0', " ")))
    };
    let compiled = rustc.search_folders().flat_map(|folder| files(folder, "libm-", ".d")).filter_map(from_list);
    // A build cache may not have restored the list. Registries and `cargo vendor` keep crates side by side.
    let beside = Path::new(env!("CARGO_MANIFEST_DIR")).parent().into_iter().flat_map(|all| files(all, "libm", ""));
    let sources = compiled.chain(beside.map(|package| package.join("src/lib.rs")));
    // `support` came with the version that this crate asks for.
    sources.filter(|source| source.with_file_name("math/support").is_dir()).max()
}
