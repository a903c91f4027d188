//! The CUDA driver API. `exports` lists the C functions; a module for each chapter of them does the work.

mod context;
mod copy;
mod device;
mod exports;
mod gate;
mod jit;
mod kernel;
mod link;
mod memory;
mod module;
mod stream;
