//! The ways into the runtime. Each hands the tools down to `state`, which starts them when it first needs a device.
//!
//! A routine takes its [`Origin`] from [`routine`], and generated code begins each directive with a function here.

use crate::base::DeviceType;
use crate::construct::directive::{Control, DataRegion, Executable};
use crate::construct::region::Region;
use crate::data::Name;
use crate::events::{Origin, RuntimeEvent};
use crate::state::handles::DevicePtr;
use crate::state::queue::Queue;
use crate::state::{icv, start};
use crate::tools;
use acc_kernels::kernel::Site;

#[inline]
fn provide_tools() {
    start::set_tools(tools::start);
}

#[track_caller]
pub(super) fn routine(name: &'static str) -> Origin {
    provide_tools();
    Origin::routine(name)
}

fn directive(site: &'static Site) -> Origin {
    provide_tools();
    Origin::Directive(site)
}

impl Region {
    #[inline(never)]
    #[track_caller]
    pub fn begin(site: &'static Site, on_device: bool, queue: Option<Queue>) -> Self {
        provide_tools();
        Self::start(site, on_device, queue)
    }
}

impl DataRegion {
    #[inline]
    #[track_caller]
    pub fn begin(site: &'static Site, enabled: bool, queue: Option<Queue>) -> Self {
        provide_tools();
        Self::start(site, enabled, queue)
    }
}

impl Executable {
    #[track_caller]
    pub fn begin(site: &'static Site, queue: Option<Queue>) -> Self {
        let at_edge: Option<fn(_) -> _> = match site.construct {
            "enter_data" => Some(RuntimeEvent::EnterData),
            "exit_data" => Some(RuntimeEvent::ExitData),
            "update" => Some(RuntimeEvent::Update),
            _ => None,
        };
        Self::start(directive(site), at_edge, queue)
    }
}

impl Control {
    pub fn new(site: &'static Site, kind: Option<DeviceType>, number: Option<i128>) -> Self {
        Self::of(directive(site), kind, number)
    }
}

/// The type by which a directive picks its device-specific clauses.
#[track_caller]
pub fn device_type(site: &'static Site) -> DeviceType {
    directive(site).check(icv::current()).backend().clause_type()
}

/// What a variable of `use_device` stands for in the body of `host_data` (2.8). `enabled` is the `if` clause.
#[track_caller]
pub fn use_device<T: Copy + Send + Sync + 'static>(
    site: &'static Site,
    name: &'static str,
    data: &[T],
    enabled: bool,
    if_present: bool,
) -> DevicePtr<T> {
    let (origin, name) = (directive(site), Name::explicit(name));
    match if enabled { origin.check(DevicePtr::find(name, data)) } else { None } {
        Some(found) => found,
        None if enabled && !if_present => origin.raise(name.not_present()),
        None => DevicePtr::on_host(data),
    }
}
