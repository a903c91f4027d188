//! Shares work among threads that have room for LLVM.

use std::any::Any;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

/// Cargo may be running other compilers beside this one.
const MAX_THREADS: usize = 8;
/// LLVM recurses over long chains of instructions.
const STACK_BYTES: usize = 64 << 20;

/// `f` of each item, in no particular order. A panic becomes the error.
pub fn map<T: Sync, U: Send>(items: &[T], f: impl Fn(&T) -> U + Sync) -> Result<Vec<U>, String> {
    let threads = thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS).min(items.len());
    let next = AtomicUsize::new(0);
    let work = || std::iter::from_fn(|| items.get(next.fetch_add(1, Ordering::Relaxed))).map(&f).collect::<Vec<_>>();
    thread::scope(|scope| {
        let spawn = |_| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let threads: Vec<_> = (0..threads).map(spawn).collect();
        // A thread that is not joined passes its panic on to the scope.
        let join = |thread: std::io::Result<thread::ScopedJoinHandle<_>>| {
            thread.map_err(|error| error.to_string())?.join().map_err(|panic| panic_message(&*panic))
        };
        let shares: Vec<_> = threads.into_iter().map(join).collect();
        Ok(shares.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect())
    })
}

fn panic_message(panic: &(dyn Any + Send)) -> String {
    let literal = panic.downcast_ref::<&str>().map(|text| text.to_string());
    literal.or_else(|| panic.downcast_ref::<String>().cloned()).unwrap_or_default()
}
