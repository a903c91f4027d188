//! Finds the formula of an access from the indices that an inspector shows, one after another.

use acc_kernels::claim::{DEPTH, Fit, Spot};

#[derive(Clone, Copy, Default)]
pub(super) struct Learner {
    /// The counters and the spot of the first use.
    first: Option<([i64; DEPTH], Spot)>,
    strides: [Option<i64>; DEPTH],
    pub is_broken: bool,
}

impl Learner {
    /// A stride is learnt from the first use in which its counter alone is new. All other uses must agree.
    pub fn see(&mut self, counters: &[i64], spot: Spot) {
        let mut all = [0; DEPTH];
        all.iter_mut().zip(counters).for_each(|(place, counter)| *place = *counter);
        let (origin, first) = *self.first.get_or_insert((all, spot));
        let (mut rest, mut new) = (spot.starts[0].wrapping_sub(first.starts[0]) as i64, None);
        for level in 0..counters.len().min(DEPTH) {
            match (all[level].wrapping_sub(origin[level]), self.strides[level]) {
                (0, _) => {}
                (distance, Some(stride)) => rest = rest.wrapping_sub(stride.wrapping_mul(distance)),
                (distance, None) => self.is_broken |= new.replace((level, distance)).is_some(),
            }
        }
        if let Some((level, distance)) = new {
            self.strides[level] = rest.checked_div(distance);
            rest = rest.checked_rem(distance).unwrap_or(1);
        }
        self.is_broken |= rest != 0 || spot.depth != 1 || spot.count != first.count;
    }

    /// The formula so far. A counter that never moved gets the stride that is fastest, and a use that was never seen
    /// has no elements.
    pub fn fit(&self, depth: usize) -> Option<Fit> {
        let mut fit = Fit::default();
        let (origin, first) = self.first.unwrap_or(([0; DEPTH], Spot::NOWHERE));
        (fit.offset, fit.width) = (first.starts[0] as i64, first.count as i64);
        for (level, counter) in origin.into_iter().enumerate().take(depth) {
            fit.strides[level] = self.strides[level].unwrap_or(i64::from(level + 1 == depth));
            fit.offset = fit.offset.wrapping_sub(fit.strides[level].wrapping_mul(counter));
        }
        (!self.is_broken).then_some(fit)
    }
}
