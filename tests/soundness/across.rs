//! Loops whose iterations keep variables and borrows across an inner loop.

use crate::common::{on_devices, on_every_device};
use crate::indices::is_stopped;
use std::sync::atomic::{AtomicIsize, Ordering};

static ALIVE: AtomicIsize = AtomicIsize::new(0);

/// Counts its values, but for those on a GPU.
struct Total(f32);

fn count(change: isize) {
    if !acc::on_device(acc::DeviceType::Nvidia) {
        assert!(ALIVE.fetch_add(change, Ordering::Relaxed) + change >= 0, "dropped twice");
    }
}

impl Total {
    fn new() -> Self {
        count(1);
        Self(0.0)
    }
}

impl Drop for Total {
    fn drop(&mut self) {
        count(-1);
    }
}

#[test]
#[acc::offload]
fn a_variable_is_dropped_at_most_once_whichever_part_panics() {
    on_devices(&["host", "discrete"], || {
        let (weights, mut sums) = (vec![1.0f32; 40], vec![0.0; 100]);
        let mut attempt = |failing: usize| {
            #[acc::parallel(num_gangs(1))]
            for i in 0..100 {
                let mut total = Total::new();
                for k in 0..weights.len() {
                    total.0 += weights[k];
                    assert!(i + k != failing, "overflow");
                }
                assert!(i + 1000 != failing, "overflow");
                sums[i] = total.0;
            }
        };
        attempt(500);
        assert_eq!(ALIVE.load(Ordering::Relaxed), 0);
        [20, 135, 1020].into_iter().for_each(|failing| is_stopped(|| attempt(failing)));
    });
}

#[test]
#[acc::offload]
fn each_mutable_item_is_made_once() {
    on_every_device(|| {
        let (weights, mut a) = (vec![1.0f32; 40], vec![(0.0, ()); 100]);
        #[acc::parallel(num_gangs(2))]
        for (value, nothing) in a.iter_mut() {
            let mut sum = *value;
            for k in 0..weights.len() {
                sum += weights[k];
            }
            (*value, *nothing) = (sum, ());
        }
        assert_eq!(a, [(40.0, ()); 100]);
    });
}

#[test]
#[acc::offload]
fn an_item_after_the_inner_loop_is_in_scope_before_it() {
    const START: f32 = 100.0;
    on_every_device(|| {
        let (weights, mut a) = (vec![1.0; 20], vec![START; 64]);
        #[acc::parallel]
        for i in 0..a.len() {
            let mut sum = START;
            for k in 0..weights.len() {
                sum += weights[k];
            }
            a[i] = sum;
            const START: f32 = 1.0;
        }
        assert_eq!(a, [21.0; 64]);
    });
}
