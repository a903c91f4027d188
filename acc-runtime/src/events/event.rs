//! What happens.

use crate::base::error::Error;
use crate::base::{Address, Launch};
use crate::data::Name;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edge {
    Start,
    End,
}

/// The memory that a data event is about.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bytes {
    /// Empty for the runtime's own memory and for routines.
    pub variable: &'static str,
    pub count: usize,
    pub host: usize,
    pub device: Address,
    pub implicit: bool,
}

impl Bytes {
    pub fn of(name: Name, host: Range<usize>, device: Address) -> Self {
        Self { variable: name.text, count: host.len(), host: host.start, device, implicit: name.implicit }
    }
}

/// The events of section 5.1.
#[derive(Clone, Copy)]
pub(crate) enum RuntimeEvent<'a> {
    DeviceInit(Edge),
    DeviceShutdown(Edge),
    EnterData(Edge),
    ExitData(Edge),
    Update(Edge),
    Compute(Edge),
    Create(Bytes),
    Delete(Bytes),
    Alloc(Bytes),
    Free(Bytes),
    Upload(Edge, Bytes),
    Download(Edge, Bytes),
    Launch(Edge, &'a Launch<'a>),
    /// With `true` if no `wait` directive, clause or routine asked for it.
    Wait(Edge, bool),
    Error(&'a Error),
    RuntimeShutdown,
}

impl RuntimeEvent<'_> {
    pub fn edge(self) -> Option<Edge> {
        use RuntimeEvent::*;
        match self {
            DeviceInit(edge) | DeviceShutdown(edge) | EnterData(edge) | ExitData(edge) | Update(edge) => Some(edge),
            Compute(edge) | Upload(edge, _) | Download(edge, _) | Launch(edge, _) | Wait(edge, _) => Some(edge),
            Create(_) | Delete(_) | Alloc(_) | Free(_) | Error(_) | RuntimeShutdown => None,
        }
    }

    pub fn bytes(self) -> Option<Bytes> {
        use RuntimeEvent::*;
        match self {
            Create(bytes) | Delete(bytes) | Alloc(bytes) | Free(bytes) => Some(bytes),
            Upload(_, bytes) | Download(_, bytes) => Some(bytes),
            _ => None,
        }
    }
}
