//! A value that all cores read in a loop while another thread may replace it.
//!
//! No byte of it ever changes. A new value gets a new allocation, and each thread keeps a reference to the one that
//! it last read, so a reader takes no lock and writes to no shared cache line until the value is replaced.
//! `arc-swap` would do the same with atomic writes on every read, which a kernel's inner loop cannot afford.

use std::cell::{Cell, RefCell};
use std::ptr;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The variables that a thread keeps a value of. Further ones share their slots, and take turns in them.
const SLOTS: usize = 256;

/// The stamp of a variable that has not been used. Those of values start at [`SLOTS`], and an empty slot has 0.
const UNUSED: u64 = 1;

pub(crate) struct Published<T> {
    first: T,
    latest: Mutex<Option<Arc<T>>>,
    /// Tells the latest value from every other of any variable, and gives the slot. It changes under the mutex.
    stamp: AtomicU64,
}

/// What keeps the values in [`SEEN`] alive.
struct Owners([Option<Arc<dyn Send + Sync>>; SLOTS]);

thread_local! {
    /// Stamps with their values. It has no destructor, so that using it is a plain load.
    static SEEN: [Cell<(u64, *const u8)>; SLOTS] = const { [const { Cell::new((0, ptr::null())) }; _] };
    static OWNERS: RefCell<Box<Owners>> = RefCell::new(Box::new(Owners([const { None }; _])));
}

impl Drop for Owners {
    fn drop(&mut self) {
        SEEN.with(|seen| seen.iter().for_each(|slot| slot.set((0, ptr::null()))));
    }
}

#[inline]
fn slot(stamp: u64) -> usize {
    stamp as usize % SLOTS
}

impl<T: Copy + Send + Sync + 'static> Published<T> {
    pub const fn new(first: T) -> Self {
        Self { first, latest: Mutex::new(None), stamp: AtomicU64::new(UNUSED) }
    }

    pub fn replace(&self, value: &T) {
        let mut latest = self.lock();
        *latest = Some(self.stamped(value));
    }

    /// # Safety
    /// A `P` lies at this offset in a `T`.
    #[inline]
    pub unsafe fn read<P: Copy>(&self, offset: usize) -> P {
        let stamp = self.stamp.load(Relaxed);
        let (seen, start) = SEEN.with(|seen| seen[slot(stamp)].get());
        // SAFETY: the caller's promise. With this stamp, `start` is a value of this variable that the thread owns.
        unsafe {
            if seen == stamp {
                start.add(offset).cast::<P>().read()
            } else {
                Arc::as_ptr(&self.keep_latest()).byte_add(offset).cast::<P>().read()
            }
        }
    }

    /// The latest value, which the thread keeps unless it is ending.
    #[cold]
    fn keep_latest(&self) -> Arc<T> {
        let mut latest = self.lock();
        let value = latest.get_or_insert_with(|| self.stamped(&self.first)).clone();
        let stamp = self.stamp.load(Relaxed);
        drop(latest);
        let _ = OWNERS.try_with(|owners| {
            SEEN.with(|seen| seen[slot(stamp)].set((stamp, Arc::as_ptr(&value).cast())));
            owners.borrow_mut().0[slot(stamp)] = Some(value.clone());
        });
        value
    }

    fn lock(&self) -> MutexGuard<'_, Option<Arc<T>>> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A copy of `value`, which the caller makes the latest before it gives up the mutex.
    fn stamped(&self, value: &T) -> Arc<T> {
        static VARIABLES: AtomicU64 = AtomicU64::new(0);
        static VALUES: AtomicU64 = AtomicU64::new(1);
        let old = self.stamp.load(Relaxed);
        let slot = slot(if old == UNUSED { VARIABLES.fetch_add(1, Relaxed) } else { old });
        self.stamp.store(VALUES.fetch_add(1, Relaxed) * SLOTS as u64 + slot as u64, Relaxed);
        // A large table would not fit on the stack.
        let mut copy = Arc::<T>::new_uninit();
        let place = Arc::get_mut(&mut copy).expect("it is new").as_mut_ptr();
        // SAFETY: the allocation is for one `T`, which is `Copy`.
        unsafe {
            place.copy_from_nonoverlapping(value, 1);
            copy.assume_init()
        }
    }
}

#[test]
fn variables_that_share_a_slot_keep_their_own_values() {
    let variables: Vec<_> = (0..2 * SLOTS + 1).map(Published::new).collect();
    for round in 0..3 {
        for (number, variable) in variables.iter().enumerate() {
            // SAFETY: that is the value's own type.
            assert_eq!([(); 2].map(|()| unsafe { variable.read::<usize>(0) }), [number + round; 2]);
            variable.replace(&(number + round + 1));
        }
    }
}
