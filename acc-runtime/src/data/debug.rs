//! Elements of the user's own types as their `Debug` text, which shows their fields and not their padding.

use crate::base::lock;
use std::any::TypeId;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::marker::PhantomData;
use std::sync::Mutex;

/// Takes the bytes of a valid element.
pub(crate) type Formatter = unsafe fn(&[u8]) -> String;

static KNOWN: Mutex<BTreeMap<TypeId, Formatter>> = Mutex::new(BTreeMap::new());

pub(crate) fn formatter(element: TypeId) -> Option<Formatter> {
    lock(&KNOWN).get(&element).copied()
}

/// A type of elements with its `Debug`.
pub struct Formatting(TypeId, Formatter);

impl Formatting {
    pub(crate) fn register(&self) {
        lock(&KNOWN).insert(self.0, self.1);
    }
}

/// The type of the elements that a kernel writes. `(&it).acc_formatting()` gives its `Debug`, if it has one.
pub struct ElementType<T>(pub(crate) PhantomData<T>);

#[doc(hidden)]
pub trait WithDebug {
    fn acc_formatting(&self) -> Option<Formatting>;
}

#[doc(hidden)]
pub trait WithoutDebug {
    #[inline]
    fn acc_formatting(&self) -> Option<Formatting> {
        None
    }
}

impl<T: Copy + Debug + 'static> WithDebug for ElementType<T> {
    #[inline]
    fn acc_formatting(&self) -> Option<Formatting> {
        // SAFETY: it is given the bytes of a `T`.
        Some(Formatting(TypeId::of::<T>(), |bytes| text(&unsafe { bytes.as_ptr().cast::<T>().read_unaligned() })))
    }
}

impl<T> WithoutDebug for &ElementType<T> {}

#[inline(never)]
fn text(element: &dyn Debug) -> String {
    format!("{element:?}")
}
