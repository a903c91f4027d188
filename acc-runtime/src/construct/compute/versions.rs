//! The versions of a body that are compiled for the host, as the [`Code`] that a launch takes.

use super::erased::{Call, Code, Fast};
use super::kernel::{Body, Compute, Construct};
use super::states::States;
use crate::backend::host::simd;
use acc_kernels::argument::{self, Argument};
use acc_kernels::kernel::{ANCHORS, Anchor};
use acc_kernels::view::Trust;
use std::any::TypeId;
use std::mem::offset_of;

/// Runs the body for one gang. It is a macro, so that an unoptimised build has no layer to inline.
macro_rules! run_gang {
    ($kernel:ident, $call:ident, $arguments:expr, $trust:expr, $watch:expr) => {{
        let ((nest, arguments), states) = ($arguments, &*(&raw const $kernel.states).cast::<S>());
        let mut values = states.start();
        ($kernel.body)($call.gang, $trust, $watch, nest, &arguments, states.views(&mut values, $call.copies));
        if const { S::SUMS } {
            let sums = $call.sums.cast::<S::Values>();
            sums.write(if $call.is_first { values } else { S::merge(*sums, values) });
        }
    }};
}

/// Defines a fast version for each instruction set, in the order of `simd::widest`.
macro_rules! fast {
    ($($name:ident $($features:literal)?),*) => {
        const FAST: [Fast; simd::WIDTHS] = [$(Self::$name),*];
        $(fast!(@one $name [a b c d e f g h i j] $($features)?);)*
    };
    (@one $name:ident [$($anchor:ident)*] $($features:literal)?) => {
        $(#[target_feature(enable = $features)])?
        #[allow(clippy::too_many_arguments)]
        unsafe fn $name(block: *const u8, call: &Call, $($anchor: &mut Anchor),*) {
            // SAFETY: the launch passes a finished block with its anchors, and calls this only if its checks held.
            unsafe {
                let kernel = &*block.cast::<Self>();
                let arguments = argument::anchored(kernel.arguments, true, [$($anchor),*]);
                run_gang!(kernel, call, arguments, Trust::new(true), acc_kernels::watch::Watch::NONE);
            }
        }
    };
}

impl<C: Construct, N: Argument, A: Argument, S: States, F: Body<N, A, S>> Compute<C, N, A, S, F> {
    pub const CODE: &'static Code = &Code {
        site: C::SITE,
        layout: &C::LAYOUT,
        unseen: C::UNSEEN,
        is_unordered: C::UNORDERED,
        id: TypeId::of::<F>(),
        size: size_of::<Self>(),
        arguments: offset_of!(Self, arguments),
        states: offset_of!(Self, states),
        header: offset_of!(Self, header),
        anchors: if simd::WIDTHS != 0 || cfg!(feature = "nvidia") { Some(anchors::<(N, A)>) } else { None },
        general: Self::general,
        fast: Self::FAST,
    };

    unsafe fn general(block: *const u8, call: &Call) {
        // SAFETY: the launch passes a finished block.
        unsafe {
            let kernel = &*block.cast::<Self>();
            run_gang!(kernel, call, kernel.arguments, Trust::NONE, call.watch);
        }
    }

    #[cfg(debug_assertions)]
    fast!();
    #[cfg(all(not(debug_assertions), not(target_arch = "x86_64")))]
    fast!(baseline);
    #[cfg(all(not(debug_assertions), target_arch = "x86_64"))]
    fast!(
        avx2 "avx2,fma,bmi1,bmi2,lzcnt,popcnt",
        avx512 "avx512f,avx512vl,avx512dq,avx512bw,avx512cd,avx2,fma,bmi1,bmi2,lzcnt,popcnt"
    );
}

/// # Safety
/// `arguments` points to an `A`.
unsafe fn anchors<A: Argument>(arguments: *const u8, with_written: bool) -> [*mut Anchor; ANCHORS] {
    // SAFETY: the caller's promise.
    argument::anchors(unsafe { *arguments.cast::<A>() }, with_written)
}
