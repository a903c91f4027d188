//! A folder of results, each in a file that is named after the hash of all that decides it.
//!
//! A file appears whole, by a rename, and ends in a hash of its name and contents. So builds need no lock to share a
//! cache, and an entry that is damaged or under the wrong name is one that is missing.

use std::cmp::Reverse;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::llvm::Digest;

pub struct Cache<'a> {
    folder: PathBuf,
    /// A folder for this process alone, on the same file system.
    work: &'a Path,
}

impl<'a> Cache<'a> {
    pub fn new(folder: PathBuf, work: &'a Path) -> Cache<'a> {
        Cache { folder, work }
    }

    fn path(&self, key: Digest) -> PathBuf {
        self.folder.join(key.to_string())
    }

    pub fn get(&self, key: Digest) -> Option<Vec<u8>> {
        let path = self.path(key);
        let mut contents = fs::read(&path).ok()?;
        let checksum = contents.split_off(contents.len().checked_sub(size_of::<Digest>())?);
        // Without the time of its last use, an entry is only evicted sooner.
        let _ = File::open(path).and_then(|file| file.set_modified(SystemTime::now()));
        (checksum == Digest::of(&[&key.0, &contents]).0).then_some(contents)
    }

    pub fn put(&self, key: Digest, contents: &[u8]) -> io::Result<()> {
        let temporary = self.work.join(key.to_string());
        fs::write(&temporary, [contents, &Digest::of(&[&key.0, contents]).0].concat())?;
        fs::create_dir_all(&self.folder)?;
        fs::rename(temporary, self.path(key))
    }

    /// Waits until no other process is making this entry. Where the file system has no locks, they all make it.
    pub fn lock(&self, key: Digest) -> io::Result<File> {
        fs::create_dir_all(&self.folder)?;
        let file = File::create(self.path(key).with_extension("lock"))?;
        let _ = file.lock();
        Ok(file)
    }

    /// Removes all but the `count` entries that were used last.
    pub fn evict(&self, count: usize) {
        let mut entries: Vec<_> = fs::read_dir(&self.folder).into_iter().flatten().flatten().collect();
        entries.sort_by_cached_key(|entry| Reverse(entry.metadata().and_then(|file| file.modified()).ok()));
        for entry in entries.into_iter().skip(count) {
            // Another build may have got there first.
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Text that changes when a program or library is replaced.
pub fn fingerprint(path: &Path) -> io::Result<String> {
    let file = path.metadata()?;
    Ok(format!("{path:?} {} {:?}", file.len(), file.modified()?))
}
