//! An event as a callback sees it (sections 5.1 and 5.2).

use crate::backend::Stream;
use crate::base::DeviceType;
use crate::base::error::Error;
use crate::events::{self, EventContext, EventKind, Origin, RuntimeEvent};
use std::cell::Cell;

/// What has happened, and where.
#[derive(Debug)]
#[non_exhaustive]
pub struct Event<'a> {
    /// Which of the standard's events this is.
    pub kind: EventKind,
    /// `None` if the thread has not chosen a device.
    pub device_type: DeviceType,
    /// The number of the device among those of its type.
    pub device_number: usize,
    /// Host threads are numbered from 0 in the order of their first events.
    pub thread: usize,
    /// The async queue, or `None` for synchronous work.
    pub queue: Option<u64>,
    /// The name of the directive, such as `parallel` or `enter_data`, or of the routine.
    pub construct: &'static str,
    /// Whether `construct` names a routine.
    pub in_routine: bool,
    /// Whether the runtime acts on its own, as for an implicit data clause or the wait that ends a directive.
    pub implicit: bool,
    /// The source file of the directive or call; empty at the end of the program.
    pub file: &'static str,
    /// The line of the directive or call.
    pub line: u32,
    /// The last line of the construct.
    pub end_line: u32,
    /// The function around the directive; empty if it is not known.
    pub function: &'static str,
    /// What belongs to this kind of event.
    pub detail: Detail<'a>,
    pub(super) stream: Option<Stream>,
    /// What C callbacks pass from the start of an event to its end.
    pub(super) tool_info: Cell<usize>,
}

/// The standard's `acc_event_info`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Detail<'a> {
    /// For `Create`, `Delete`, `Alloc`, `Free` and transfers.
    #[non_exhaustive]
    Data {
        /// Empty for the argument of a routine and for the runtime's own memory.
        variable: &'static str,
        /// The size of the data.
        bytes: usize,
        /// Its address on the host, or 0.
        host: usize,
        /// Its address on the device.
        device: usize,
    },
    /// For launches.
    #[non_exhaustive]
    Launch {
        /// The gangs in each dimension.
        gangs: [u32; 3],
        /// The workers of each gang.
        workers: u32,
        /// The lanes of each worker.
        vector_length: u32,
    },
    /// For `Error`.
    Error(&'a Error),
    /// For all other events. A later version may give some of them a variant of their own.
    Other,
}

impl<'a> Event<'a> {
    pub(super) fn new(context: &EventContext, event: RuntimeEvent<'a>) -> Self {
        let site = context.origin.site();
        let data = event.bytes();
        let detail = match (event, data) {
            (_, Some(it)) => Detail::Data { variable: it.variable, bytes: it.count, host: it.host, device: it.device },
            (RuntimeEvent::Launch(_, it), _) => {
                Detail::Launch { gangs: it.gangs, workers: it.workers, vector_length: it.lanes }
            }
            (RuntimeEvent::Error(error), _) => Detail::Error(error),
            _ => Detail::Other,
        };
        let implicit = match event {
            RuntimeEvent::DeviceInit(_) => !site.construct.starts_with("init"),
            RuntimeEvent::EnterData(_) | RuntimeEvent::ExitData(_) => context.origin.is_compute(),
            RuntimeEvent::Wait(_, implicit) => implicit,
            RuntimeEvent::Error(_) | RuntimeEvent::RuntimeShutdown => true,
            _ => data.is_some_and(|bytes| bytes.implicit),
        };
        Self {
            kind: EventKind::of(event),
            device_type: context.device_type,
            device_number: context.device_number,
            thread: events::thread(),
            queue: context.queue,
            construct: site.construct,
            in_routine: !matches!(context.origin, Origin::Directive(_)),
            implicit,
            file: site.file,
            line: site.line,
            end_line: site.end_line,
            function: site.function,
            detail,
            stream: context.stream,
            tool_info: Cell::new(0),
        }
    }
}
