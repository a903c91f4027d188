//! Reductions of every shape and at every level.

use crate::common::in_child;
use num_complex::Complex;

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
struct Best(i32, usize);

impl std::ops::Add for Best {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

crate::device_tests! {
    fn user_types_reduce() {
        let (mut z, mut sum, mut best) = (Complex::new(2.0, 0.0), Best(1, 1), Best(i32::MIN, 0));
        #[acc::parallel(reduction(*: z), reduction(+: sum), reduction(max: best))]
        for i in 0..101 {
            z *= Complex::new(0.0, 1.0);
            sum = sum + Best(2, 1);
            let candidate = Best(-(i as i32 - 40).abs(), i);
            if candidate > best {
                best = candidate;
            }
        }
        assert_eq!((z, sum, best), (Complex::new(0.0, 2.0), Best(203, 102), Best(0, 40)));
    }

    fn a_reference_in_the_clause_stands_for_its_target() {
        let mut total = 5;
        let sum = &mut total;
        #[acc::parallel(reduction(+: sum))]
        for i in 0..100 {
            *sum += i;
        }
        assert_eq!(total, 4955);
    }

    fn arrays_and_their_parts_reduce() {
        let (mut bins, mut part, mut least, mut none) = (vec![1.0; 7], [5u8; 9], [[99i32; 2]; 3], Vec::<u32>::new());
        #[acc::parallel(reduction(+: bins, part[2..5], none), reduction(min: least))]
        for i in 0..7000 {
            bins[i % 7] += 0.5;
            part[2 + i % 3] += u8::from(i < 30);
            least[i % 3][i % 2] = least[i % 3][i % 2].min(i as i32);
            none.iter_mut().for_each(|count| *count += 1);
        }
        assert_eq!((bins, part, least), (vec![501.0; 7], [5, 5, 15, 15, 15, 5, 5, 5, 5], [[0, 3], [4, 1], [2, 5]]));
    }

    fn a_reduction_spans_levels() {
        let (mut total, mut bins) = (0, vec![0; 4]);
        #[acc::parallel(gang, num_workers(3), reduction(+: total, bins))]
        for _ in 0..5 {
            total += 1000;
            bins[0] += 1000;
            #[acc::for_loop(worker, reduction(+: total, bins))]
            for _ in 0..7 {
                bins[1] += 1;
                #[acc::for_loop(vector, reduction(+: total, bins))]
                for k in 0..50 {
                    total += 1;
                    bins[2 + k % 2] += 1;
                }
            }
        }
        assert_eq!((total, bins), (6750, vec![5000, 35, 875, 875]));
    }

    fn a_gangs_own_variables_reduce() {
        let mut out = [0.0; 12];
        #[acc::parallel(gang)]
        for row in out.chunks_mut(4) {
            let (mut force, mut most) = ([1.0; 3], 0.0f64);
            #[acc::for_loop(vector, reduction(+: force), reduction(max: most))]
            for k in 0..90 {
                force[k % 3] += 2.0;
                most = most.max(k as f64);
            }
            #[acc::for_loop(vector, reduction(+: row))]
            for k in 0..6 {
                row[k % 3] += force[k % 3];
            }
            row[3] = most;
        }
        assert_eq!(out[8..], [122.0, 122.0, 122.0, 89.0]);
    }

    fn a_reduction_into_present_data_stays_on_the_device() {
        let (mut sum, mut a) = (1.0, vec![0.0; 10]);
        #[acc::data(copyin(sum))]
        {
            #[acc::parallel(reduction(+: sum))]
            for i in 0..100 {
                sum += f64::from(i);
            }
            #[acc::parallel]
            for i in 0..10 {
                a[i] = sum;
            }
        }
        assert_eq!(a[9], 4951.0);
    }

    fn an_empty_loop_leaves_the_variable_alone() {
        let (mut zero, mut most, n) = (-0.0f64, 3, 0);
        #[acc::parallel(reduction(+: zero), reduction(max: most))]
        for i in 0..n {
            zero += 1.0;
            most = most.max(i);
        }
        assert_eq!((zero.to_bits(), most), ((-0.0f64).to_bits(), 3));
    }

    fn an_inner_loop_reduces_into_the_element_of_an_outer_one() {
        let (rows, columns) = (9, 70);
        let (mut sums, mut most) = (vec![1000; rows], vec![[0; 2]; rows]);
        #[acc::parallel(gang)]
        for i in 0..rows {
            #[acc::for_loop(vector, reduction(+: sums[i]), reduction(max: most[i][1]))]
            for j in 0..columns {
                sums[i] += i * j;
                most[i][1] = usize::max(most[i][1], i + j);
            }
        }
        assert_eq!(sums, (0..rows).map(|i| 1000 + i * 69 * 35).collect::<Vec<_>>());
        assert_eq!(most, (0..rows).map(|i| [0, i + 69]).collect::<Vec<_>>());
    }

    fn gangs_reduce_into_the_element_of_a_loop_in_order() {
        let (wanted, mut sums) = ([true, false, true], [1u64; 3]);
        #[acc::parallel(num_gangs(8))]
        {
            for k in 0..3 {
                if wanted[k] {
                    #[acc::for_loop(gang, vector, reduction(+: sums[k]))]
                    for j in 0..2000 {
                        sums[k] += j;
                    }
                }
            }
        }
        assert_eq!(sums, [1_999_001, 1, 1_999_001]);
    }

    fn the_levels_that_loops_get_decide_who_stores_an_element() {
        let (wanted, mut sums) = ([true; 3], [1u64; 3]);
        #[acc::parallel(auto)]
        for k in 0..3 {
            #[acc::for_loop(vector, reduction(+: sums[k]))]
            for j in 0..4 {
                sums[k] += j;
            }
            sums[k] *= 2;
        }
        assert_eq!(sums, [14; 3]);
        #[acc::parallel(num_gangs(4, 3))]
        {
            #[acc::for_loop(gang(dim: 2))]
            for k in 0..3 {
                if wanted[k] {
                    #[acc::for_loop(vector, reduction(+: sums[k]))]
                    for j in 0..2000 {
                        sums[k] += j;
                    }
                }
            }
        }
        assert_eq!(sums, [1_999_014; 3]);
    }

    fn an_inner_loop_reduces_several_components_of_one_element() {
        let mut force = vec![[1, 2]; 6];
        #[acc::parallel(gang)]
        for i in 0..6 {
            #[acc::for_loop(vector, reduction(+: force[i][0], force[i][1]))]
            for j in 0..40 {
                force[i][0] += j;
                force[i][1] += i * j;
            }
        }
        assert_eq!(force, (0..6).map(|i| [781, 2 + 780 * i]).collect::<Vec<_>>());
    }
}

#[test]
#[acc::offload]
fn float_sums_have_the_same_bits_for_any_number_of_cores() {
    let sums = || {
        let (mut light, mut heavy, mut bins) = (0.0f32, 0.0f32, [0.0f32; 3]);
        #[acc::parallel(reduction(+: light))]
        for i in 0..300_001 {
            light += 1.0 / (i + 1) as f32;
        }
        #[acc::parallel(reduction(+: heavy, bins))]
        for i in 0..1000 {
            for j in 0..i {
                heavy += 1.0 / (i + j) as f32;
                bins[j % 3] += 1.0 / (i + j) as f32;
            }
        }
        eprintln!("{:?}", [light, heavy, bins[0], bins[2]].map(f32::to_bits));
    };
    let printed: Option<Vec<String>> =
        ["1", "2", "3", "8"].iter().map(|cores| Some(in_child("host", &[("ACC_NUM_CORES", cores)], sums)?.1)).collect();
    if let Some(printed) = printed {
        assert!(printed[0].starts_with('[') && printed.iter().all(|bits| *bits == printed[0]), "{printed:?}");
    }
}

#[test]
#[acc::offload]
fn a_finished_reduction_may_be_the_value_of_a_store() {
    crate::common::on_every_device(|| {
        let mut most = [0; 2];
        #[acc::parallel(gang)]
        for row in 0..2 {
            most[row] = {
                let mut found = 0usize;
                #[acc::for_loop(vector, reduction(max: found))]
                for column in 0..64 {
                    found = found.max(row + column);
                }
                found
            };
        }
        assert_eq!(most, [63, 64]);
    });
}

#[test]
#[acc::offload]
fn a_float_sum_has_the_same_bits_with_and_without_its_bounds_checks() {
    crate::common::on_devices(&["host"], || {
        for len in [5, 77, 200_003] {
            let x: Vec<f32> = (0..len).map(|i| (i * i % 1013) as f32 / 7.0).collect();
            let (never, mut bits) = (std::hint::black_box(false), Vec::new());
            // The launch cannot drop the checks of an index that would be out of bounds.
            for far in [0, len] {
                let mut sum = 0.0f32;
                #[acc::parallel(reduction(+: sum))]
                for i in 0..len {
                    sum += x[i];
                    if never {
                        sum += x[i + far];
                    }
                }
                bits.push(sum.to_bits());
            }
            assert_eq!(bits[0], bits[1]);
        }
    });
}
