//! Makes the loops of a `kernels` region one dispatch: the workers are hired and woken once, and between loops wait
//! at a barrier while the caller runs what is sequential.

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use super::share::PieceFn;
use super::team::{Kept, Team};

#[derive(Default)]
enum DispatchState {
    #[default]
    Closed,
    /// No loop has been long enough to need the workers, or they served another thread.
    Open,
    /// Dropped by [`Dispatch`], so that the variable needs no destructor.
    Holding(ManuallyDrop<Kept<'static>>),
}

thread_local!(static STATE: Cell<DispatchState> = const { Cell::new(DispatchState::Closed) });

/// Lasts as long as the region. It keeps the state of any region around it.
pub struct Dispatch(DispatchState, PhantomData<*const ()>);

impl Dispatch {
    /// Takes no worker until a loop needs them.
    #[inline]
    pub fn open() -> Self {
        Self(STATE.replace(DispatchState::Open), PhantomData)
    }
}

impl Drop for Dispatch {
    #[inline]
    fn drop(&mut self) {
        if let DispatchState::Holding(kept) = STATE.replace(std::mem::take(&mut self.0)) {
            drop(ManuallyDrop::into_inner(kept));
        }
    }
}

/// Runs a loop of at least two grains. A loop nested in it finds the state closed, and a panic lets the workers go.
#[inline]
pub(super) fn split(team: &'static Team, count: usize, grain: usize, work: &PieceFn<'_>) {
    let kept = match STATE.take() {
        DispatchState::Closed => return team.split(count, grain, work),
        DispatchState::Open => team.keep(),
        DispatchState::Holding(kept) => Some(ManuallyDrop::into_inner(kept)),
    };
    STATE.set(match kept {
        Some(mut kept) => {
            kept.split(count, grain, work);
            DispatchState::Holding(ManuallyDrop::new(kept))
        }
        None => {
            team.split(count, grain, work);
            DispatchState::Open
        }
    });
}
