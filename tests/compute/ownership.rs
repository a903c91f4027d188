//! Loops whose iterations keep apart, however their indices are spelt. Each gives the serial result, in parallel.

use crate::common::{DEVICES, Setup};
use crate::serial_tests;
use num_complex::Complex64;

fn idx(i: usize, j: usize, nx: usize) -> usize {
    j * nx + i
}

fn signed(i: i32, j: i32, nx: i32) -> usize {
    (j * nx + i) as usize
}

fn morton(i: usize, j: usize) -> usize {
    (0..4).fold(0, |code, bit| code | (i >> bit & 1) << (2 * bit) | (j >> bit & 1) << (2 * bit + 1))
}

macro_rules! flat {
    ($i:expr, $j:expr, $nx:expr) => {
        $j * $nx + $i
    };
}

/// Elements that no atomic access can stand in for.
fn field(len: usize) -> Vec<Complex64> {
    (0..len).map(|k| Complex64::new((k * k % 23) as f64 + 1.0, (k % 5) as f64)).collect()
}

fn sizes() -> (usize, usize) {
    std::hint::black_box((13, 9))
}

fn offsets(rows: usize) -> Vec<usize> {
    (0..=rows).map(|row| row / 3 * 4 + row % 3).collect()
}

#[derive(Clone, Copy)]
struct Shape {
    nx: usize,
}

