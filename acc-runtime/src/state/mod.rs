//! What the process and each thread have chosen: the devices, the current one, and the values that own data on them.

pub(crate) mod handles;
pub(crate) mod icv;
mod operation;
pub(crate) mod queue;
pub(crate) mod registry;
pub(crate) mod start;

pub(crate) use operation::Operation;
