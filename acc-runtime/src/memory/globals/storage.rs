//! The host's copy of a declared static.

use super::published::Published;
use crate::data::Span;
use acc_kernels::kernel::Site;
use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The first value of a `Global`, of which `#[acc::declare(..)]` makes the variable.
pub struct NeedsDeclareAttribute<T>(pub(crate) T);

/// Directives and `set` work on one place under a lock, since its address is its key in the present table. Readers
/// never touch that place: they get what was published when the lock was last given up.
pub struct Storage<T> {
    value: UnsafeCell<T>,
    writer: Mutex<()>,
    published: Published<T>,
}

// SAFETY: `value` is used only under the mutex.
unsafe impl<T: Copy + Send + Sync> Sync for Storage<T> {}

impl<T: Copy + Send + Sync + 'static> Storage<T> {
    pub const fn new(first: NeedsDeclareAttribute<T>) -> Self {
        Self { value: UnsafeCell::new(first.0), writer: Mutex::new(()), published: Published::new(first.0) }
    }

    #[inline]
    pub(crate) fn published(&self) -> &Published<T> {
        &self.published
    }

    pub(crate) fn lock(&'static self) -> Locked<T> {
        let writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        Locked { storage: self, changing: false, _writer: writer }
    }
}

/// The host's copy, for a directive to use like a variable.
pub struct Locked<T: Copy + Send + Sync + 'static> {
    storage: &'static Storage<T>,
    changing: bool,
    _writer: MutexGuard<'static, ()>,
}

impl<T: Copy + Send + Sync> Deref for Locked<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the mutex is held.
        unsafe { &*self.storage.value.get() }
    }
}

impl<T: Copy + Send + Sync> DerefMut for Locked<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.changing = true;
        // SAFETY: the mutex is held.
        unsafe { &mut *self.storage.value.get() }
    }
}

impl<T: Copy + Send + Sync> Drop for Locked<T> {
    fn drop(&mut self) {
        if self.changing {
            self.storage.published.replace(self);
        }
    }
}

/// A declared static of any type.
#[derive(Clone, Copy)]
pub struct Declared {
    pub(super) site: &'static Site,
    pub(super) name: &'static str,
    pub(super) key: u64,
    /// With `link` it is present only while a data clause says so.
    pub(super) link: bool,
    pub(super) storage: &'static dyn AnyStorage,
}

static DECLARED: Mutex<Vec<Declared>> = Mutex::new(Vec::new());

pub(super) fn declared() -> Vec<Declared> {
    DECLARED.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

/// The name and place of the static with this key.
pub(crate) fn declaration(key: u64) -> Option<(&'static str, &'static Site)> {
    declared().iter().find(|it| it.key == key).map(|it| (it.name, it.site))
}

pub(crate) fn is_declared(data: Span) -> bool {
    declared().iter().any(|it| it.storage.span().host().contains(&data.host().start))
}

impl Declared {
    pub const fn new<T: Copy + Send + Sync + 'static>(
        site: &'static Site,
        name: &'static str,
        key: u64,
        link: bool,
        storage: &'static Storage<T>,
    ) -> Self {
        Self { site, name, key, link, storage }
    }

    /// Called once, when the static's crate is loaded. Devices that are connected later have a copy.
    pub fn register(self) {
        DECLARED.lock().unwrap_or_else(PoisonError::into_inner).push(self);
    }
}

pub(super) trait AnyStorage: Sync {
    /// For its address and type. It is no borrow.
    fn span(&self) -> Span;

    fn bytes(&self) -> Vec<MaybeUninit<u8>>;
}

impl<T: Copy + Send + Sync + 'static> AnyStorage for Storage<T> {
    fn span(&self) -> Span {
        Span { start: self.value.get().cast(), len: 1, kind: <T as crate::data::Element<_>>::KIND }
    }

    fn bytes(&self) -> Vec<MaybeUninit<u8>> {
        let _writer = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the mutex is held, and any byte is valid as `MaybeUninit`.
        unsafe { std::slice::from_raw_parts(self.value.get().cast(), size_of::<T>()) }.to_vec()
    }
}
