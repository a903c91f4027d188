//! Builds the non-generic functions of `core` from the sysroot's bitcode.

use std::path::Path;
use std::process::Command;
use std::{fs, io};

use crate::ir::{linkage, symbols};
use crate::llvm::{self, Context};
use crate::messages;
use crate::rustc::{Invocation, files, succeeded};

pub fn build(rustc: &Invocation, context: &Context) -> Result<Vec<u8>, String> {
    let archive = core_archive(rustc).map_err(|error| format!("the sysroot's `core` could not be read: {error}"))?;
    let bitcode = members(&archive).find_map(|object| llvm::section(object, ".llvmbc"));
    let module = context.parse(&bitcode.ok_or("the sysroot's `core` has no bitcode")?)?;
    module.strip_debug_information();
    messages::declare_sinks(&module);
    for function in module.functions() {
        if !function.is_declaration() && symbols::path(function).contains("core::fmt::") {
            linkage::delete_body(&module, function);
        }
    }
    linkage::strip_host_attributes(&module);
    module.run("function(lower-invoke,unreachableblockelim),globaldce")?;
    Ok(linkage::export(&module))
}

fn core_archive(rustc: &Invocation) -> io::Result<Vec<u8>> {
    let output = Command::new(&rustc.program).arg("--print=target-libdir").args(rustc.platform()).output()?;
    succeeded("rustc", &output)?;
    let folder = String::from_utf8_lossy(&output.stdout);
    let mut archives = files(Path::new(folder.trim_end()), "libcore-", ".rlib");
    fs::read(archives.pop().ok_or(io::ErrorKind::NotFound)?)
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
