//! The standard's numbers for events.

use super::event::{Edge, RuntimeEvent};

macro_rules! kinds {
    ($($(#[$doc:meta])* $name:ident = $number:literal for $pattern:pat,)*) => {
        /// The standard's `acc_event_t`, with its numbers. Every start is followed by its end, unless an error
        /// comes between them.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum EventKind {
            $($(#[$doc])* $name = $number,)*
        }

        impl EventKind {
            /// Every kind.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            pub(crate) fn of(event: RuntimeEvent<'_>) -> Self {
                use {Edge::*, RuntimeEvent::*};
                match event {
                    $($pattern => Self::$name,)*
                }
            }
        }
    };
}

kinds! {
    /// A device is about to be initialised.
    DeviceInitStart = 1 for DeviceInit(Start),
    /// It has been initialised.
    DeviceInitEnd = 2 for DeviceInit(End),
    /// A device is about to be shut down.
    DeviceShutdownStart = 3 for DeviceShutdown(Start),
    /// It has been shut down.
    DeviceShutdownEnd = 4 for DeviceShutdown(End),
    /// The program is ending. No event follows.
    RuntimeShutdown = 5 for RuntimeShutdown,
    /// Host data has got a copy on the device.
    Create = 6 for Create(_),
    /// It has lost that copy.
    Delete = 7 for Delete(_),
    /// The runtime's pool has taken memory from the device.
    Alloc = 8 for Alloc(_),
    /// The pool gives memory back.
    Free = 9 for Free(_),
    /// `enter_data!` or the entry to a region begins.
    EnterDataStart = 10 for EnterData(Start),
    /// Its data actions are done or queued.
    EnterDataEnd = 11 for EnterData(End),
    /// `exit_data!` or the exit from a region begins.
    ExitDataStart = 12 for ExitData(Start),
    /// Its data actions are done or queued.
    ExitDataEnd = 13 for ExitData(End),
    /// `update!` begins.
    UpdateStart = 14 for Update(Start),
    /// Its transfers are done or queued.
    UpdateEnd = 15 for Update(End),
    /// A compute construct begins, before its data clauses.
    ComputeConstructStart = 16 for Compute(Start),
    /// It ends, after its data clauses.
    ComputeConstructEnd = 17 for Compute(End),
    /// A kernel is about to be queued.
    EnqueueLaunchStart = 18 for Launch(Start, _),
    /// It has been queued, and may not have run yet.
    EnqueueLaunchEnd = 19 for Launch(End, _),
    /// A copy to the device is about to be queued.
    EnqueueUploadStart = 20 for Upload(Start, _),
    /// It has been queued.
    EnqueueUploadEnd = 21 for Upload(End, _),
    /// A copy to the host is about to be queued.
    EnqueueDownloadStart = 22 for Download(Start, _),
    /// It has been queued.
    EnqueueDownloadEnd = 23 for Download(End, _),
    /// The thread is about to wait for a queue.
    WaitStart = 24 for Wait(Start, _),
    /// The queue's work has run.
    WaitEnd = 25 for Wait(End, _),
    /// A directive or routine has failed, and is about to panic or to return the error.
    Error = 100 for Error(_),
}

impl EventKind {
    /// Whether the device is locked during the event.
    pub(super) fn holds_device(self) -> bool {
        use EventKind::*;
        let number = self as u32;
        number < EnterDataStart as u32 && self != RuntimeShutdown
            || (EnqueueLaunchStart as u32..=EnqueueDownloadEnd as u32).contains(&number)
    }
}
