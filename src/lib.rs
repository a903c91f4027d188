//! OpenACC 3.3 for Rust: ordinary loops on NVIDIA GPUs and on all CPU cores.
//!
//! Put a directive on a `for` loop, and [`macro@offload`] on its function. `cargo build` on stable Rust gives one
//! binary with code for both, which picks its device when it starts.
//!
//! ```rust
//! #[acc::offload]
//! fn main() {
//!     let (x, mut y) = (vec![1.0f32; 1000], vec![2.0; 1000]);
//!     let mut sum = 0.0;
//!     #[acc::data(copyin(x), copy(y))]
//!     for _ in 0..3 {
//!         #[acc::parallel(reduction(+: sum))]
//!         for i in 0..y.len() {
//!             y[i] += 2.0 * x[i];
//!             sum += y[i];
//!         }
//!     }
//!     assert_eq!((y[0], sum), (8.0, 18_000.0));
//! }
//! ```
//!
//! The NVIDIA back end has run only under the simulator `acc-sim`, never on a GPU.
//!
//! # Devices
//!
//! The variable `ACC_DEVICE_TYPE` or [`set_device_type`] chooses.
//!
//! | Device | What it is |
//! |---|---|
//! | `nvidia` | A GPU, through the CUDA driver. The default when there is one. |
//! | `host` | All cores and their widest SIMD, on the program's own memory. The default otherwise. |
//! | `discrete` | The same cores with a memory of their own, to test data clauses without a GPU. |
//!
//! # Loops
//!
//! | To | Use |
//! |---|---|
//! | run a loop in parallel | [`macro@parallel`] |
//! | let the compiler find the parallel loops of a block | [`macro@kernels`] |
//! | run a little code in order, beside the device's data | [`macro@serial`] |
//! | divide inner loops too | [`macro@for_loop`] |
//! | sum, or find a largest value | the clause `reduction` |
//! | update an element that iterations share | [`macro@atomic`] |
//! | put parallel loops in a function that kernels call | [`macro@routine`], [`Shared`] |
//!
//! A body is ordinary Rust, and may call your own functions and other crates' generic ones. It cannot allocate or
//! use the operating system. Its results are the serial loop's bit for bit, except for the rounding of reductions
//! and of functions such as `exp`.
//!
//! # Data
//!
//! Data is any `Copy + Send + Sync + 'static` value without pointers, alone or in arrays, slices and vectors. On a
//! device with its own memory, each construct copies what it uses unless that is *present*. Keeping data present is
//! what makes a GPU fast.
//!
//! | To | Use |
//! |---|---|
//! | keep data present for a block | [`macro@data`] |
//! | keep it present as long as a value lives | [`Present`], or else [`enter_data!`] and [`exit_data!`] |
//! | refresh one side's copy | [`update!`] |
//! | use a struct that holds vectors | [`macro@DeviceData`] |
//! | have a global that changes | [`macro@declare`], [`Global`] |
//! | overlap transfers and kernels | the clause `async`, [`wait!`] |
//! | hand data to other CUDA code | [`macro@host_data`], [`DeviceBuffer`] |
//!
//! The functions of this crate are the standard's runtime library, without the prefix `acc_`.
//!
//! # Safety and errors
//!
//! A program without `unsafe` has no undefined behaviour, on any device. A launch checks that iterations keep apart,
//! and runs a loop in order, with a warning, if they do not. A race that the text shows is a compile error. Numbers at
//! an index such as `a[order[i]]` get relaxed atomic accesses, so a race there gives a wrong number and nothing worse.
//!
//! Indexing is checked on a GPU too, and a panic in a kernel reaches the host with its message. A run-time error
//! panics with the standard's [code](ErrorCode), the place and a remedy. Routines that can fail for reasons outside
//! the program, such as [`init()`], return an [`Error`].
//!
//! # Seeing what happens
//!
//! | Variable | Shows |
//! |---|---|
//! | `ACC_INFO=1`, when building | each loop's schedule, implicit clauses and remaining bounds checks |
//! | `ACC_TIME=1` | time and bytes for each construct |
//! | `ACC_NOTIFY=3` | each launch and transfer |
//! | `ACC_CHECK=1`, on `discrete` | races and stale data |
//!
//! The folder `docs` of the repository has a tutorial and the full reference. Numbers such as 2.9 are sections of
//! the OpenACC 3.3 specification.

