//! The device library: the non-generic functions of `core`, and the math that NVPTX has no instruction for.
//!
//! Each part is built when a crate first needs it, and cached in `target/<profile>/acc/.library`.

mod build;
mod calls;
#[cfg(test)]
#[allow(unused_attributes)]
mod support;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::OnceLock;
use std::{fs, io};

pub use self::calls::{link_math, provides};
use crate::driver::Job;

type Part = OnceLock<Result<Vec<u8>, String>>;

pub struct Library<'a> {
    job: &'a Job,
    core: Part,
    math: Part,
}

impl<'a> Library<'a> {
    pub fn new(job: &'a Job) -> Library<'a> {
        Library { job, core: Part::new(), math: Part::new() }
    }

    /// The bitcode of `core`, less its formatting.
    pub fn core(&self) -> Result<&[u8], String> {
        self.core.get_or_init(|| self.cached("core", build::core)).as_deref().map_err(String::clone)
    }

    /// Optimised bitcode that defines `acc.math.NAME` for each function that `calls` uses.
    fn math(&self) -> Result<&[u8], String> {
        self.math.get_or_init(|| self.cached("math", build::math)).as_deref().map_err(String::clone)
    }

    fn cached(&self, name: &str, build: fn(&Job) -> Result<Vec<u8>, String>) -> Result<Vec<u8>, String> {
        let describe = |error: io::Error| format!("the device library could not be cached: {error}");
        let folder = self.job.rustc.shared_folder().join(".library");
        let path = folder.join(format!("{name}-{:016x}.bc", self.key().map_err(describe)?));
        if let Ok(bitcode) = fs::read(&path) {
            return Ok(bitcode);
        }
        // Crates that are compiled side by side wait for the one that builds it.
        let lock = fs::create_dir_all(&folder).and_then(|()| fs::File::create(path.with_extension("lock")));
        let lock = lock.map_err(describe)?;
        // Where the file system has no locks they all build it, which the rename makes harmless.
        let _ = lock.lock();
        fs::read(&path).or_else(|_| {
            let (bitcode, draft) = (build(self.job)?, self.job.work.join(name));
            fs::write(&draft, &bitcode).and_then(|()| fs::rename(draft, &path)).map_err(describe)?;
            Ok(bitcode)
        })
    }

    /// Changes with the compiler, the target and the recipe.
    fn key(&self) -> io::Result<u64> {
        let (rustc, mut hasher) = (&self.job.rustc, DefaultHasher::new());
        (&rustc.program, rustc.program.metadata()?.modified()?, rustc.platform()).hash(&mut hasher);
        (env!("CARGO_PKG_VERSION"), include_str!("build.rs"), build::SUPPORT, calls::LIBM).hash(&mut hasher);
        Ok(hasher.finish())
    }
}
