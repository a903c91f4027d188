//! Choosing, starting and describing devices (sections 3.2.1 to 3.2.8 and 3.2.15).

use super::entry;
use crate::backend::host;
use crate::base::error::Result;
use crate::base::{DeviceType, os};
use crate::construct::directive::Control;
use crate::events::Origin;
use crate::state::queue::Integer;
use crate::state::registry::Target;
use crate::state::start::environment;
use crate::state::{icv, registry};

/// What [`get_property`] can tell of a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Property {
    /// The size of its memory in bytes.
    Memory,
    /// The bytes that can still be allocated. Asking initialises the device.
    FreeMemory,
    /// 1 if it shares the host's memory, else 0.
    SharedMemorySupport,
    /// Its name, for [`get_property_string`].
    Name,
    /// Its maker, for [`get_property_string`].
    Vendor,
    /// The version of its driver, for [`get_property_string`].
    Driver,
}

/// An absent device is an answer for the routines that only ask. A mistyped variable is not.
#[track_caller]
fn query(name: &'static str) -> Origin {
    let origin = entry::routine(name);
    origin.check(environment());
    origin
}

/// The number of usable devices of a type, which may be 0.
#[track_caller]
pub fn get_num_devices(device_type: DeviceType) -> usize {
    query("get_num_devices");
    icv::backend(device_type).and_then(registry::devices).map_or(0, |devices| devices.len())
}

/// Makes this thread use a device of this type: the one that it used last, or else the default.
///
/// # Errors
/// `DeviceTypeUnavailable`, with the reason.
#[track_caller]
pub fn set_device_type(device_type: DeviceType) -> Result<()> {
    Control::of(entry::routine("set_device_type"), Some(device_type), None).attempt(Control::set)
}

/// The type of this thread's device: `Host`, `Discrete` or `Nvidia`.
///
/// # Panics
/// If `ACC_DEVICE_TYPE` or `ACC_DEVICE_NUM` names a device that is not there.
#[track_caller]
pub fn get_device_type() -> DeviceType {
    entry::routine("get_device_type").check(icv::current()).identity().0
}

/// Makes this thread use this device. A negative number means the default device of the type. With
/// [`DeviceType::None`] the type stays, and the number holds for every type that has such a device.
///
/// # Errors
/// `DeviceTypeUnavailable` or `DeviceUnavailable`.
#[track_caller]
pub fn set_device_num(device_num: impl Integer, device_type: DeviceType) -> Result<()> {
    Control::of(entry::routine("set_device_num"), Some(device_type), Some(device_num.widen())).attempt(Control::set)
}

/// The number of the device of this type that this thread would use, or `None` if there is none.
#[track_caller]
pub fn get_device_num(device_type: DeviceType) -> Option<usize> {
    query("get_device_num");
    icv::backend(device_type).and_then(icv::preferred).ok().map(|target| target.identity().1)
}

fn described(device_num: impl Integer, device_type: DeviceType) -> Option<Target> {
    if device_type == DeviceType::Current { icv::current() } else { icv::device(device_type, device_num.widen()) }.ok()
}

/// A numeric property, or `None` if there is no such device or the property is text. With [`DeviceType::Current`]
/// the number is ignored.
#[track_caller]
pub fn get_property(device_num: impl Integer, device_type: DeviceType, property: Property) -> Option<usize> {
    let origin = query("get_property");
    match (property, described(device_num, device_type)?.accelerator()) {
        (Property::Memory, None) => os::total_memory(),
        (Property::Memory, Some(accelerator)) => Some(accelerator.device.properties().memory),
        (Property::FreeMemory, None) => os::available_memory(),
        (Property::FreeMemory, Some(accelerator)) => origin.report(accelerator.free_memory(origin)).ok(),
        (Property::SharedMemorySupport, accelerator) => Some(accelerator.is_none().into()),
        (Property::Name | Property::Vendor | Property::Driver, _) => None,
    }
}

/// A textual property, or `None` if there is no such device or the property is a number.
#[track_caller]
pub fn get_property_string(device_num: impl Integer, device_type: DeviceType, property: Property) -> Option<String> {
    query("get_property_string");
    let accelerator = described(device_num, device_type)?.accelerator();
    let properties = accelerator.map_or_else(host::properties, |accelerator| accelerator.device.properties().clone());
    match property {
        Property::Name => Some(properties.name),
        Property::Vendor => Some(properties.vendor),
        Property::Driver => Some(properties.driver),
        Property::Memory | Property::FreeMemory | Property::SharedMemorySupport => None,
    }
}

/// Initialises all devices of a type now and not at their first use, and makes this thread use that type.
///
/// # Errors
/// `DeviceTypeUnavailable` or `DeviceInit`.
#[track_caller]
pub fn init(device_type: DeviceType) -> Result<()> {
    Control::of(entry::routine("init"), Some(device_type), None).attempt(Control::init)
}

/// Initialises one device and makes this thread use it.
///
/// # Errors
/// `DeviceTypeUnavailable`, `DeviceUnavailable` or `DeviceInit`.
#[track_caller]
pub fn init_device(device_num: impl Integer, device_type: DeviceType) -> Result<()> {
    Control::of(entry::routine("init_device"), Some(device_type), Some(device_num.widen())).attempt(Control::init)
}

/// Waits for all devices of a type, drops their data without copying it, and disconnects. A later directive
/// connects again. For the host it does nothing.
///
/// # Errors
/// `DeviceTypeUnavailable`, `DeviceShutdown` if another thread is in a directive on one of them, or the failure of
/// queued work that nobody has waited for.
#[track_caller]
pub fn shutdown(device_type: DeviceType) -> Result<()> {
    Control::of(entry::routine("shutdown"), Some(device_type), None).attempt(Control::shutdown)
}

/// [`shutdown`] for one device.
///
/// # Errors
/// Those of [`shutdown`], and `DeviceUnavailable`.
#[track_caller]
pub fn shutdown_device(device_num: impl Integer, device_type: DeviceType) -> Result<()> {
    Control::of(entry::routine("shutdown_device"), Some(device_type), Some(device_num.widen()))
        .attempt(Control::shutdown)
}

/// Whether the calling code runs on a device of this type. It works inside kernels, and on a GPU it is a constant.
#[inline(always)]
pub fn on_device(device_type: DeviceType) -> bool {
    icv::runs_on(device_type)
}
