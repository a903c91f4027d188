//! How many gangs the host gives a launch, and how it cuts them into tasks.
//!
//! A reduction is cut into groups of gangs by the size of the loop alone, and the groups' results are combined in
//! order, so it gives the same bits whichever cores ran them.

use super::erased::Summary;
use super::states::Copies;
use crate::backend::geometry::{Count, Layout, Request};
use crate::backend::host::pool;
use std::ops::Range;

/// The work, in expressions evaluated, that is worth handing to another core.
const GRAIN: usize = 48 << 10;
/// The most partial results of a reduction.
const GROUPS: usize = 256;
const FEW_GROUPS: usize = 32;
/// The most partial results of a float array, whose number may not depend on the cores.
const ARRAY_GROUPS: usize = 64;
/// The memory for copies of arrays beyond one a thread, which lets threads even out their work.
const WAVE_BYTES: usize = 64 << 10;
/// The iterations whose data no cache holds, and the work of one that memory cannot keep up with.
const STREAM: usize = 1 << 23;
const LIGHT: usize = 40;

/// How the gangs of a launch are cut into tasks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Split {
    pub gangs: [usize; 3],
    /// Runs of consecutive gangs with a partial result each; without a reduction, every gang is one.
    pub groups: usize,
    /// The fewest groups worth a task, or 0 if only a clock can tell.
    pub grain: usize,
    /// How many groups run before their copies of arrays are combined, and then used again.
    pub wave: usize,
    /// The loop is so long and light that it waits for memory.
    pub streams: bool,
}

impl Split {
    pub const ALONE: Self = Self { gangs: [1; 3], groups: 1, grain: 1, wave: 1, streams: false };

    pub fn new(layout: &Layout, request: &Request, own: &Summary) -> Self {
        let (count, weight) = match request.count {
            Count::Iterations(count) => (count, layout.weight.saturating_mul(request.repeats)),
            Count::Tiles(count, _) => (count, 0),
            Count::Unknown => (GROUPS, 0),
        };
        let grain = GRAIN.checked_div(weight).unwrap_or(0).max(1);
        let fixed = request.fixed_gangs(layout);
        if fixed.is_none() && count < 2 * grain {
            return Self::ALONE;
        }
        let reduces = own.reduces();
        // Iterations of unknown cost may be long or short: cut a short loop into enough gangs to share, and no more.
        let parts = if weight == 0 && reduces && layout.flat { GROUPS.min(FEW_GROUPS.max(count / 32)) } else { GROUPS };
        let gangs =
            fixed.unwrap_or([if layout.mergeable && !reduces { count } else { (count / grain).min(parts) }, 1, 1]);
        let total = gangs[0].saturating_mul(gangs[1]).saturating_mul(gangs[2]);
        let most = match (reduces, own.reduced_arrays) {
            (false, _) => usize::MAX,
            (true, false) if own.exact => 8 * pool::threads(),
            (true, false) => GROUPS,
            (true, true) => array_groups(own.exact, count, if weight == 0 { 0 } else { request.repeats }, own.bytes),
        };
        let groups = total.min(most);
        let wave = groups.min((WAVE_BYTES / own.bytes.max(1)).max(1).next_multiple_of(pool::threads()));
        let wave = if own.reduced_arrays { wave } else { groups };
        let grain = if weight == 0 { 0 } else { grain.saturating_mul(groups).div_ceil(count.max(1)) };
        Self { gangs, groups, grain, wave, streams: count >= STREAM && (1..=LIGHT).contains(&weight) }
    }

    pub fn copies(&self, own: &Summary) -> Copies {
        Copies { private: if own.private_arrays && self.groups > 1 { pool::threads() } else { 1 }, reduced: self.wave }
    }

    /// The gangs of some groups, numbered through all dimensions.
    pub fn gangs_of(&self, groups: Range<usize>) -> Range<usize> {
        let total = self.gangs[0].saturating_mul(self.gangs[1]).saturating_mul(self.gangs[2]);
        if total == self.groups {
            return groups;
        }
        let start = |group: usize| group * (total / self.groups) + group.min(total % self.groups);
        start(groups.start)..start(groups.end)
    }
}

/// Each copy of an array must be started and combined, which has to cost less than the loop's share of the work.
fn array_groups(exact: bool, iterations: usize, repeats: usize, bytes: usize) -> usize {
    let worthwhile = match repeats {
        // So few iterations are worth an array of their own only if each is long.
        0 if iterations < bytes / 64 => 16,
        0 => (iterations.saturating_mul(4) / bytes.max(1)).max(4),
        _ => iterations.saturating_mul(repeats) / bytes.max(1),
    };
    if exact {
        return worthwhile.saturating_mul(8).clamp(1, pool::threads());
    }
    worthwhile.clamp(2, ARRAY_GROUPS).next_power_of_two()
}
