//! `init!`, `shutdown!` and `set!` (sections 2.14.1 to 2.14.3), and the routines that do the same.

use crate::backend::BACKENDS;
use crate::base::DeviceType;
use crate::base::error::{Error, ErrorCode, Result};
use crate::events::Origin;
use crate::memory::inbox;
use crate::state::icv;
use crate::state::queue::Queue;
use crate::state::registry::{self, Target};
use acc_kernels::kernel::Site;

/// The devices that a directive names.
#[derive(Clone, Copy)]
pub struct Control {
    origin: Origin,
    kind: Option<DeviceType>,
    number: Option<i128>,
}

impl Control {
    pub(crate) fn of(origin: Origin, kind: Option<DeviceType>, number: Option<i128>) -> Self {
        Self { origin, kind, number }
    }

    /// Runs a directive, which panics where a routine returns the error.
    #[track_caller]
    pub fn run(self, action: fn(Self) -> Result<()>) {
        self.origin.check(action(self));
    }

    pub(crate) fn attempt(self, action: fn(Self) -> Result<()>) -> Result<()> {
        self.origin.report(action(self))
    }

    fn kind(self) -> DeviceType {
        self.kind.unwrap_or(DeviceType::Current)
    }

    fn targets(self) -> Result<Vec<Target>> {
        match self.number {
            Some(number) => Ok(vec![icv::device(self.kind(), number)?]),
            None => registry::devices(icv::backend(self.kind())?),
        }
    }

    pub fn init(self) -> Result<()> {
        for accelerator in self.targets()?.into_iter().filter_map(Target::accelerator) {
            drop(accelerator.connect(self.origin)?);
        }
        self.set()
    }

    pub fn shutdown(self) -> Result<()> {
        let accelerators: Vec<_> = match (self.kind, self.number) {
            (None, None) => registry::known().collect(),
            _ => self.targets()?.into_iter().filter_map(Target::accelerator).collect(),
        };
        accelerators.into_iter().map(|accelerator| accelerator.shutdown(self.origin)).fold(Ok(()), Result::and)
    }

    pub fn set(self) -> Result<()> {
        let kind = self.kind.filter(|&kind| kind != DeviceType::None || self.number.is_none());
        let backend = icv::backend(kind.unwrap_or(DeviceType::Current))?;
        let target = match self.number {
            None => icv::preferred(backend)?,
            Some(..0) => icv::default_device(backend)?,
            Some(number) => registry::device(backend, number)?,
        };
        if target.accelerator().is_none() && inbox::any_undelivered() {
            let message = "an async download is still on its way to the host's data; wait before changing to the host";
            return Err(Error::new(ErrorCode::InvalidArgument, message));
        }
        if let (None, Some(number)) = (kind, self.number) {
            BACKENDS.iter().filter_map(|&other| registry::device(other, number.max(0)).ok()).for_each(icv::prefer);
        }
        icv::select(target);
        Ok(())
    }

    #[track_caller]
    pub fn set_default_async(site: &'static Site, queue: Queue) {
        icv::set_default_queue(Origin::Directive(site).check(queue.value()));
    }
}
