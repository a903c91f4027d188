//! A blast wave in a gas, in a program with its own `Grid` type and methods. It saves the density as `hydro.png`.
//!
//! `cargo run --release --example hydro -- [SIZE] [STEPS]`

#[path = "../common/mod.rs"]
mod common;
mod gas;
mod grid;
#[path = "../common/picture.rs"]
mod picture;
mod serial;
mod solver;

use gas::Gas;
use solver::Solver;
use std::error::Error;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let n = common::number(1, "SIZE", 4, 1024);
    let steps = common::number(2, "STEPS", 1, 300);
    acc::init!();
    println!("a blast wave on {n} by {n} cells, on {}", acc::get_device_type());
    let mut solver = Solver { n, gas: Gas::blast(n), fluxes: Gas::blast(n) };
    let mut twin = solver.clone();

    let start = Instant::now();
    let reached = solver.run(steps);
    let time = start.elapsed();
    let mass = solver.gas.density.inside().sum::<f64>() / (n * n) as f64;
    println!("time {reached:.4} after {steps} steps; the mass has changed by {:.1e}", mass - 1.0);
    assert!((mass - 1.0).abs() < 1e-9, "mass is not conserved");

    let start = Instant::now();
    let expected = twin.run_serially(steps);
    let serial_time = start.elapsed();
    assert!(reached == expected && solver.gas == twin.gas, "the result differs from the serial loops'");
    println!("the result equals the serial loops', bit for bit");
    println!(
        "{time:.2?} against the serial loops' {serial_time:.2?}: speed-up {:.2}",
        serial_time.div_duration_f64(time)
    );

    let shades: Vec<f64> = solver.gas.density.inside().map(|density| (density.ln() / 2.0).clamp(-1.0, 1.0)).collect();
    picture::save("hydro.png", n, &shades).map_err(|error| format!("cannot save hydro.png: {error}"))?;
    println!("saved hydro.png");
    Ok(())
}
