//! Inner loops, which the host runs with a reduction per lane or their checks hoisted, give the serial results.

#[allow(dead_code, reason = "only the tiled product is used")]
#[path = "../../examples/matmul/multiply.rs"]
mod multiply;

use crate::common::panic_message;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Point {
    x: f32,
    y: f32,
}

fn values(count: usize) -> Vec<f64> {
    (0..count).map(|i| 1.0 / (i % 97 + 1) as f64).collect()
}

crate::device_tests! {
    fn a_product_of_matrices_keeps_the_order_of_each_sum() {
        for (m, n, depth) in [(3, 75, 20), (2, 32, 0), (5, 7, 3)] {
            let (a, b, mut c) = (values(m * depth), values(depth * n), vec![9.0; m * n]);
            let mut total = 0u64;
            #[acc::parallel(collapse(2), reduction(+: total))]
            for i in 0..m {
                for j in 0..n {
                    let row = i * depth;
                    let mut sum = 0.0;
                    for k in 0..depth {
                        if k == 4 {
                            continue;
                        }
                        sum += a[row + k] * b[k * n + j];
                        total += 1;
                    }
                    c[i * n + j] = sum;
                }
            }
            let steps = || (0..depth).filter(|&k| k != 4);
            let entry = |at: usize| steps().fold(0.0, |sum, k| sum + a[at / n * depth + k] * b[k * n + at % n]);
            assert_eq!(c, (0..m * n).map(entry).collect::<Vec<_>>());
            assert_eq!(total, (m * n * steps().count()) as u64);
        }
    }

    fn tiles_and_blocked_sums_keep_their_order_too() {
        let n = 2 * multiply::TILE + 5;
        let (a, b, mut c) = (values(n * n), values(n * n + 5), vec![9.0; n * n]);
        multiply::tiled(n, &a, &b, &mut c);
        let entry = |at: usize| (0..n).fold(0.0, |sum, k| sum + a[at / n * n + k] * b[k * n + at % n]);
        assert_eq!(c, (0..n * n).map(entry).collect::<Vec<_>>());
    }

    fn all_pairs_over_iterators_match_the_serial_loop() {
        let points: Vec<Point> = (0..70).map(|i| Point { x: (i % 9) as f32 / 7.0, y: i as f32 / 3.0 }).collect();
        let (mut pulls, mut pairs) = (vec![Point::default(); 70], 0.0);
        #[acc::parallel(reduction(+: pairs))]
        for (i, pull) in pulls.iter_mut().enumerate() {
            let (own, mut sum) = (points[i], Point::default());
            for (j, other) in points.iter().enumerate() {
                if i != j {
                    sum.x += (other.x - own.x).abs().sqrt();
                    sum.y += other.y * own.y;
                    pairs += 0.5;
                }
            }
            *pull = sum;
        }
        assert_eq!(pairs, 35.0 * 69.0);
        for (i, own) in points.iter().enumerate() {
            let others = || points.iter().enumerate().filter(|(j, _)| *j != i).map(|(_, other)| other);
            let x = others().fold(0.0, |sum, other| sum + (other.x - own.x).abs().sqrt());
            assert_eq!(pulls[i], Point { x, y: others().fold(0.0, |sum, other| sum + other.y * own.y) });
        }
    }

    fn columns_whose_proof_fails_run_in_order() {
        for stride in [80, 8] {
            let (mut a, on) = (vec![1u64; 1700], true);
            let mut serial = a.clone();
            #[acc::parallel]
            for i in 0..80 {
                for k in 0..20 {
                    if on {
                        a[k * stride + i] = a[k * stride + i] * 3 % 1009 + i as u64;
                    }
                }
            }
            for (i, k) in (0..80).flat_map(|i| (0..20).map(move |k| (i, k))) {
                serial[k * stride + i] = serial[k * stride + i] * 3 % 1009 + i as u64;
            }
            assert_eq!(a, serial);
        }
    }

    fn a_plain_inner_loop_stays_in_order_while_it_reduces() {
        let (rows, width) = (5, 107);
        let (mut a, mut sum, mut most) = (vec![1.0f32; rows * width], 0.5, 0.0f32);
        #[acc::parallel(reduction(+: sum), reduction(max: most))]
        for i in 0..rows {
            for j in 1..width {
                a[i * width + j] += a[i * width + j - 1];
                sum += a[i * width + j];
                if a[i * width + j] > most {
                    most = a[i * width + j];
                }
            }
        }
        assert_eq!((sum, most), (0.5 + (5 * (107 * 108 / 2 - 1)) as f32, 107.0));
    }

    fn the_rows_of_a_sparse_matrix_are_checked_before_they_are_read() {
        let product = |starts: [usize; 4], vector: bool| {
            let (entries, mut y) = (vec![2.0; 100], [0.0; 3]);
            if vector {
                #[acc::parallel(gang)]
                for i in 0..3 {
                    let mut sum = 0.0;
                    #[acc::for_loop(vector, reduction(+: sum))]
                    for k in starts[i]..starts[i + 1] {
                        sum += entries[k];
                    }
                    y[i] = sum;
                }
            } else {
                #[acc::parallel]
                for i in 0..3 {
                    for k in starts[i]..starts[i + 1] {
                        y[i] += entries[k];
                    }
                }
            }
            y
        };
        for vector in [false, true] {
            assert_eq!(product([0, 70, 70, 100], vector), [140.0, 0.0, 60.0]);
            assert_eq!(product([500, 400, 0, 1], vector), [0.0, 0.0, 2.0]);
            let message = panic_message(|| product([0, 70, 70, 101], vector));
            assert!(message.contains("the len is 100 but the index is 100"), "{message}");
        }
    }

    fn a_cast_in_a_loop_saturates_as_it_does_outside() {
        let x = [f32::NAN, -3e10, -1.5, 0.75, 127.75, 3e10, f32::INFINITY];
        let mut y = [(0, 0, 0); 7];
        #[acc::parallel]
        for i in 0..7 {
            y[i] = ((x[i] * 2.0) as u8, x[i].floor() as i32, (x[i] + 1.0) as usize);
        }
        assert_eq!(y, x.map(|x| ((x * 2.0) as u8, x.floor() as i32, (x + 1.0) as usize)));
    }

    fn an_inner_loop_may_stop_before_its_index_leaves_the_array() {
        let (ends, x, mut counts) = ([3u32, 1000], [1, 1, 1, 1, 0], [0; 2]);
        #[acc::parallel]
        for i in 0..2 {
            'search: for k in 0..=ends[i] {
                if x[k as usize + i] == 0 {
                    break 'search;
                }
                counts[i] += 1;
            }
        }
        assert_eq!(counts, [4, 3]);
    }
}
