//! Sharing data, contexts and streams with other CUDA code.

#[cfg(feature = "nvidia")]
pub mod cudarc;
#[cfg(feature = "cust")]
pub mod cust;
#[cfg(feature = "nvidia")]
mod handles;
#[cfg(feature = "nvidia")]
mod link;
#[cfg(feature = "ndarray")]
mod ndarray;
#[cfg(feature = "rustacuda")]
pub mod rustacuda;

#[cfg(feature = "nvidia")]
pub use link::link_ptx;
