//! The async-arguments of section 2.16.

use super::icv;
use crate::base::Sealed;
use crate::base::error::{Error, ErrorCode, Result};

/// The calling thread's default queue: what `async` without an argument means.
pub const ASYNC_NOVAL: i32 = -1;
/// No queue: the work is done when the directive returns.
pub const ASYNC_SYNC: i32 = -2;
/// The queue that is the default when a thread starts.
pub const ASYNC_DEFAULT: i32 = -3;

/// A primitive integer or a reference to one, as the number of a queue or a device. It is sealed.
#[diagnostic::on_unimplemented(
    message = "a size, a queue or the number of a device must be an integer, not `{Self}`",
    label = "not an integer"
)]
pub trait Integer: Copy + Sealed {
    #[doc(hidden)]
    fn widen(self) -> i128;
}

macro_rules! integers {
    ($($integer:ty)*) => {$(
        impl Sealed for $integer {}

        impl Integer for $integer {
            #[inline]
            fn widen(self) -> i128 {
                i128::try_from(self).unwrap_or(i128::MAX)
            }
        }
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl<T: Integer> Sealed for &T {}

impl<T: Integer> Integer for &T {
    #[inline]
    fn widen(self) -> i128 {
        (*self).widen()
    }
}

/// An async-argument as the program gave it.
#[derive(Clone, Copy, Debug)]
pub struct Queue(i128);

impl Queue {
    /// `async` without an argument.
    pub const DEFAULT: Self = Self(ASYNC_NOVAL as i128);

    /// Whether the number names a queue is checked where it is used.
    #[inline]
    pub fn new(number: impl Integer) -> Self {
        Self(number.widen())
    }

    #[inline]
    pub(crate) fn is_valid(self) -> bool {
        (i128::from(ASYNC_DEFAULT)..=i128::from(u64::MAX)).contains(&self.0)
    }

    /// The async-value: a queue, or `None` for synchronous work.
    pub(crate) fn value(self) -> Result<Option<u64>> {
        match i32::try_from(self.0) {
            Ok(ASYNC_NOVAL) => Ok(icv::default_queue()),
            Ok(ASYNC_SYNC) => Ok(None),
            Ok(ASYNC_DEFAULT) => Ok(Some(icv::INITIAL_QUEUE)),
            _ => u64::try_from(self.0).map(Some).map_err(|_| {
                let fix = "use a number from 0 up, `ASYNC_NOVAL`, `ASYNC_SYNC` or `ASYNC_DEFAULT`";
                Error::new(ErrorCode::InvalidAsync, format!("{} is not a queue; {fix}", self.0))
            }),
        }
    }
}
