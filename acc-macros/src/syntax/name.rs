//! The names of clauses.

/// A clause, whichever of its spellings the user chose: `pcopy` is `Copy`, `dtype` is `DeviceType`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    // With `Value::Vars`.
    Copy,
    Copyin,
    Copyout,
    Create,
    NoCreate,
    Present,
    Deviceptr,
    Attach,
    Detach,
    Delete,
    DeviceResident,
    Link,
    UseDevice,
    Private,
    Firstprivate,
    /// `self(vars)` or `host(vars)` on `update`.
    Host,
    Device,
    /// The list of `cache!`.
    Cache,

    // With `Value::Expr`.
    If,
    NumWorkers,
    VectorLength,
    DeviceNum,
    DefaultAsync,

    // With `Value::Expr`, or `Value::None` when written bare.
    Async,
    /// `self` or `self(condition)` on a compute construct.
    OnSelf,
    Worker,
    Vector,

    // With `Value::None`.
    Seq,
    Independent,
    Auto,
    Finalize,
    IfPresent,
    Nohost,
    Read,
    Write,
    Update,
    Capture,
    Fastmath,
    /// `unsafe(independent)`.
    UnsafeIndependent,

    // With the `Value` of the same name.
    /// The clause, and the queues of `wait!`, which always has exactly one.
    Wait,
    NumGangs,
    Reduction,
    Default,
    Collapse,
    Gang,
    Tile,
    Unroll,
    Bind,
    DeviceType,
}

impl Name {
    /// Whether this is a data clause of 2.7 or 2.13.
    pub fn is_data(self) -> bool {
        use Name::*;
        matches!(self, Copy | Copyin | Copyout | Create | NoCreate | Present | Deviceptr)
            || matches!(self, Attach | Detach | Delete | DeviceResident | Link)
    }
}
