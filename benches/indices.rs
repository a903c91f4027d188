//! Times one stencil with its index spelt in several ways, each against the one that is written out.
//!
//! `cargo bench --bench indices`

use std::hint::black_box;
use std::ops::{Index, IndexMut};
use std::time::{Duration, Instant};

const ROUNDS: usize = 41;

#[derive(Clone, PartialEq, acc::DeviceData)]
struct Grid {
    n: usize,
    cells: Vec<f64>,
}

#[acc::offload]
impl Grid {
    fn at(&self, i: usize, j: usize) -> usize {
        i * self.n + j
    }
}

#[acc::offload]
impl Index<(usize, usize)> for Grid {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.cells[i * self.n + j]
    }
}

#[acc::offload]
impl IndexMut<(usize, usize)> for Grid {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.cells[i * self.n + j]
    }
}

fn at(i: usize, j: usize, n: usize) -> usize {
    i * n + j
}

fn at_signed(i: i32, j: i32, n: i32) -> usize {
    (i * n + j) as usize
}

#[acc::offload]
fn written_out(old: &Grid, new: &mut Grid) {
    let (n, a, b) = (old.n, &old.cells, &mut new.cells);
    #[acc::parallel]
    for i in 1..n - 1 {
        for j in 1..n - 1 {
            b[i * n + j] = 0.25 * (a[(i - 1) * n + j] + a[(i + 1) * n + j] + a[i * n + j - 1] + a[i * n + j + 1]);
        }
    }
}

#[acc::offload]
fn helper(old: &Grid, new: &mut Grid) {
    let (n, a, b) = (old.n, &old.cells, &mut new.cells);
    #[acc::parallel]
    for i in 1..n - 1 {
        for j in 1..n - 1 {
            b[at(i, j, n)] = 0.25 * (a[at(i - 1, j, n)] + a[at(i + 1, j, n)] + a[at(i, j - 1, n)] + a[at(i, j + 1, n)]);
        }
    }
}

#[acc::offload]
fn method(old: &Grid, new: &mut Grid) {
    let a = &old.cells;
    #[acc::parallel(collapse(2))]
    for i in 1..old.n - 1 {
        for j in 1..old.n - 1 {
            let k = new.at(i, j);
            new.cells[k] = 0.25 * (a[old.at(i - 1, j)] + a[old.at(i + 1, j)] + a[k - 1] + a[k + 1]);
        }
    }
}

#[acc::offload]
fn index_mut(old: &Grid, new: &mut Grid) {
    #[acc::parallel]
    for i in 1..new.n - 1 {
        for j in 1..new.n - 1 {
            new[(i, j)] = 0.25 * (old[(i - 1, j)] + old[(i + 1, j)] + old[(i, j - 1)] + old[(i, j + 1)]);
        }
    }
}

#[acc::offload]
fn signed(old: &Grid, new: &mut Grid) {
    let (n, a, b) = (old.n as i32, &old.cells, &mut new.cells);
    #[acc::parallel]
    for i in 1..n - 1 {
        for j in 1..n - 1 {
            let k = i * n + j;
            b[k as usize] =
                0.25 * (a[(k - n) as usize] + a[(k + n) as usize] + a[(k - 1) as usize] + a[(k + 1) as usize]);
        }
    }
}

#[acc::offload]
fn signed_helper(old: &Grid, new: &mut Grid) {
    let (n, a, b) = (old.n as i32, &old.cells, &mut new.cells);
    #[acc::parallel]
    for i in 1..n - 1 {
        for j in 1..n - 1 {
            let rows = a[at_signed(i - 1, j, n)] + a[at_signed(i + 1, j, n)];
            b[at_signed(i, j, n)] = 0.25 * (rows + a[at_signed(i, j - 1, n)] + a[at_signed(i, j + 1, n)]);
        }
    }
}

type Stencil = fn(&Grid, &mut Grid);

const SPELLINGS: [(&str, Stencil); 6] = [
    ("written out", written_out),
    ("helper", helper),
    ("method", method),
    ("IndexMut", index_mut),
    ("i32", signed),
    ("i32 helper", signed_helper),
];

/// The median time of a sweep for each spelling. They take turns.
fn measure(n: usize) -> [Duration; SPELLINGS.len()] {
    let old = Grid { n: black_box(n), cells: (0..n * n).map(|k| (k * k % 17) as f64).collect() };
    let (mut new, mut expected, sweeps) = (old.clone(), old.clone(), (1 << 23) / (n * n) + 1);
    written_out(&old, &mut expected);
    let mut times = SPELLINGS.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        for ((name, stencil), times) in SPELLINGS.iter().zip(&mut times) {
            new.cells.copy_from_slice(&old.cells);
            let start = Instant::now();
            (0..sweeps).for_each(|_| stencil(black_box(&old), &mut new));
            times.push(start.elapsed() / sweeps as u32);
            assert!(new == expected, "`{name}` gives another result");
        }
    }
    times.map(|mut times| *times.select_nth_unstable(ROUNDS / 2).1)
}

fn main() {
    acc::set_device_type(acc::DeviceType::Host).expect("there is always a host");
    println!("The time of a sweep over that of the one written out, inspection included");
    println!("{:>6} {}", "side", SPELLINGS.map(|(name, _)| format!("{name:>12}")).concat());
    for n in [64, 256, 1024, 2048] {
        let [first, others @ ..] = measure(n);
        println!(
            "{n:>6} {first:>12.1?}{}",
            others.map(|time| format!("{:>12.2}", time.div_duration_f64(first))).concat()
        );
    }
}
