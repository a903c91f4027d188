//! Indices that would get past a proof of independence, or past a check that is made before the loop.

use crate::common::{on_every_device, panic_message};
use std::hint::black_box;

#[track_caller]
pub fn is_stopped(attempt: impl FnOnce()) {
    let message = panic_message(attempt);
    assert!(["out of bounds", "overflow", "which is a race"].iter().any(|why| message.contains(why)), "{message}");
}

#[test]
#[acc::offload]
fn arithmetic_that_wraps_is_not_trusted() {
    on_every_device(|| {
        let (mut a, huge, small) = (vec![(0u32, true); 256], black_box(1usize << 63), black_box(200u8));
        is_stopped(|| {
            #[acc::parallel]
            for i in 0..4 {
                a[i * huge] = (1, false);
            }
        });
        is_stopped(|| {
            #[acc::parallel]
            for i in 0..4 {
                a[i - 1] = (1, false);
            }
        });
        is_stopped(|| {
            #[acc::parallel]
            for i in 0..100u8 {
                a[(i + small) as usize - 200] = (1, false);
            }
        });
        is_stopped(|| {
            #[acc::parallel]
            for i in -2..2i32 {
                a[i as usize] = (1, false);
            }
        });
    });
}

#[test]
#[acc::offload]
fn a_cast_that_folds_iterations_together_does_not_race() {
    on_every_device(|| {
        let mut a = vec![(0u32, true); 256];
        let attempt = std::panic::AssertUnwindSafe(|| {
            #[acc::parallel]
            for i in 0..1024usize {
                a[i as u8 as usize].0 += 1;
            }
        });
        match std::panic::catch_unwind(attempt) {
            Ok(()) => assert_eq!(a, [(4, true); 256]),
            Err(payload) => is_stopped(|| std::panic::resume_unwind(payload)),
        }
    });
}

#[test]
#[acc::offload]
fn a_counter_that_is_changed_or_shadowed_is_checked() {
    macro_rules! shadow {
        ($name:ident) => {
            let $name = $name + 1000;
        };
    }
    macro_rules! pattern {
        ($name:ident) => {
            $name
        };
    }
    on_every_device(|| {
        let mut a = vec![0u32; 8];
        is_stopped(|| {
            #[acc::parallel]
            for mut i in 0..8 {
                i += 1000;
                a[i] = 1;
            }
        });
        is_stopped(|| {
            #[acc::parallel]
            for i in 0..8 {
                shadow!(i);
                a[i] = 1;
            }
        });
        is_stopped(|| {
            #[acc::parallel]
            for i in 0..8 {
                let pattern!(i) = i + 1000;
                a[i] = 1;
            }
        });
    });
}

#[test]
#[acc::offload]
fn a_stride_that_is_shadowed_before_its_loop_does_not_race() {
    on_every_device(|| {
        let (strides, mut sums) = (vec![0usize; 2], vec![0u32; 2]);
        #[acc::parallel(gang, vector_length(32))]
        for gang in 0..2 {
            let mut line = [0u32; 64];
            let stride = strides[gang];
            let step = stride + gang - gang;
            let stride = strides[gang] + 1;
            #[acc::for_loop(vector)]
            for lane in 0..32 {
                line[step * lane] += 1;
            }
            sums[gang] = line[0] + line[stride];
        }
        assert_eq!(sums, [32; 2]);
    });
}

#[test]
#[acc::offload]
fn a_macro_that_shadows_a_stride_around_its_argument_does_not_race() {
    macro_rules! with_zero {
        ($name:ident + 0, $work:expr) => {{
            let $name = $name * 0;
            $work
        }};
    }
    on_every_device(|| {
        let (strides, mut firsts) = (vec![1usize; 2], vec![0u32; 2]);
        #[acc::parallel(gang, vector_length(32))]
        for gang in 0..2 {
            let mut line = [0u32; 64];
            let stride = strides[gang];
            #[acc::for_loop(vector)]
            for lane in 0..32 {
                let () = with_zero!(stride + 0, line[stride * lane] = 1);
            }
            firsts[gang] = line[0] + line[1];
        }
        assert_eq!(firsts, [1; 2]);
    });
}

#[test]
#[acc::offload]
fn a_bound_that_the_kernel_changes_is_checked() {
    on_every_device(|| {
        let (mut a, mut count) = (vec![0u32; 8], 8);
        is_stopped(|| {
            #[acc::serial(copy(count))]
            {
                count += 1000;
                for i in 0..count {
                    a[i] = 1;
                }
            }
        });
    });
}

#[test]
#[acc::offload]
fn iterations_that_meet_at_an_element_leave_one_of_their_values() {
    on_every_device(|| {
        let (order, mut a) = (vec![0; 3000], vec![0u64; 1]);
        #[acc::parallel(num_gangs(8))]
        for i in 0..order.len() {
            a[order[i]] = if i % 2 == 0 { u64::MAX } else { 1 };
        }
        assert!([1, u64::MAX].contains(&a[0]));
    });
}

#[test]
fn a_reference_that_the_body_has_taken_is_not_indexed() {
    #[acc::offload]
    #[allow(unused_mut, reason = "the serial function needs it")]
    fn attempt(mut a: &mut [Result<u8, bool>], takes: bool) {
        #[acc::serial]
        {
            let taken = if takes { std::mem::take(&mut a) } else { &mut [] };
            if let [Err(flag), ..] = taken {
                a[0] = Ok(7);
                *flag = !*flag;
            }
            a[0] = Ok(1);
        }
    }
    on_every_device(|| {
        let mut a = [Err(true)];
        assert!(panic_message(|| attempt(&mut a, true)).contains("this reference was changed"));
        attempt(&mut a, false);
        assert_eq!(a, [Ok(1)]);
    });
}

/// The first loop runs across lanes on the host, the second in one thread of each gang, and the third plainly.
#[test]
#[acc::offload]
fn loops_that_look_alike_give_each_gang_the_same_elements() {
    on_every_device(|| {
        let (weights, mut a) = (vec![1.0; 20], vec![(0.0f32, 0u32); 300]);
        #[acc::parallel(num_gangs(4), vector_length(32))]
        {
            let one = std::cell::Cell::new(1);
            #[acc::for_loop(gang, vector)]
            for i in 0..a.len() {
                let mut sum = 0.0;
                for k in 0..weights.len() {
                    sum += weights[k];
                }
                a[i] = (sum, 1);
            }
            #[acc::for_loop(gang, vector)]
            for i in 0..a.len() {
                a[i].1 = 10 * a[i].1 + one.get();
            }
            #[acc::for_loop(gang, vector)]
            for i in 0..a.len() {
                a[i].1 = 10 * a[i].1 + 2;
            }
        }
        assert_eq!(a, [(20.0, 112); 300]);
    });
}

#[test]
#[acc::offload]
fn a_mutated_counter_indexes_structs() {
    on_every_device(|| {
        let mut pairs = [(0u8, false); 8];
        #[acc::parallel]
        for mut i in 0..8 {
            i /= 2;
            pairs[i] = (pairs[i].0 + 1, true);
        }
        assert_eq!(pairs[3..5], [(2, true), (0, false)]);
    });
}
