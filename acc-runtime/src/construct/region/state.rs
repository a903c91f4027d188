//! What a region keeps and does, unless it runs on the host's own memory with no tool listening.

use super::device::DeviceRegion;
use super::examine::{Examination, Role, Serial, Variable, examiner};
use crate::backend::{self, Execution, Launch};
use crate::base::error::Result;
use crate::data::Span;
use crate::events::{self, Edge, EventContext, Origin, RuntimeEvent};
use crate::state::queue::Queue;
use crate::state::registry::Target;
use crate::state::{Operation, icv};
use acc_kernels::kernel::Site;
use std::cell::{Cell, RefCell};
use std::collections::HashSet;

/// A region that has data to move or tools to tell.
pub(super) struct RegionState {
    context: EventContext,
    pub is_on_gpu: bool,
    pub device: Option<RefCell<DeviceRegion>>,
    /// What the kernel uses, if a tool examines it.
    pub variables: Option<RefCell<Vec<Variable>>>,
    /// It is one kernel of a `kernels` construct, which has the events of a construct for all of them.
    is_part: bool,
}

thread_local! {
    /// Whether the thread is between the kernels of a `kernels` construct.
    static ENCLOSED: Cell<bool> = const { Cell::new(false) };
}

impl RegionState {
    pub fn begin(site: &'static Site, on_device: bool, queue: Option<Queue>) -> Result<Option<Box<Self>>> {
        let origin = Origin::Directive(site);
        let current = icv::current()?;
        let operation = Operation::on(if on_device { current } else { Target::Host }, origin, queue)?;
        if operation.is_none() && !events::observed() {
            return Ok(None);
        }
        let context = operation.as_ref().map_or(origin.on_host(), |operation| operation.context);
        let is_on_gpu = backend::execution(context.device_type) == Some(Execution::Gpu);
        let is_part = ENCLOSED.get();
        if !is_part {
            context.emit(|| RuntimeEvent::Compute(Edge::Start));
        }
        let device = operation.map(|operation| RefCell::new(DeviceRegion::new(operation, is_part)));
        let variables = examiner().is_some_and(|examiner| examiner.wants(context.device_type)).then(RefCell::default);
        Ok(Some(Box::new(Self { context, is_on_gpu, device, variables, is_part })))
    }

    pub fn enclose(&self) {
        self.device.iter().for_each(|device| device.borrow_mut().entered());
        ENCLOSED.set(true);
    }

    pub fn note(&self, name: &'static str, host: Span, role: Role) {
        self.variables.iter().for_each(|variables| variables.borrow_mut().push(Variable { name, host, role }));
    }

    /// Launches the kernel under the tools that are on.
    ///
    /// # Safety
    /// As for `Region::launch`.
    pub unsafe fn examine(&self, launch: &Launch<'_>, serial: &Serial<'_>) -> Result<()> {
        // SAFETY: the caller's promise.
        let run = |launch: &Launch<'_>| unsafe { self.launch(launch) };
        let Some((examiner, variables)) = examiner().zip(self.variables.as_ref().map(RefCell::take)) else {
            return run(launch);
        };
        let (operation, held) = match self.device.as_ref().map(RefCell::borrow) {
            None => (None, HashSet::new()),
            Some(device) => {
                let operation =
                    Operation::begin(device.operation.accelerator, self.context.origin, self.context.queue)?;
                (Some(operation), device.holdings.mappings.keys().copied().collect())
            }
        };
        let examination =
            Examination { variables: &variables, operation: operation.as_ref(), held: &held, launch, serial };
        // SAFETY: the region has noted each variable, and the operation is on its queue or the launch waits by itself.
        unsafe { examiner.examine(&examination, &run) }
    }

    unsafe fn launch(&self, launch: &Launch<'_>) -> Result<()> {
        match &self.device {
            // SAFETY: the caller's promise.
            Some(device) => unsafe { device.borrow_mut().launch(launch) },
            None => {
                self.context.around(|edge| RuntimeEvent::Launch(edge, launch), launch.host);
                Ok(())
            }
        }
    }
}

impl Drop for RegionState {
    fn drop(&mut self) {
        self.device = None;
        if !self.is_part {
            ENCLOSED.set(false);
            self.context.emit(|| RuntimeEvent::Compute(Edge::End));
        }
    }
}
