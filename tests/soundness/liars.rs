//! Operators and methods of the user's that do not do what their names say.

use crate::common::{on_devices, on_every_device};
use crate::indices::is_stopped;
use std::cell::Cell;
use std::ops::{Add, Deref, Index, Mul};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Any sum or product with it is this number.
#[derive(Clone, Copy)]
struct Always(usize);

impl Add<Always> for usize {
    type Output = usize;

    fn add(self, always: Always) -> usize {
        always.0
    }
}

impl Mul<Always> for usize {
    type Output = usize;

    fn mul(self, always: Always) -> usize {
        always.0
    }
}

#[test]
#[acc::offload]
fn an_operator_in_an_index_is_neither_in_bounds_nor_one_to_one() {
    on_every_device(|| {
        let (mut a, far, same) = (vec![(0u32, true); 300], Always(1000), Always(0));
        is_stopped(|| {
            #[acc::parallel]
            for i in 0..300usize {
                a[i * far].0 = 1;
            }
        });
        #[acc::parallel]
        for i in 0..300usize {
            a[i + same].0 += 1;
        }
        assert_eq!(a[0], (300, true));
    });
}

/// Its length is 0 for a check and 1000 for the use after it.
#[derive(Clone, Copy)]
struct Growing;

impl Growing {
    fn len(&self) -> usize {
        static CALLS: AtomicUsize = AtomicUsize::new(0);
        if acc::on_device(acc::DeviceType::Nvidia) { 0 } else { 1000 * CALLS.fetch_add(1, Ordering::Relaxed).min(1) }
    }
}

#[test]
#[acc::offload]
fn a_length_that_changes_is_not_trusted() {
    on_devices(&["host", "discrete"], || {
        let (values, ends, growing, mut sums) = (vec![1u32; 8], vec![8; 1], Growing, vec![0; 1]);
        is_stopped(|| {
            #[acc::parallel]
            for row in 0..1 {
                for k in 0..ends[row] {
                    sums[row] += values[k + growing.len()];
                }
            }
        });
    });
}

struct Fields {
    values: Vec<u32>,
}

/// Leads to the long array for its first few uses, and then to the short one.
pub struct Fickle<T>(pub Cell<usize>, pub [T; 2]);

impl<T> Deref for Fickle<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.1[usize::from(self.0.replace(self.0.get().saturating_sub(1)) == 0)]
    }
}

#[test]
#[acc::offload]
fn a_deref_that_changes_its_mind_gives_one_array_to_the_kernel() {
    on_every_device(|| {
        let mut outcomes = Vec::new();
        for uses in 0..12 {
            let fickle = Fickle(uses.into(), [100, 1].map(|len| Fields { values: vec![1; len] }));
            let mut sum = 0;
            let attempt = std::panic::AssertUnwindSafe(|| {
                #[acc::parallel(copyin(fickle.values), reduction(+: sum))]
                for i in 0..100 {
                    sum += fickle.values[i];
                }
            });
            outcomes.push(std::panic::catch_unwind(attempt).is_ok().then_some(sum));
        }
        outcomes.dedup();
        assert_eq!(outcomes, [None, Some(100)]);
    });
}

/// Every index is its one element.
#[derive(Clone, Copy)]
struct Same(u32);

impl Index<usize> for Same {
    type Output = u32;

    fn index(&self, _: usize) -> &u32 {
        &self.0
    }
}

#[test]
#[acc::offload]
fn an_index_of_the_users_is_called_and_not_bypassed() {
    on_every_device(|| {
        let (same, mut a) = (Same(7), vec![0; 300]);
        #[acc::parallel]
        for i in 0..300 {
            a[i] = same[i + 1000];
        }
        assert_eq!(a, [7; 300]);
    });
}

/// Adding panics once the sum is large, which is when partial sums are combined.
#[derive(Clone, Copy, Default)]
struct Brittle(u32);

impl Add for Brittle {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        assert!(self.0 + other.0 < 300, "overflow");
        Self(self.0 + other.0)
    }
}

#[test]
#[acc::offload]
fn a_reduction_whose_operator_panics_leaves_its_variable_alone() {
    on_every_device(|| {
        let mut sum = Brittle(1);
        is_stopped(|| {
            #[acc::parallel(num_gangs(8), reduction(+: sum))]
            for _ in 0..400 {
                sum = sum + Brittle(1);
            }
        });
        assert_eq!(sum.0, 1);
    });
}
