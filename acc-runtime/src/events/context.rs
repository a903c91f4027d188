//! The directive, device and queue of an event.

use super::origin::Origin;
use crate::base::{DeviceType, Stream, current_device};

/// Where an event happens.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EventContext {
    pub origin: Origin,
    pub device_type: DeviceType,
    pub device_number: usize,
    /// The async queue, if any.
    pub queue: Option<u64>,
    pub stream: Option<Stream>,
}

impl Origin {
    pub fn on_host(self) -> EventContext {
        EventContext { origin: self, device_type: DeviceType::Host, device_number: 0, queue: None, stream: None }
    }

    /// On the thread's device, whichever that is.
    pub fn context(self) -> EventContext {
        let (device_type, device_number) = current_device::identity();
        EventContext { origin: self, device_type, device_number, queue: None, stream: None }
    }
}
