//! The one launch: shapes a kernel for its device, gives it its private copies, and runs it under the tools.

use super::erased::{Code, Header, Privates};
use super::host::HostKernel;
use super::split::Split;
use super::states::Copies;
use crate::backend::Launch;
use crate::backend::geometry::{Grid, Request, Workload};
use crate::construct::region::Region;
use crate::construct::region::examine::Serial;
use crate::data::debug::Formatting;
use acc_kernels::kernel::ANCHORS;
use std::{ptr, slice};

/// # Safety
/// `block` is a parameter block of `code` that lacks only its header and the states of `own`. Its arguments were made
/// for this region, and the request's checks were made on them.
pub(super) unsafe fn launch(
    region: &Region,
    request: &Request,
    code: &'static Code,
    block: *mut u8,
    own: &mut dyn Privates,
    formats: &[Option<Formatting>],
) {
    let (layout, summary) = (code.layout, own.summary());
    let mut header = Header { trusted: request.trusted, sums: ptr::null_mut(), ticket: ptr::null_mut() };
    let (split, grid, copies) = if region.is_on_gpu() {
        let request = &Request { in_order: request.in_order || layout.is_serial, ..*request };
        let grid = region.grid(&Workload { layout, request, reduces: summary.reduces(), copy_bytes: summary.bytes });
        let gangs = grid.gangs.iter().fold(1usize, |all, &count| all.saturating_mul(count as usize));
        if summary.reduces() {
            header.sums = region.scratch(gangs.saturating_mul(summary.values.size()).max(1), summary.values.align());
            header.ticket = region.ticket();
        }
        let count = gangs.saturating_mul(if layout.levels == 0 { 1 } else { (grid.workers * grid.lanes) as usize });
        (Split::ALONE, grid, Copies { private: count, reduced: count })
    } else {
        let split = Split::new(layout, request, &summary);
        let gangs = split.gangs.map(|count| u32::try_from(count).unwrap_or(u32::MAX));
        (split, Grid { gangs, workers: 1, lanes: 1 }, split.copies(&summary))
    };
    // SAFETY: the caller's promise; `prepare` makes the copies that the split or the grid needs.
    unsafe {
        block.add(code.header).cast::<Header>().write(header);
        own.prepare(region, copies, block.add(code.states));
        let anchors = |with_written| match code.anchors {
            Some(anchors) => anchors(block.add(code.arguments), with_written),
            None => [ptr::dangling_mut(); ANCHORS],
        };
        let kernel = HostKernel { code, request, block, anchors: anchors(true), own, summary: &summary, split: &split };
        if region.is_direct() {
            kernel.run();
        } else {
            if region.is_examined() {
                formats.iter().flatten().for_each(Formatting::register);
            }
            let launch = Launch {
                site: code.site,
                id: code.id,
                params: slice::from_raw_parts(block.cast(), code.size),
                anchors: anchors(layout.is_unsynchronised()),
                gangs: grid.gangs,
                workers: grid.workers,
                lanes: grid.lanes,
                ownership: request.ownership,
                host: &|| kernel.run(),
            };
            let run = &|watch, divided| kernel.run_watched(watch, divided);
            region.launch(&launch, &Serial::new(request.iterations(), run));
        }
        own.finish(region);
    }
}
