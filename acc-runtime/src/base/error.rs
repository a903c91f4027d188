//! Run-time errors, with the codes of section 5.2.2.

use acc_kernels::kernel::Site;
use std::fmt;

/// The standard's `acc_error_t`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorCode {
    /// A failure that no other code describes.
    Other,
    /// The operating system or the driver failed.
    System,
    /// A kernel failed while it ran.
    Execution,
    /// The device could not be initialised.
    DeviceInit,
    /// The device could not be shut down.
    DeviceShutdown,
    /// There is no device with this number.
    DeviceUnavailable,
    /// There is no device of this type.
    DeviceTypeUnavailable,
    /// The compute construct was not compiled for the current device.
    WrongDeviceType,
    /// The device's memory is full.
    OutOfMemory,
    /// The data is not on the device.
    NotPresent,
    /// Only a part of the data is on the device.
    PartlyPresent,
    /// The data is on the device already.
    Present,
    /// An argument has a value that the directive or routine does not take.
    InvalidArgument,
    /// The number is not that of a queue.
    InvalidAsync,
    /// A pointer is null.
    InvalidNullPointer,
    /// A subarray is out of bounds or runs backwards.
    InvalidDataSection,
}

impl ErrorCode {
    /// The standard's name, such as `acc_error_not_present`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Other => "acc_error_other",
            Self::System => "acc_error_system",
            Self::Execution => "acc_error_execution",
            Self::DeviceInit => "acc_error_device_init",
            Self::DeviceShutdown => "acc_error_device_shutdown",
            Self::DeviceUnavailable => "acc_error_device_unavailable",
            Self::DeviceTypeUnavailable => "acc_error_device_type_unavailable",
            Self::WrongDeviceType => "acc_error_wrong_device_type",
            Self::OutOfMemory => "acc_error_out_of_memory",
            Self::NotPresent => "acc_error_not_present",
            Self::PartlyPresent => "acc_error_partly_present",
            Self::Present => "acc_error_present",
            Self::InvalidArgument => "acc_error_invalid_argument",
            Self::InvalidAsync => "acc_error_invalid_async",
            Self::InvalidNullPointer => "acc_error_invalid_null_pointer",
            Self::InvalidDataSection => "acc_error_invalid_data_section",
        }
    }
}

/// What went wrong in a directive or a routine, and where.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    code: ErrorCode,
    message: String,
    place: Option<(&'static str, u32)>,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// `message` gives the cause and what to do about it. It does not repeat the code.
    #[cold]
    pub(crate) fn new(code: ErrorCode, message: impl Into<String>) -> Self {
        Self(Box::new(Details { code, message: message.into(), place: None }))
    }

    /// Blames the directive at `site`, unless another is blamed already.
    pub(crate) fn at(mut self, site: &Site) -> Self {
        self.0.place.get_or_insert((site.file, site.line));
        self
    }

    /// Adds a second failure to the message, unless it says the same.
    pub(crate) fn followed_by(mut self, second: &Self) -> Self {
        if second.message() != self.message() {
            self.0.message = format!("{}; then {}", self.message(), second.message());
        }
        self
    }

    /// Which of the standard's errors this is.
    pub fn code(&self) -> ErrorCode {
        self.0.code
    }

    /// The cause and the remedy, without the code and the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { code, message, place } = &*self.0;
        match place {
            Some((file, line)) => write!(f, "{} at {file}:{line}: {message}", code.name()),
            None => write!(f, "{}: {message}", code.name()),
        }
    }
}

/// The same as `Display`, since `unwrap` and a `main` that returns a `Result` print this form.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
