//! What can go to a device. Every variable is a slice of elements; a scalar or a struct is a slice of one.
//!
//! An element is *flat*, a `Copy` value whose bytes are all there is, or *deep*: it owns buffers. Only flat
//! elements are ever mapped. The headers of deep ones are mirrored for each launch from the live host value, so a
//! kernel never follows a pointer that the host has since changed.

mod argument;
pub(crate) mod debug;
mod element;
mod kind;
mod name;
pub mod recording;
mod section;
mod shape;
mod stand_in;

pub use argument::{Data, Several};
pub use element::{Deep, Element, Flat, IsCopy, Leaves, NotCopy, OtherwiseNotCopy, Truth, Zero, ZeroFill};
#[cfg(feature = "capi")]
pub(crate) use kind::Untyped;
pub use kind::{Fields, Kind};
pub(crate) use kind::{Member, Span};
pub(crate) use name::Name;
pub use section::Section;
pub(crate) use section::check_section;
pub use shape::{
    AnyDevice, AsPointer, AsSequence, AsValue, Attachable, CanHold, Pointer, PointerMut, Probe, ProbeDeref,
    ProbeFields, ProbePointer, ProbeSequence, ProbeValue, Reborrow, Sequence, SequenceMut, Shape, ShapeMut, Sliceable,
};
pub(crate) use stand_in::{is_stand_in, stand_in_for};
