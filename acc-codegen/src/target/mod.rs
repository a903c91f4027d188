//! The code generators. Each takes a [`Kernel`](crate::prepare::Kernel), and defines the markers that are left in it.

pub mod nvptx;
