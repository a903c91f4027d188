//! The compile errors of `bind("name")` and of indices with several parts.

use crate::user::Crate;

const SOURCE: &str = r#"
#[acc::routine(seq, bind("ns::f"))]
fn qualified() {}

#[acc::routine(seq, bind("first"))]
fn first(x: &[f64]) -> f64 { x[0] }

#[acc::offload]
fn main() {
    let mut a = vec![0.0; 16];
    #[acc::parallel]
    for i in 1..4 { for j in 0..4 { a[[i, j]] = a[[i - 1, j]]; } }
    #[acc::parallel]
    for i in 0..4 { a[(0, 1)] += i as f64; }
    // An array has axes or is flat.
    #[acc::parallel]
    for i in 0..4 { a[[i, 0]].clone_from_slice(&[]); a[i] = 1.0; }
}
"#;

#[test]
fn each_mistake_is_named() {
    let output = Crate::new("neighbours", SOURCE).rustc(&["--emit=metadata"]).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    for expected in [
        "\"ns::f\" is not the symbol of a device function",
        "`&[f64]` cannot be passed to or from a function of CUDA C",
        "`a[[i - 1, j]]` depends on what another iteration writes to `a[[i, j]]`",
        "`a[(0, 1)]` is written by every iteration",
        "cannot be indexed by `[usize; 2]`",
    ] {
        assert!(errors.contains(expected), "{expected}\n{errors}");
    }
}
