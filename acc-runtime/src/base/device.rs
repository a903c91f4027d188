//! How all layers speak of devices.

/// A kind of device: the standard's `acc_device_t`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DeviceType {
    /// No device.
    None,
    /// The type that the program starts with.
    Default,
    /// The host's cores, working on the host's memory.
    Host,
    /// Any device with a memory of its own.
    NotHost,
    /// The calling thread's current device.
    Current,
    /// The host's cores with a memory of their own, so that data clauses count as on a GPU.
    Discrete,
    /// An NVIDIA GPU.
    Nvidia,
}

#[cfg(any(unix, feature = "capi"))]
impl DeviceType {
    /// The values of `acc_device_t` in `include/openacc.h`.
    pub(crate) const IN_C: [(std::ffi::c_int, Self); 7] = [
        (-1, Self::Current),
        (0, Self::None),
        (1, Self::Default),
        (2, Self::Host),
        (3, Self::NotHost),
        (4, Self::Nvidia),
        (5, Self::Discrete),
    ];

    pub(crate) fn in_c(self) -> std::ffi::c_int {
        Self::IN_C.iter().find(|(_, kind)| *kind == self).expect("every type is listed").0
    }
}

/// The spelling of `ACC_DEVICE_TYPE`.
impl std::fmt::Display for DeviceType {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::None => "none",
            Self::Default => "default",
            Self::Host => "host",
            Self::NotHost => "not_host",
            Self::Current => "current",
            Self::Discrete => "discrete",
            Self::Nvidia => "nvidia",
        })
    }
}
/// A place in a device's memory.
pub(crate) type Address = usize;

/// A back end's handle for a sequence of work that runs in order, independently of other streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stream(pub usize);
