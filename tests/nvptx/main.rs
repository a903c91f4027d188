//! The kernel pass, end to end: what its PTX computes and reports on `nvidia`, and what it refuses.
#![cfg(all(feature = "nvidia", target_os = "linux"))]

mod builds;
mod cache;
mod code;
#[path = "../common/mod.rs"]
mod common;
mod driver;
mod floats;
mod language;
mod levels;
mod refusals;
mod reports;
mod stack;

use common::user;

/// Runs the calling test again on `nvidia`, where it runs `test`. The outer run gets its output.
fn on_nvidia(test: impl Fn()) -> Option<(String, String)> {
    common::Setup::on(&["nvidia"]).outputs(test).pop()
}

/// `f` of each input, computed on the current device.
#[acc::offload]
fn map<T, U>(inputs: &[T], f: impl Fn(T) -> U + Copy + Send + Sync + 'static) -> Vec<U>
where
    T: Copy + Send + Sync + 'static,
    U: Copy + Default + Send + Sync + 'static,
{
    let mut outputs = vec![U::default(); inputs.len()];
    #[acc::parallel]
    for i in 0..inputs.len() {
        outputs[i] = f(inputs[i]);
    }
    outputs
}
