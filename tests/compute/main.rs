//! The compute constructs, each behaviour tested once and run on every device.
#![allow(clippy::needless_range_loop, clippy::manual_memcpy, reason = "the loops are what is tested")]

mod atomics;
mod bodies;
mod borrows;
#[path = "../common/mod.rs"]
mod common;
mod fields;
mod headers;
mod indices;
mod inner;
mod kernels;
mod levels;
mod methods;
mod names;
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
