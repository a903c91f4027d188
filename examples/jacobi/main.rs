//! Solves Laplace's equation on a square by Jacobi's iteration, and saves the field as `jacobi.png`.
//!
//! `cargo run --release --example jacobi -- [SIZE] [MOST_SWEEPS]`

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/picture.rs"]
mod picture;
mod sweep;

use std::error::Error;
use std::f64::consts::PI;
use std::mem::swap;
use std::time::Instant;

const TOLERANCE: f64 = 1e-6;

/// Returns the number of sweeps, and the largest change in the last.
#[acc::offload]
fn solve(n: usize, field: &mut Vec<f64>, most_sweeps: usize) -> (usize, f64) {
    let mut next = vec![0.0; n * n];
    let (mut sweeps, mut change) = (0, f64::INFINITY);
    #[acc::data(copy(field), create(next))]
    {
        // Sweeps never write the edges, so both grids need them.
        #[acc::parallel]
        for at in 0..n * n {
            next[at] = field[at];
        }
        while change > TOLERANCE && sweeps < most_sweeps {
            change = sweep::sweep(n, field, &mut next);
            swap(field, &mut next);
            sweeps += 1;
            if sweeps >= 16 && sweeps.is_power_of_two() {
                println!("sweep {sweeps:>6}: change {change:.2e}");
            }
        }
    }
    (sweeps, change)
}

/// The same loops without directives.
fn solve_serially(n: usize, field: &mut Vec<f64>, most_sweeps: usize) -> (usize, f64) {
    let mut next = field.clone();
    let (mut sweeps, mut change) = (0, f64::INFINITY);
    while change > TOLERANCE && sweeps < most_sweeps {
        change = 0.0;
        for i in 1..n - 1 {
            for j in 1..n - 1 {
                let at = i * n + j;
                next[at] = 0.25 * (field[at - n] + field[at + n] + field[at - 1] + field[at + 1]);
                change = change.max((next[at] - field[at]).abs());
            }
        }
        swap(field, &mut next);
        sweeps += 1;
    }
    (sweeps, change)
}

/// The exact solution on the grid: two waves along each edge, which fade towards the middle.
fn exact(n: usize, at: usize) -> f64 {
    let (i, j, side) = ((at / n) as f64, (at % n) as f64, (n - 1) as f64);
    let angle = 4.0 * PI / side;
    let fading = (2.0 - angle.cos()).acosh();
    let wave = |along: f64, across: f64| (angle * along).sin() * (fading * (across - side / 2.0)).cosh();
    (wave(i, j) + wave(j, i)) / (fading * side / 2.0).cosh()
}

fn main() -> Result<(), Box<dyn Error>> {
    let n = common::number(1, "SIZE", 3, 256);
    // The sweeps needed grow with the square of the size, so a large grid stops early unless told otherwise.
    let most_sweeps = common::number(2, "MOST_SWEEPS", 1, (2_000_000_000 / (n * n)).max(100));
    acc::init!();
    println!("Laplace's equation on {n} by {n} points, on {}", acc::get_device_type());

    let on_edge = |at: usize| [at / n, at % n].iter().any(|&index| index == 0 || index == n - 1);
    let mut field: Vec<f64> = (0..n * n).map(|at| if on_edge(at) { exact(n, at) } else { 0.0 }).collect();
    let mut expected = field.clone();

    let start = Instant::now();
    let (sweeps, change) = solve(n, &mut field, most_sweeps);
    let time = start.elapsed();
    let error = (0..n * n).map(|at| (field[at] - exact(n, at)).abs()).fold(0.0, f64::max);
    let outcome = if change <= TOLERANCE { "converged after" } else { "stopped at the limit, MOST_SWEEPS, of" };
    println!("{outcome} {sweeps} sweeps, within {error:.1e} of the exact solution");
    // The maximum principle bounds the error by the change.
    assert!(error <= change * (n * n) as f64 / 2.0 + 1e-12, "the result is too far from the exact solution");

    let start = Instant::now();
    let serial = solve_serially(n, &mut expected, most_sweeps);
    let serial_time = start.elapsed();
    assert!(serial == (sweeps, change) && field == expected, "the result differs from the serial loop's");
    println!("the result equals the serial loop's, bit for bit");
    println!(
        "{time:.2?} against the serial loop's {serial_time:.2?}: speed-up {:.2}",
        serial_time.div_duration_f64(time)
    );

    picture::save("jacobi.png", n, &field).map_err(|error| format!("cannot save jacobi.png: {error}"))?;
    println!("saved jacobi.png");
    Ok(())
}
