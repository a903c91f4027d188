//! Gives the ranges of `cache` directives their shared memory.

use super::markers::{calls, constant};
use crate::llvm::{Builder, GENERIC, Linkage, Module};
use crate::target::nvptx::spaces::SHARED;
use acc_kernels::gpu::cache::ALIGNMENT;
use std::collections::BTreeMap;

/// What all the ranges of a kernel get together. More would leave few gangs on a multiprocessor.
const BUDGET: u64 = 32 * 1024;
/// What a range gets whose size is known only at run time, or is over the budget.
const GUESS: u64 = 16 * 1024;

/// Replaces `buffer` and `room`, and returns the bytes that they take. The copies of a body share their buffers.
pub fn place(module: &Module<'_>) -> Result<u64, String> {
    let mut wanted = BTreeMap::new();
    for marker in calls(module, "room") {
        let bytes = marker.operand(1).as_u64().filter(|&bytes| bytes <= BUDGET).unwrap_or(GUESS);
        let known = wanted.entry(constant(marker, 0)?).or_insert(0);
        *known = bytes.max(*known);
    }
    let mut ranges: Vec<(u32, u64)> = wanted.into_iter().collect();
    ranges.sort_by_key(|&(_, bytes)| bytes);
    let (types, unit, mut left) = (module.types, ALIGNMENT as u64, BUDGET);
    for (done, &(key, bytes)) in ranges.iter().enumerate() {
        let share = left / (ranges.len() - done) as u64 / unit * unit;
        let bytes = bytes.max(1).next_multiple_of(unit).min(share);
        left -= bytes;
        let ty = types.int(8).array(bytes);
        let buffer = module.add_variable("acc_cache", ty, SHARED).set_initializer(Some(ty.undef()));
        buffer.set_linkage(Linkage::INTERNAL).set_alignment(unit as u32);
        let markers = |name| calls(module, name).into_iter().filter(|&marker| constant(marker, 0) == Ok(key));
        markers("room").for_each(|marker| marker.replace(types.i64(bytes)));
        for marker in markers("buffer") {
            let address = Builder::before(marker).to_space(buffer, GENERIC);
            marker.replace(address);
        }
    }
    Ok(BUDGET - left)
}