impl Shape {
    fn at(self, i: usize, j: usize) -> usize {
        j * self.nx + i
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Cell {
    z: Complex64,
    visits: u8,
}

impl Cell {
    fn visit(&mut self, by: usize) {
        (self.z, self.visits) = (self.z * by as f64, self.visits + 1);
    }
}

serial_tests! { "in parallel":
    an_index_from_a_function { let (nx, ny) = sizes(); let mut a = field(nx * ny); }
    [parallel] { for j in 0..ny { for i in 0..nx { a[idx(i, j, nx)] *= (i + j) as f64; } } } a;

    an_index_kept_in_a_variable { let (nx, ny) = sizes(); let (mut a, b) = (field(nx * ny), field(nx * ny)); }
    [parallel(collapse(2))] { for j in 1..ny - 1 { for i in 1..nx - 1 {
        let k = idx(i, j, nx);
        a[k] += b[k - 1] + b[idx(i, j + 1, nx)];
    } } } a;

    columns_through_a_function { let (nx, ny) = sizes(); let mut a = field(nx * ny); }
    [parallel] { for i in 0..nx { for j in 1..ny { let below = a[idx(i, j - 1, nx)]; a[idx(i, j, nx)] += below; } } } a;

    signed_arithmetic { let (nx, ny) = (sizes().0 as i32, sizes().1 as i32); let mut a = field(117); }
    [parallel] { for j in 0..ny { for i in -1..nx - 1 {
        a[signed(i + 1, j, nx)] *= 2.0;
        a[(j * nx + i + 1) as usize].im -= f64::from(i);
    } } } a;

    a_closure_from_outside { let (nx, ny) = sizes(); let mut a = field(nx * ny); let at = |i, j| j * nx + i; }
    [parallel(collapse(2))] { for j in 0..ny { for i in 0..nx { a[at(i, j)] *= i as f64; } } } a;

    closures_that_call_each_other {
        let (nx, ny) = sizes();
        let (mut a, b) = (field(nx * ny), field(nx * ny));
        let at = |i: usize, j: usize| j * nx + i;
        let east = |i: usize, j: usize| b[at((i + 1) % nx, j)];
    }
    [parallel] { for j in 0..ny { for i in 0..nx { a[at(i, j)] -= east(i, j); } } } a;

    a_closure_with_a_variable_named_as_another {
        let (nx, ny) = sizes();
        let mut a = field(nx * ny);
        let row = |j: usize| j * nx;
        let at = |i: usize, j: usize| { let row = j * nx; row + i };
    }
    [parallel] { for j in 0..ny { for i in 0..nx { a[at(i, j)] *= row(j) as f64; } } } a;

    a_closure_that_moves { let (nx, ny) = sizes(); let mut a = field(nx * ny); let at = move |i: usize, j: usize| j * nx + i; }
    [parallel] { for j in 0..ny { for i in 0..nx { a[at(i, j)] *= j as f64; } } } a;

    a_closure_of_the_body { let (nx, ny) = sizes(); let mut a = field(nx * ny); }
    [parallel] { for j in 0..ny { let at = |i: usize| j * nx + i; for i in 1..nx { a[at(i)] = a[at(i - 1)] * 0.5; } } } a;

    an_index_from_a_macro { let (nx, ny) = sizes(); let mut a = field(nx * ny); }
    [parallel(collapse(2))] { for j in 0..ny { for i in 0..nx { a[flat!(i, j, nx)] *= i as f64; } } } a;

    a_macro_that_names_a_size {
        let (nx, ny) = sizes();
        let mut a = field(nx * ny);
        macro_rules! at { ($i:expr, $j:expr) => { $j * nx + $i }; }
    }
    [parallel] { for j in 0..ny { for i in 0..nx { a[at!(i, j)] *= i as f64; } } } a;

    a_method_of_a_shape { let (nx, ny) = sizes(); let (shape, mut a) = (Shape { nx }, field(nx * ny)); }
    [parallel] { for j in 0..ny { for i in 0..shape.nx { a[shape.at(i, j)] *= i as f64; } } } a;

    a_method_of_the_element {
        let (nx, ny) = sizes();
        let mut cells: Vec<_> = field(nx * ny).into_iter().map(|z| Cell { z, visits: 0 }).collect();
    }
    [parallel(collapse(2))] { for j in 0..ny { for i in 0..nx { cells[idx(i, j, nx)].visit(i); } } } cells;

    a_curve_that_is_not_affine { let mut a = field(256); }
    [parallel] { for j in 0..16 { for i in 0..16 { a[morton(i, j)] *= j as f64; } } } a;

    a_periodic_shift { let n = sizes().0; let (mut a, b) = (field(n), field(n)); }
    [parallel] { for i in 0..n { a[(i + 5) % n] = b[i]; } } a;

    a_permutation { let order: Vec<usize> = (0..31).map(|i| i * 7 % 31).collect(); let mut a = field(31); }
    [parallel] { for i in 0..31 { a[order[i]] *= i as f64; } } a;

    rows_and_columns_from_helpers { let mut a = vec![[Complex64::ONE; 4]; 9]; }
    [parallel] { for k in 0..36 { a[idx(0, k / 4, 1)][idx(k % 4, 0, 1)] *= k as f64; } } a;

    substitution { let (n, k) = (sizes().0, 4); let (mut x, l) = (field(n), field(n * n)); }
    [parallel] { for i in k + 1..n { x[i] = x[i] - l[i * n + k] * x[k]; } } x;

    substitution_backwards { let (n, k) = (sizes().0, 9); let (mut x, l) = (field(n), field(n * n)); }
    [parallel] { for i in (0..k).rev() { let known = x[k]; x[i] -= l[idx(k, i, n)] * known; } } x;

    elimination_in_rows { let (n, k) = (sizes().1, 2); let mut a: Vec<_> = field(n * n).chunks(n).map(<[_]>::to_vec).collect(); }
    [parallel] { for i in k + 1..n {
        let factor = a[i][k] / a[k][k];
        for j in k..n { let pivot = a[k][j]; a[i][j] -= factor * pivot; }
    } } a;

    elimination_of_all_other_rows { let (n, k) = (sizes().1, 3); let mut a = field(n * n); }
    [parallel] { for i in 0..n {
        if i == k { continue; }
        let factor = a[i * n + k] / a[k * n + k];
        for j in 0..n { a[i * n + j] = a[i * n + j] - factor * a[k * n + j]; }
    } } a;

    elimination_collapsed { let (n, k) = (sizes().1, 1); let mut a = field(n * n); }
    [parallel(collapse(2))] { for i in k + 1..n { for j in k + 1..n {
        a[idx(j, i, n)] = a[idx(j, i, n)] - a[idx(k, i, n)] * a[idx(j, k, n)];
    } } } a;

    one_colour_by_a_condition { let (nx, ny) = sizes(); let mut u = field(nx * ny); }
    [parallel(collapse(2))] { for j in 1..ny - 1 { for i in 1..nx - 1 {
        if (i + j) % 2 == 1 { u[idx(i, j, nx)] = u[idx(i - 1, j, nx)] + u[idx(i, j + 1, nx)]; }
    } } } u;

    one_colour_by_while { let (nx, ny) = sizes(); let mut u = field(nx * ny); }
    [parallel] { for j in 1..ny - 1 {
        let mut i = 1 + j % 2;
        while i < nx - 1 { u[j * nx + i] = u[j * nx + i + 1] + u[(j - 1) * nx + i]; i += 2; }
    } } u;

    one_colour_in_a_line { let n = sizes().0; let mut u = field(n); }
    [parallel] { for i in (1..n - 1).step_by(2) { u[i] = u[i - 1] + u[i + 1]; } } u;

    halos { let (nx, ny) = sizes(); let mut u = field(nx * ny); }
    [parallel] { for i in 0..nx { u[i] = u[(ny - 2) * nx + i]; u[(ny - 1) * nx + i] = u[nx + i]; } } u;

    halos_at_the_sides { let (nx, ny) = sizes(); let mut u = field(nx * ny); }
    [parallel] { for j in 0..ny { u[idx(0, j, nx)] = u[idx(nx - 2, j, nx)]; u[idx(nx - 1, j, nx)] = u[idx(1, j, nx)]; } } u;

    transposition_by_swap { let n = sizes().1; let mut a = field(n * n); }
    [parallel] { for i in 0..n { for j in i + 1..n { a.swap(i * n + j, j * n + i); } } } a;

    transposition_by_a_temporary { let n = sizes().1; let mut a = field(n * n); }
    [parallel] { for i in 0..n { for j in 0..i { let t = a[i * n + j]; a[i * n + j] = a[j * n + i]; a[j * n + i] = t; } } } a;

    transposition_of_rows { let n = sizes().1; let mut a: Vec<_> = field(n * n).chunks(n).map(<[_]>::to_vec).collect(); }
    [parallel] { for i in 0..n { for j in 0..i { (a[i][j], a[j][i]) = (a[j][i], a[i][j]); } } } a;

    reversal { let n = sizes().0; let mut a = field(n); }
    [parallel] { for i in 0..n / 2 { a.swap(i, n - 1 - i); } } a;

    butterflies { let (mut a, half) = (field(32), sizes().1 - 5); }
    [parallel] { for pair in 0..16 {
        let low = pair / half * 2 * half + pair % half;
        (a[low], a[low + half]) = (a[low] + a[low + half], a[low] - a[low + half]);
    } } a;

    elements_between_offsets { let starts = offsets(20); let mut a = field(starts[20]); }
    [parallel] { for row in 0..20 { for k in starts[row]..starts[row + 1] { a[k] *= row as f64; } } } a;

    a_row_between_offsets { let starts: Vec<u32> = offsets(20).iter().map(|&it| it as u32).collect(); let mut a = field(30); }
    [parallel] { for row in 0..20 {
        let (start, end) = (starts[row] as usize, starts[row + 1] as usize);
        for (k, value) in a[start..end].iter_mut().enumerate() { *value *= k as f64; }
    } } a;

    offsets_by_windows { let starts = offsets(20); let mut a = field(starts[20]); }
    [parallel] { for ends in starts.windows(2) { a[ends[0]..ends[1]].reverse(); } } a;

    items_of_a_permutation { let order: Vec<usize> = (0..31).map(|i| i * 7 % 31).collect(); let mut a = field(31); }
    [parallel] { for (i, &to) in order.iter().enumerate() { a[to] *= i as f64; } } a;

    an_inner_counter_from_enumerate { let (nx, ny) = sizes(); let (mut a, weights) = (field(nx * ny), field(nx)); }
    [parallel] { for j in 0..ny { for (i, weight) in weights.iter().enumerate() { a[j * nx + i] *= weight; } } } a;

    an_inner_counter_from_a_filter { let (nx, ny) = sizes(); let mut a = field(nx * ny); }
    [parallel] { for j in 0..ny { for i in (0..nx).filter(|i| i % 3 != 0).rev() { a[j * nx + i] *= 2.0; } } } a;

    an_inner_counter_from_a_list { let (nx, ny) = sizes(); let (mut a, columns) = (field(nx * ny), vec![7, 0, 3]); }
    [parallel] { for j in 0..ny { for &i in &columns { a[j * nx + i] *= 2.0; } } } a;

    an_inner_counter_from_zip { let (nx, ny) = sizes(); let (mut a, b) = (field(nx * ny), field(nx * ny)); }
    [parallel] { for j in 0..ny { for (i, value) in (0..nx).zip(&b[j * nx..]) { a[j * nx + i] += value; } } } a;

    an_inner_loop_as_a_closure { let (nx, ny) = sizes(); let mut a = field(nx * ny); }
    [parallel] { for j in 0..ny { (0..nx).for_each(|i| a[j * nx + i] *= 2.0); } } a;

    a_running_index { let (nx, ny) = sizes(); let mut a = field(nx * ny); }
    [parallel] { for j in 0..ny { let mut k = j * nx; for _ in 0..nx { a[k] *= 2.0; k += 1; } } } a;

    an_index_that_its_statement_changes { let mut a = vec![0; 9]; }
    [parallel] { for i in 0..8 { let mut k = i; a[k] = { k += 1; k }; } } a;

    an_index_in_a_cell { let mut a = vec![0; 9]; }
    [parallel] { for i in 0..8 { let k = std::cell::Cell::new(i); k.set(i + 1); a[k.get()] = i; } } a;

    a_step_that_is_configured_out { let mut a = vec![0; 9]; }
    [parallel] { for i in 0..8 { let mut k = i; k += 1; #[cfg(any())] { k -= 1; } a[k] = i; } } a;

    a_type_that_another_statement_settles { let mut a = field(64); }
    [parallel] { for i in 0..4 { for j in 0..4 { let scale = idx(j, 1, 1); a[i * 16 + j.pow(2)] *= scale as f64; } } } a;

    an_inner_loop_that_data_ends { let mut a = vec![0; 8]; }
    [parallel] { for i in 0..8 { for _ in 0..usize::MAX { a[idx(i, 0, 1)] += 1; if a[idx(i, 0, 1)] > i { break; } } } } a;

    inner_loops_that_do_not_run { let (mut a, counts) = (vec![0; 4], vec![2, 0, 1, 0, 3, 0, 1, 0]); }
    [parallel] { for i in 0..8 { for _ in 0..counts[i] { a[idx(i / 2, 0, 1)] += 1; } } } a;

    a_test_of_the_counter_beside_one_of_data { let (n, k) = (sizes().1, 3); let mut a = field(n * n); }
    [parallel] { for i in 0..n {
        if i == k || a[i * n + k].re > 20.0 { continue; }
        for j in 0..n { a[i * n + j] = a[i * n + j] - a[k * n + j]; }
    } } a;

    a_step_of_a_bitonic_sort { let (mut a, j) = (field(32), sizes().1 - 5); }
    [parallel] { for i in 0..32 { let l = i ^ j; if l > i && a[i].re > a[l].re { a.swap(i, l); } } } a;

    a_counter_by_hand_in_a_macro { let (nx, ny) = sizes(); let mut a = field(nx * ny); }
    [parallel] { for j in 0..ny { let mut i = 0; while i < nx { a[flat!(i, j, nx)] *= 0.25; i += 1; } } } a;

    neighbours_by_a_closure { let (nx, ny) = sizes(); let mut u = field(nx * ny); }
    [parallel] { for j in 1..ny - 1 { for i in (1 + j % 2..nx - 1).step_by(2) {
        let at = |di: isize, dj| u[j.wrapping_add_signed(dj) * nx + i.wrapping_add_signed(di)];
        let sum = at(-1, 0) + at(0, 1);
        u[j * nx + i] = sum;
    } } } u;

    rows_sorted_by_insertion { let starts = vec![0, 5, 6, 14, 20]; let mut a = field(20); }
    [parallel] { for row in 0..4 { for k in starts[row]..starts[row + 1] {
        let mut p = k;
        while p > starts[row] && a[p - 1].re > a[p].re { a.swap(p - 1, p); p -= 1; }
    } } } a;

    under_kernels { let (nx, ny) = sizes(); let mut a = field(nx * ny); }
    [kernels] { for j in 0..ny { for i in 0..nx { a[idx(i, j, nx)] *= 2.0; } } } a;

    with_all_levels { let (nx, ny) = sizes(); let mut a = field(nx * ny); }
    [parallel(gang, vector, tile(4, 4))] { for j in 0..ny { for i in 0..nx { a[idx(i, j, nx)] *= 2.0; } } } a;
}

serial_tests! { "in order":
    rows_that_a_helper_folds { let (nx, ny) = sizes(); let mut a = field(nx * ny); }
    [parallel] { for j in 0..ny { for i in 0..nx { a[idx(i, j % 7, nx)] *= Complex64::new(1.0, j as f64); } } } a;

    a_sweep_of_both_colours { let (nx, ny) = sizes(); let mut u = field(nx * ny); }
    [parallel] { for j in 1..ny { for i in 0..nx { u[idx(i, j, nx)] = u[idx(i, j - 1, nx)] * 0.5; } } } u;

    numbers_that_a_helper_folds { let (nx, ny) = sizes(); let mut a = vec![1u64; nx * ny]; }
    [parallel] { for j in 1..ny { for i in 0..nx { a[idx(i, j, nx)] += a[idx(i, j - 1, nx)]; } } } a;

    offsets_that_go_back { let (starts, mut a) = (vec![0, 4, 9, 2, 7], field(10)); }
    [parallel] { for row in 0..4 { for k in starts[row]..starts[row + 1] { a[k] *= Complex64::new(0.5, row as f64); } } } a;

    rows_of_numbers_that_overlap { let (starts, mut a) = (vec![0, 4, 9, 12], vec![1.0; 13]); }
    [parallel] { for row in 0..3 { for k in starts[row]..=starts[row + 1] { a[k] = a[k] * 0.5 + row as f64; } } } a;

    numbers_read_by_a_closure { let n = sizes().0; let mut u = vec![1.0; n]; }
    [parallel] { for i in 1..n { let before = |by: usize| u[i - by]; let sum = before(1) + 1.0; u[i] = sum; } } u;

    a_pivot_among_the_rows { let (n, k) = (sizes().1, 3); let mut a = field(n * n); }
    [parallel] { for i in 0..n { for j in 0..n { a[i * n + j] = a[i * n + j] + a[k * n + j]; } } } a;
}

#[acc::offload]
fn transposed<T: Copy + Send + Sync + 'static>(mut a: Vec<T>, n: usize) -> Vec<T> {
    #[acc::parallel]
    for i in 0..n {
        for j in 0..i {
            a.swap(idx(i, j, n), idx(j, i, n));
        }
    }
    a
}

#[test]
#[acc::offload]
fn elements_may_be_generic() {
    crate::expect("in parallel", || {
        assert_eq!(transposed(vec![1, 2, 3, 4], 2), [1, 3, 2, 4]);
        assert_eq!(transposed(vec![('a', 1), ('b', 2), ('c', 3), ('d', 4)], 2)[1], ('c', 3));
    });
}

#[test]
#[acc::offload]
fn what_an_inspector_found_is_not_used_for_other_inputs() {
    crate::expect("in parallel", || {
        let mut a = field(64);
        for (shift, order) in [(0, [0, 1, 2, 3]), (0, [3, 1, 0, 2]), (9, [3, 1, 0, 2])] {
            let mut expected = a.clone();
            (0..4).for_each(|i| expected[morton(order[i], 1) + shift] *= (i + 2) as f64);
            #[acc::parallel]
            for i in 0..4 {
                a[morton(order[i], 1) + shift] *= (i + 2) as f64;
            }
            assert_eq!(a, expected);
        }
    });
}

#[test]
#[acc::offload]
fn an_index_may_come_from_a_static() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static GAP: AtomicUsize = AtomicUsize::new(0);
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    fn around_gap(i: usize) -> usize {
        i + usize::from(acc::on_device(acc::DeviceType::Host) && i >= GAP.load(Relaxed))
    }
    crate::common::on_devices(&["host"], || {
        for gap in [100, 5] {
            GAP.store(gap, Relaxed);
            let mut a = vec![(0, false); 9];
            #[acc::parallel]
            for i in 0..8 {
                a[around_gap(i)] = (i, true);
            }
            assert_eq!(a.iter().position(|cell| !cell.1), Some(gap.min(8)));
        }
        let mut taken = vec![0; 8];
        #[acc::parallel]
        for _ in 0..8 {
            let slot = if acc::on_device(acc::DeviceType::Host) { NEXT.fetch_add(1, Relaxed) } else { 0 };
            taken[slot] += 1;
        }
        assert_eq!((taken, NEXT.load(Relaxed)), (vec![1; 8], 8));
    });
}

#[test]
#[acc::offload]
fn each_launch_tells_how_it_ran() {
    let test = || {
        let (mut a, mut numbers, order) = (field(16), vec![0; 3], vec![2, 0, 1]);
        for (stride, is_curved) in [(1, false), (1, true), (0, false)] {
            #[acc::parallel]
            for i in 0..4 {
                a[if is_curved { morton(i, 0) } else { idx(0, i, stride) }] *= 2.0;
            }
        }
        #[acc::parallel]
        for i in 0..3 {
            numbers[order[i]] = i;
        }
    };
    for (_, notes) in Setup::on(DEVICES).env("ACC_NOTIFY", "1").outputs(test) {
        let launches = notes.lines().filter(|line| line.contains("launch gangs"));
        let ways: Vec<_> = launches.map(|line| line.split(['(', ')']).nth(1).unwrap_or(line)).collect();
        assert_eq!(ways, ["inspected", "inspected, with a table", "in order", "relaxed"]);
    }
}

#[test]
#[acc::offload]
fn iterations_that_meet_fail_the_check() {
    Setup::on(&["discrete"]).env("ACC_CHECK", "1").run(|| {
        let mut a = field(4);
        let message = crate::common::panic_message(|| {
            #[acc::parallel]
            for i in 0..4 {
                a[idx(i / 2, 0, 1)] *= 2.0;
            }
        });
        assert!(message.contains("a race on `a`"), "{message}");
    });
}
