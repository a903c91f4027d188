//! A value that is present for as long as it lives.

use crate::base::error::Result;
use crate::data::{Data, Element, Name, Pointer, PointerMut, Sequence, SequenceMut, Several, Span};
use crate::events::{Origin, RuntimeEvent};
use crate::memory::{Accelerator, Claims, Clause, LockedDevice};
use crate::state::{Operation, icv};
use std::ops::{Deref, DerefMut};
use std::{fmt, slice};

/// Owns a value and keeps it present on the device that was current when it was made.
///
/// It replaces a pair of `enter_data!` and `exit_data!`: the device's copy is deleted when the handle is dropped,
/// so no mapping outlives its memory. Clauses and kernels take the handle as they would take the value. It
/// dereferences to the host's copy, which `update!` keeps in step.
#[must_use = "the value is present only until the handle is dropped"]
pub struct Present<V> {
    // Declared first, so that the mapping ends before the memory is freed.
    lease: Lease,
    /// Boxed, so that the value keeps its address when the handle moves.
    value: Box<V>,
}

struct Lease {
    origin: Origin,
    claims: Option<(&'static Accelerator, Claims)>,
}

impl<V> Present<V> {
    #[track_caller]
    pub(crate) fn enter<M>(origin: Origin, value: V) -> Self
    where
        V: Element<M>,
    {
        let mut present = Self { lease: Lease { origin, claims: None }, value: Box::new(value) };
        if let Some(accelerator) = origin.check(icv::current()).accelerator() {
            let (data, held) = (Span::of(slice::from_ref(&*present.value)), &mut present.lease.claims);
            let operation = origin.check(Operation::begin(accelerator, origin, None));
            let enter = |work: &mut LockedDevice<'_>| {
                *held = Some((accelerator, Claims::enter(work, Name::NONE, Clause::Copy, false, data)?));
                Ok(())
            };
            origin.check(
                operation.context.around(RuntimeEvent::EnterData, || operation.run(enter).and(operation.finish())),
            );
        }
        present
    }

    /// Copies the device's values to the host, unless something else keeps them present, and gives the value back.
    ///
    /// # Panics
    /// If a vector in the value has been reallocated.
    #[track_caller]
    pub fn into_inner<M>(mut self) -> V
    where
        V: Element<M>,
    {
        let data = Span::of_mut(slice::from_mut(&mut *self.value));
        Origin::routine("Present::into_inner").check(self.lease.end(|claims, work| claims.exit(work, data, true, &[])));
        *self.value
    }
}

impl Lease {
    fn end(&mut self, exit: impl FnOnce(Claims, &mut LockedDevice<'_>) -> Result<()>) -> Result<()> {
        let Some((accelerator, claims)) = self.claims.take() else { return Ok(()) };
        if claims.epoch != accelerator.epoch() {
            return Ok(());
        }
        let operation = Operation::begin(accelerator, self.origin, None)?;
        operation.context.around(RuntimeEvent::ExitData, || operation.run(|work| exit(claims, work)))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let ended = self.end(Claims::release);
        self.origin.check_in_drop(ended);
    }
}

impl<V> Deref for Present<V> {
    type Target = V;

    fn deref(&self) -> &V {
        &self.value
    }
}

impl<V> DerefMut for Present<V> {
    fn deref_mut(&mut self) -> &mut V {
        &mut self.value
    }
}

impl<V: fmt::Debug> fmt::Debug for Present<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Present").field(&self.value).finish()
    }
}

// SAFETY: the box stays where it is.
unsafe impl<V> Pointer for Present<V> {
    type Target = V;

    fn target(&self) -> &V {
        &self.value
    }
}

impl<V> PointerMut for Present<V> {
    fn target_mut(&mut self) -> &mut V {
        &mut self.value
    }
}

// SAFETY: the sequence is always the same one.
unsafe impl<V: Sequence> Sequence for Present<V> {
    type Item = V::Item;

    fn items(&self) -> &[V::Item] {
        self.value.items()
    }
}

impl<V: SequenceMut> SequenceMut for Present<V> {
    fn items_mut(&mut self) -> &mut [V::Item] {
        self.value.items_mut()
    }
}

impl<V: Element<M>, M> Data<Several<M>> for Present<V> {
    type Element = V;
    type Marker = M;

    fn as_elements(&self) -> &[V] {
        slice::from_ref(&self.value)
    }

    fn as_elements_mut(&mut self) -> &mut [V] {
        slice::from_mut(&mut self.value)
    }
}
