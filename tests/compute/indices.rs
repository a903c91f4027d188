//! The three cases of the safety promise, and the checks of indices.

use crate::common::panic_message;
use num_complex::Complex;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Particle {
    position: [f64; 2],
    velocity: f64,
}

impl Particle {
    fn advance(&mut self, dt: f64) {
        self.position[0] += self.velocity * dt;
    }

    fn speed(&self) -> f64 {
        self.velocity.abs()
    }
}

// `Complex` and `Particle` are no primitives, so these loops compile only if their writes are proved disjoint.
crate::device_tests! {
    fn a_method_may_change_the_iterations_own_element() {
        let mut p = vec![Particle { position: [0.0; 2], velocity: -2.0 }; 70];
        let mut speeds = vec![0.0; 70];
        #[acc::parallel]
        for i in 0..p.len() {
            p[i].advance(0.5);
            p[i].position[1] = i as f64;
        }
        #[acc::parallel]
        for i in 1..70 {
            speeds[i] = p[i].speed() + p[i - 1].speed();
        }
        assert_eq!((p[9].position, speeds[9]), ([-1.0, 9.0], 4.0));
    }

    fn affine_indices_are_proved_disjoint() {
        const WIDTH: usize = 6;
        let (n, one) = (10, Complex::new(1, 0));
        let mut a = vec![Complex::new(0, 0); n * WIDTH];
        #[acc::parallel]
        for i in 0..n * WIDTH / 2 {
            a[2 * i] += one;
            a[2 * i + 1] += one;
        }
        #[acc::parallel]
        for i in 0..a.len() {
            a[a.len() - 1 - i] += one;
        }
        #[acc::parallel]
        for i in 0..n {
            let row = &mut a[i * WIDTH..][..WIDTH];
            row.iter_mut().for_each(|cell| *cell += one);
        }
        #[acc::parallel]
        for start in (0..n * WIDTH).step_by(7) {
            for k in start..(start + 7).min(n * WIDTH) {
                a[k] += one;
            }
        }
        #[acc::parallel]
        for i in 0..n as i32 {
            for j in 0..WIDTH as i32 {
                a[(i * WIDTH as i32 + j) as usize] += one;
            }
        }
        assert_eq!(a, vec![one * 5; n * WIDTH]);
        #[acc::parallel]
        for column in 0..WIDTH {
            for row in 1..n {
                let above = a[(row - 1) * WIDTH + column];
                a[row * WIDTH + column] += above;
            }
        }
        assert_eq!(a[n * WIDTH - 1], one * 50);
    }

    fn a_distance_of_a_whole_loop_keeps_uses_apart() {
        // The loop is in order where the halves overlap, and so still gives the serial result.
        for distance in [40, 41, 3, 0] {
            let mut a: Vec<_> = (0..100).map(|i| Complex::new(i, 1)).collect();
            let mut serial = a.clone();
            #[acc::parallel]
            for i in 0..40 {
                a[i + distance] = a[i] * 2;
            }
            (0..40).for_each(|i| serial[i + distance] = serial[i] * 2);
            assert_eq!(a, serial);
        }
        let mut short = [1, 2, 3, 4, 0, 0, 0, 0];
        #[acc::parallel]
        for i in 0..4 {
            short[i + 4] = short[i];
        }
        assert_eq!(short[4..], [1, 2, 3, 4]);
    }

    fn arrays_of_arrays_are_proved_by_dimension() {
        let mut grid = [[Complex::new(0, 0); 5]; 4];
        #[acc::parallel(collapse(2))]
        for j in 0..5 {
            for i in 0..4 {
                grid[i][j] = Complex::new(i, j);
            }
        }
        assert_eq!(grid[3][2], Complex::new(3, 2));
    }

    fn unproved_writes_of_primitives_work() {
        let order: Vec<usize> = (0..100).map(|i| i * 7 % 100).collect();
        let mut a = vec![1.0f32; 100];
        #[acc::parallel]
        for i in 0..100 {
            a[order[i]] += i as f32;
            a[order[i]] = a[order[i]].max(3.0);
        }
        #[acc::parallel]
        for i in 0..50 {
            (a[i], a[99 - i]) = (a[99 - i], a[i]);
        }
        assert!((0..100).all(|i| a[99 - order[i]] == (i as f32 + 1.0).max(3.0)));
    }

    fn red_and_black_points_may_share_an_array() {
        let mut u: Vec<i64> = (0..41).map(|i| i * i).collect();
        #[acc::parallel]
        for i in (1..40).step_by(2) {
            u[i] = u[i - 1] + u[i + 1];
        }
        #[acc::parallel]
        for i in 1..40 {
            if i % 2 == 0 {
                u[i] = u[i + 1] - u[i - 1];
            }
        }
        assert_eq!((u[3], u[4]), (20, 32));
    }

    fn independence_can_be_promised() {
        let order = [2, 0, 1];
        let mut z = [Complex::new(0, 0); 3];
        // SAFETY: `order` is a permutation.
        #[acc::parallel(unsafe(independent))]
        for i in 0..3 {
            z[order[i]] = Complex::new(i, 1);
        }
        assert_eq!(z.map(|z| z.re), [1, 2, 0]);
    }

    fn rows_that_overlap_are_written_in_order() {
        for (stride, width) in [(4, 5), (0, 1)] {
            let [mut a, mut expected] = [(); 2].map(|()| vec![Complex::new(0, 0); 40]);
            #[acc::parallel]
            for i in 0..4usize {
                for j in 0..width {
                    a[i * stride + j] = Complex::new(i, j);
                }
            }
            (0..4 * width).for_each(|k| expected[k / width * stride + k % width] = Complex::new(k / width, k % width));
            assert_eq!(a, expected);
        }
    }

    fn rows_that_are_empty_or_pass_between_each_other_are_no_error() {
        let (width, mut a) = (0, vec![Complex::new(0, 0); 12]);
        #[acc::parallel]
        for i in 0..4 {
            for j in 0..width {
                a[i * width + j] = Complex::new(9, 9);
            }
        }
        #[acc::parallel]
        for i in 0..3 {
            for j in 0..2 {
                a[2 * i + 3 * j] += Complex::new(i, j);
            }
        }
        assert_eq!((a[0], a[4], a[7]), (Complex::new(0, 0), Complex::new(2, 0), Complex::new(2, 1)));
    }

    fn a_condition_that_keeps_rows_apart_gives_the_serial_result() {
        let (n, mut a) = (4, vec![Complex::new(0, 0); 16]);
        #[acc::parallel]
        for i in 0..4 {
            for j in 0..9 {
                if j < n {
                    a[i * n + j] = Complex::new(i, j);
                }
            }
        }
        assert_eq!(a[14], Complex::new(3, 2));
    }

    fn a_guarded_index_may_look_out_of_bounds() {
        let (x, empty, use_it) = (vec![1; 30], Vec::<i32>::new(), false);
        let mut y = vec![0; 30];
        #[acc::parallel]
        for i in 0..30 {
            y[i] = if i > 0 { x[i - 1] } else { 5 } + if use_it { empty[i] } else { 0 };
        }
        assert_eq!((y[0], y[29]), (5, 1));
    }

    fn an_index_from_data_is_checked_against_the_part_that_is_present() {
        let (table, mut sum) = ([1u32, 2, 3, 4, 5, 6], 0);
        let mut look_up = |keys: [usize; 2]| {
            #[acc::parallel(copyin(table[2..5]), reduction(+: sum))]
            for &key in keys.iter() {
                sum += table[key];
            }
            sum
        };
        assert_eq!(look_up([2, 4]), 8);
        for key in [0, 5].into_iter().filter(|_| acc::get_device_type() != acc::DeviceType::Host) {
            let message = panic_message(|| look_up([3, key]));
            assert!(message.contains("acc_error_not_present"), "{message}");
        }
    }

    fn an_index_out_of_bounds_panics_and_the_device_lives_on() {
        let (x, mut y) = (vec![1; 100_000], vec![0; 100_000]);
        let message = panic_message(|| {
            #[acc::parallel]
            for i in 0..y.len() {
                y[i] = x[i + 1];
            }
        });
        assert!(message.contains("the len is 100000 but the index is 100000"), "{message}");
        #[acc::parallel]
        for i in 0..y.len() {
            y[i] = x[i] + 1;
        }
        assert!(y.iter().all(|&y| y == 2));
    }

    fn a_conditional_store_can_set_a_flag() {
        let (x, mut found) = ([0, 0, 7, 7, 0], false);
        #[acc::parallel(copy(found))]
        for i in 0..5 {
            if x[i] == 7 {
                found = true;
            }
        }
        assert!(found);
    }

    fn the_cells_of_a_wavefront_are_independent() {
        const N: usize = 12;
        let mut paths = vec![[1u64; N]; N];
        for front in 2..2 * N - 1 {
            #[acc::parallel]
            for i in front.saturating_sub(N - 1).max(1)..front.min(N) {
                paths[i][front - i] = paths[i - 1][front - i] + paths[i][front - i - 1];
            }
        }
        assert_eq!(paths[N - 1][N - 1], 705_432);
    }
}