pub use acc_kernels::{Atomic, Shared};
pub use acc_macros::{
    DeviceData, atomic, data, declare, for_loop, host_data, kernels, r#loop, offload, parallel, routine, serial,
};
pub use acc_macros::{cache, enter_data, exit_data, init, set, shutdown, update, wait};
// What is listed here stays supported, so each item is named.
pub use acc_runtime::api::{
    ASYNC_DEFAULT, ASYNC_NOVAL, ASYNC_SYNC, Data, DeviceBuffer, DevicePtr, DeviceType, Element, Error, ErrorCode,
    Global, Integer, OPENACC_VERSION, Plain, Present, Property, Zeroable,
};
// Devices.
pub use acc_runtime::api::{
    get_device_num, get_device_type, get_num_devices, get_property, get_property_string, init, init_device, on_device,
    set_device_num, set_device_type, shutdown, shutdown_device,
};
// Queues.
pub use acc_runtime::api::{
    async_test, async_test_all, async_test_all_device, async_test_device, async_wait, async_wait_all,
    get_default_async, set_default_async, wait, wait_all, wait_all_async, wait_all_device, wait_all_device_async,
    wait_any, wait_any_device, wait_async, wait_device, wait_device_async,
};
// Data.
pub use acc_runtime::api::{
    attach, attach_async, copyin, copyin_async, copyout, copyout_async, copyout_finalize, copyout_finalize_async,
    create, create_async, delete, delete_async, delete_finalize, delete_finalize_async, detach, detach_async,
    detach_finalize, detach_finalize_async, deviceptr, hostptr, is_present, pcopyin, pcreate, present_dump,
    present_or_copyin, present_or_create, update_device, update_device_async, update_self, update_self_async,
};
// Device memory.
pub use acc_runtime::api::{
    free, malloc, map_data, memcpy_d2d, memcpy_d2d_async, memcpy_device, memcpy_device_async, memcpy_from_device,
    memcpy_from_device_async, memcpy_to_device, memcpy_to_device_async, unmap_data,
};
// CUDA's handles.
pub use acc_runtime::api::{get_cuda_stream, get_current_cuda_context, get_current_cuda_device, set_cuda_stream};
pub use acc_runtime::callbacks;
#[cfg(feature = "nvidia")]
pub use acc_runtime::interop;

/// What generated code uses. It changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use acc_macros::kernel_pass;

    // Were the crates themselves exported, rustc's notes would give their items a path through this module.
    pub mod kernels {
        pub use acc_kernels::*;
    }

    pub mod runtime {
        pub use acc_runtime::*;
    }

    /// The traits behind the method calls by which generated code asks about types.
    pub mod prelude {
        pub use ::core::cmp::Ord as _;
        pub use ::core::iter::Iterator as _;
        pub use acc_kernels::claim::Guessed as _;
        pub use acc_kernels::interval::{IntegerLeaf as _, OtherLeaf as _};
        pub use acc_kernels::operator::{
            PickIterated as _, PickMissing as _, PickNumeric as _, PickOperator as _, PickPrimitive as _,
        };
        pub use acc_kernels::refusal::AnyView as _;
        pub use acc_kernels::space::{
            Countable as _, Nest as _, OtherItems as _, OwnedItems as _, Space as _, Uncountable as _,
        };
        pub use acc_kernels::view::staged::{
            FlatArray as _, IntegerTerm as _, NestedArray as _, OtherElement as _, StagedElement as _, Unstaged as _,
        };
        pub use acc_kernels::view::{
            AnySharing as _, AsPlace as _, Copies as _, Fields as _, LocalElements as _, Plain as _, Privatize as _,
            Scatter as _, SyncSharing as _, View as _,
        };
        pub use acc_runtime::compute::ownership::{
            ArrayTarget as _, FitIndex as _, FitUsage as _, OtherTarget as _, PointerTarget as _, Touching as _,
            Unfit as _,
        };
        pub use acc_runtime::compute::{
            Admit as _, Construct as _, LentAsReference as _, LentAsValue as _, NoCopies as _, WithAxes as _,
            WithDebug as _, WithoutAxes as _, WithoutDebug as _,
        };
        pub use acc_runtime::data::{
            ProbePointer as _, ProbeSequence as _, ProbeValue as _, Reborrow as _, Shape as _, ShapeMut as _,
        };
    }
}
