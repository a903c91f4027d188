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

#[cold]
fn register(element: TypeId, formatter: Formatter) {
    lock(&KNOWN).insert(element, formatter);
}

/// The type of the elements that a kernel writes. `(&it).acc_introduce()` keeps its `Debug`, if it has one.
pub struct ElementType<T>(pub(crate) PhantomData<T>);

#[doc(hidden)]
pub trait WithDebug {
    fn acc_introduce(&self);
}

#[doc(hidden)]
pub trait WithoutDebug {
    #[inline(always)]
    fn acc_introduce(&self) {}
}

impl<T: Copy + Debug + 'static> WithDebug for ElementType<T> {
    #[inline]
    fn acc_introduce(&self) {
        // SAFETY: it is given the bytes of a `T`.
        register(TypeId::of::<T>(), |bytes| format!("{:?}", unsafe { bytes.as_ptr().cast::<T>().read_unaligned() }));
    }
}

impl<T> WithoutDebug for &ElementType<T> {}
