//! The device library: the non-generic functions of `core`, and the math that a GPU has no instruction for.
//!
//! Each part is built when a crate first needs it, and cached in `target/<profile>/acc/.library`.

mod core;
mod math;
mod routines;
#[cfg(test)]
#[allow(unused_attributes)]
mod support;

use std::io;
use std::path::Path;
use std::sync::OnceLock;

pub use self::routines::{PREFIX, is_in_libm, provides};
use crate::cache::{self, Cache};
use crate::llvm::{Context, Digest, Processor};
use crate::rustc::Invocation;

/// What decides the library, beside the compiler and the targets.
const RECIPE: [&str; 5] = [
    env!("CARGO_PKG_VERSION"),
    include_str!("core.rs"),
    include_str!("math.rs"),
    include_str!("routines.rs"),
    include_str!("support.rs"),
];

/// Two parts and their locks, for each of eight compilers or targets.
const MAX_FILES: usize = 32;

type Part = OnceLock<Result<Vec<u8>, String>>;

pub struct Library<'a> {
    rustc: &'a Invocation,
    /// A folder for this process alone.
    work: &'a Path,
    processor: Processor,
    core: Part,
    math: Part,
}

impl<'a> Library<'a> {
    pub fn new(rustc: &'a Invocation, work: &'a Path, processor: Processor) -> Library<'a> {
        Library { rustc, work, processor, core: Part::new(), math: Part::new() }
    }

    /// The bitcode of `core`, less its formatting.
    pub fn core(&self) -> Result<&[u8], String> {
        let build = || self.cached("core", |context| core::build(self.rustc, context));
        self.core.get_or_init(build).as_deref().map_err(String::clone)
    }

    /// Optimised bitcode that defines each routine, with [`PREFIX`] before its name.
    pub fn math(&self) -> Result<&[u8], String> {
        let build = || self.cached("math", |context| math::build(self.rustc, context, self.work));
        self.math.get_or_init(build).as_deref().map_err(String::clone)
    }

    fn cached(&self, name: &str, build: impl Fn(&Context) -> Result<Vec<u8>, String>) -> Result<Vec<u8>, String> {
        let describe = |error: io::Error| format!("the device library could not be cached: {error}");
        let cache = Cache::new(self.rustc.shared_folder().join(".library"), self.work);
        let compiler = cache::fingerprint(&self.rustc.program).map_err(describe)?;
        let settings = format!("{name} {compiler} {:?} {:?}", self.rustc.platform(), self.processor);
        let key = Digest::of(&[&[settings.as_bytes()][..], &RECIPE.map(str::as_bytes)].concat());
        if let Some(bitcode) = cache.get(key) {
            return Ok(bitcode);
        }
        // Crates that are compiled side by side wait for the one that builds it.
        let _lock = cache.lock(key).map_err(describe)?;
        if let Some(bitcode) = cache.get(key) {
            return Ok(bitcode);
        }
        let bitcode = build(&Context::new(&self.processor))?;
        cache.put(key, &bitcode).map_err(describe)?;
        cache.evict(MAX_FILES);
        Ok(bitcode)
    }
}
