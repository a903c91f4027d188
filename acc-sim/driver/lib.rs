//! A CUDA driver that interprets PTX. The build script compiles this crate into the library that stands in for
//! `libcuda.so`.
//!
//! A call enters through `api`, which holds one lock over the whole `state`. Loading a module goes through `ptx`
//! (text to syntax) and `decode` (syntax to a `program`). Launches and copies wait in the `queue` until the host
//! depends on them; then `perform` runs them, kernels through `exec`.

mod api;
mod decode;
mod error_log;
mod exec;
mod handle;
mod hardware;
mod memory;
mod perform;
mod pointer;
mod program;
mod ptx;
mod queue;
mod race;
mod random;
mod report;
#[path = "../src/settings.rs"]
mod settings;
mod softfloat;
mod state;
mod status;
mod storage;
mod work;
