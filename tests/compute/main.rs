//! The compute constructs, each behaviour tested once and run on every device.
#![allow(clippy::needless_range_loop, clippy::manual_memcpy, reason = "the loops are what is tested")]

mod atomics;
mod bodies;
mod borrows;
#[path = "../common/mod.rs"]
mod common;
mod fields;
mod grids;
mod headers;
mod indices;
mod inner;
mod kernels;
mod levels;
mod methods;
mod names;
mod ownership;
mod reductions;
mod routines;
mod standard;
mod steering;

/// Declares tests that run on every device, with their directives expanded.
macro_rules! device_tests {
    ($($(#[$attribute:meta])* fn $name:ident() $body:block)*) => {$(
        #[test]
        $(#[$attribute])*
        fn $name() {
            #[acc::offload]
            fn test() $body
            crate::common::on_every_device(test);
        }
    )*};
}
use device_tests;

/// Runs a test on every device, where its loops must run "in parallel" or warn once that they run "in order".
fn expect(how: &str, test: impl Fn()) {
    for (_, errors) in common::Setup::on(common::DEVICES).outputs(test) {
        assert_eq!(errors.matches("in order").count(), usize::from(how == "in order"), "{errors}");
    }
}

/// Declares tests that compare a loop under a directive with the same loop without. Each has its variables, the
/// directive, the loop and the result.
macro_rules! serial_tests {
    ($how:literal: $($name:ident { $($setup:tt)* } [$($directive:tt)*] { $($loop:tt)* } $result:expr;)*) => {$(
        #[test]
        #[acc::offload]
        #[allow(clippy::assign_op_pattern, clippy::manual_swap, clippy::explicit_counter_loop, clippy::useless_vec)]
        fn $name() {
            crate::expect($how, || {
                // The second time, an inspector's findings are known.
                for _ in 0..2 {
                    let found = { $($setup)* #[acc::$($directive)*] $($loop)* $result };
                    assert_eq!(found, { $($setup)* $($loop)* $result });
                }
            });
        }
    )*};
}
use serial_tests;
