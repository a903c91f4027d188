//! The one table of which clause goes on which directive, and what it takes.

use proc_macro2::Ident;

use super::{Kind, Name};

/// Where a list of clauses stands.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub kind: Kind,
    pub on_loop: bool,
    /// The static under `#[acc::declare]`.
    pub on_static: Option<&'a Ident>,
}

/// What stands between a clause's parentheses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Flag,
    Vars,
    Condition,
    /// A queue or the number of a device.
    Integer,
    /// A positive integer.
    Count,
    /// A count after an optional keyword.
    Width(&'static str),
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
    Unsafe,
}

pub struct Row {
    pub name: Name,
    /// The standard's name first.
    pub spellings: &'static [&'static str],
    pub shape: Shape,
    /// Arguments to show in a help line.
    pub example: &'static str,
    /// Empty for an extension.
    pub section: &'static str,
    /// The directives that take the clause, a bit each.
    kinds: u32,
}

const fn bit(kind: Kind) -> u32 {
    1 << kind as u32
}

const PARALLEL: u32 = bit(Kind::Parallel);
const SERIAL: u32 = bit(Kind::Serial);
const KERNELS: u32 = bit(Kind::Kernels);
const LOOP: u32 = bit(Kind::Loop);
const DATA: u32 = bit(Kind::Data);
const HOST_DATA: u32 = bit(Kind::HostData);
const ATOMIC: u32 = bit(Kind::Atomic);
const ROUTINE: u32 = bit(Kind::Routine);
const DECLARE: u32 = bit(Kind::Declare);
const ENTER: u32 = bit(Kind::EnterData);
const EXIT: u32 = bit(Kind::ExitData);
const UPDATE: u32 = bit(Kind::Update);
const WAIT: u32 = bit(Kind::Wait);
const SET: u32 = bit(Kind::Set);
const COMPUTE: u32 = PARALLEL | SERIAL | KERNELS;
const STRUCTURED: u32 = COMPUTE | DATA;
const QUEUED: u32 = STRUCTURED | ENTER | EXIT | UPDATE;
const DEVICES: u32 = bit(Kind::Init) | bit(Kind::Shutdown) | SET;

macro_rules! table {
    ($($name:ident $($spelling:literal)|+, $shape:expr, $example:literal, $section:literal, $kinds:expr;)*) => {
        const TABLE: &[Row] = &[$(Row {
            name: Name::$name,
            spellings: &[$($spelling),+],
            shape: { use Shape::*; $shape },
            example: $example,
            section: $section,
            kinds: $kinds,
        }),*];

        pub fn row(name: Name) -> &'static Row {
            // The match makes a name without a row a compile error.
            enum Index { $($name),* }
            &TABLE[match name { $(Name::$name => Index::$name as usize),* }]
        }
    };
}

table! {
    Copy "copy" | "pcopy" | "present_or_copy",          Vars, "a, b[..n]", "2.7.6",  STRUCTURED | DECLARE;
    Copyin "copyin" | "pcopyin" | "present_or_copyin",  Vars, "a, b[..n]", "2.7.7",  STRUCTURED | DECLARE | ENTER;
    Copyout "copyout" | "pcopyout" | "present_or_copyout", Vars, "a, b[..n]", "2.7.8", STRUCTURED | DECLARE | EXIT;
    Create "create" | "pcreate" | "present_or_create",  Vars, "a, b[..n]", "2.7.9",  STRUCTURED | DECLARE | ENTER;
    NoCreate "no_create",              Vars,            "a, b[..n]",   "2.7.10", STRUCTURED;
    Present "present",                 Vars,            "a, b[..n]",   "2.7.5",  STRUCTURED | DECLARE;
    Deviceptr "deviceptr",             Vars,            "p",           "2.7.4",  STRUCTURED | DECLARE;
    Attach "attach",                   Vars,            "grid.cells",  "2.7.12", STRUCTURED | ENTER;
    Detach "detach",                   Vars,            "grid.cells",  "2.7.13", EXIT;
    Delete "delete",                   Vars,            "a, b[..n]",   "2.7.11", EXIT;
    DeviceResident "device_resident",  Vars,            "a",           "2.13.1", DECLARE;
    Link "link",                       Vars,            "TABLE",       "2.13.3", DECLARE;
    UseDevice "use_device",            Vars,            "a",           "2.8.1",  HOST_DATA;
    Private "private",                 Vars,            "t",           "2.5.13", PARALLEL | SERIAL | LOOP;
    Firstprivate "firstprivate",       Vars,            "t",           "2.5.14", PARALLEL | SERIAL;
    Reduction "reduction",             Reduction,       "+: sum",      "2.5.15", PARALLEL | SERIAL | LOOP;
    OnSelf "self",                     Condition,       "n < 1000",    "2.5.7",  COMPUTE;
    Host "self" | "host",              Vars,            "a, b[..n]",   "2.14.4", UPDATE;
    Device "device",                   Vars,            "a, b[..n]",   "2.14.4", UPDATE;
    Cache "cache",                     Vars,            "a[i..i + 3]", "2.10",   0;
    If "if",                           Condition,       "n > 1000",    "2.5.6",  QUEUED | HOST_DATA | WAIT | DEVICES | ATOMIC;
    Async "async",                     Integer,         "1",           "2.16.1", QUEUED | WAIT;
    Wait "wait",                       Wait,            "1, 2",        "2.16.2", QUEUED;
    Default "default",                 Default,         "present",     "2.5.16", STRUCTURED;
    NumGangs "num_gangs",              NumGangs,        "256",         "2.5.10", PARALLEL | KERNELS;
    NumWorkers "num_workers",          Count,           "4",           "2.5.11", PARALLEL | KERNELS;
    VectorLength "vector_length",      Count,           "128",         "2.5.12", PARALLEL | KERNELS;
    Collapse "collapse",               Collapse,        "2",           "2.9.1",  LOOP;
    Gang "gang",                       Gang,            "dim: 2",      "2.9.2",  LOOP | ROUTINE;
    Worker "worker",                   Width("num"),    "num: 4",      "2.9.3",  LOOP | ROUTINE;
    Vector "vector",                   Width("length"), "length: 128", "2.9.4",  LOOP | ROUTINE;
    Seq "seq",                         Flag,            "",            "2.9.5",  LOOP | ROUTINE;
    Independent "independent",         Flag,            "",            "2.9.6",  LOOP;
    Auto "auto",                       Flag,            "",            "2.9.7",  LOOP;
    Tile "tile",                       Tile,            "32, *",       "2.9.8",  LOOP;
    Read "read",                       Flag,            "",            "2.12",   ATOMIC;
    Write "write",                     Flag,            "",            "2.12",   ATOMIC;
    Update "update",                   Flag,            "",            "2.12",   ATOMIC;
    Capture "capture",                 Flag,            "",            "2.12",   ATOMIC;
    Bind "bind",                       Bind,            "on_device",   "2.15.1", ROUTINE;
    Nohost "nohost",                   Flag,            "",            "2.15.1", ROUTINE;
    Finalize "finalize",               Flag,            "",            "2.6.6",  EXIT;
    IfPresent "if_present",            Flag,            "",            "2.8.3",  HOST_DATA | UPDATE;
    DeviceNum "device_num",            Integer,         "0",           "2.14",   DEVICES;
    DefaultAsync "default_async",      Integer,         "1",           "2.14.3", SET;
    DeviceType "device_type" | "dtype", DeviceType,     "nvidia",      "2.4",    STRUCTURED | LOOP | ROUTINE | UPDATE | DEVICES;
    Unroll "unroll",                   Unroll,          "4",           "",       LOOP;
    Fastmath "fastmath",               Flag,            "",            "",       COMPUTE | LOOP | ROUTINE;
    UnsafeIndependent "unsafe",        Unsafe,          "independent", "",       LOOP;
}

pub fn rows() -> impl Iterator<Item = &'static Row> + Clone {
    TABLE.iter()
}

impl Row {
    pub fn goes_on(&self, kind: Kind) -> bool {
        self.kinds & bit(kind) != 0
    }

    /// Whether the clause may be written without parentheses.
    pub fn may_be_bare(&self) -> bool {
        use Name::*;
        self.shape == Shape::Flag || matches!(self.name, Async | Wait | OnSelf | Gang | Worker | Vector)
    }

    /// The lists of 2.5.4, 2.6.5, 2.9, 2.14.4 and 2.15.1 agree wherever they share a clause.
    pub fn may_follow_device_type(&self) -> bool {
        use Name::*;
        matches!(self.name, Async | Wait | NumGangs | NumWorkers | VectorLength | Bind)
            || matches!(self.name, Collapse | Gang | Worker | Vector | Seq | Independent | Auto | Tile | Unroll)
    }

    pub fn may_repeat(&self) -> bool {
        matches!(self.shape, Shape::Vars | Shape::Reduction | Shape::Wait)
    }

    /// A valid use of the clause.
    pub fn usage(&self) -> String {
        match (self.name, self.name.text(), self.example) {
            (_, name, "") => name.to_owned(),
            (Name::Cache, _, example) => format!("acc::cache!({example})"),
            (_, name, example) => format!("{name}({example})"),
        }
    }
}

impl Site<'_> {
    /// A combined construct takes the clauses of both its parts (2.11).
    pub fn takes(self, row: &Row) -> bool {
        row.goes_on(self.kind) || (self.on_loop && self.kind.is_compute() && row.goes_on(Kind::Loop))
    }

    pub fn rows(self) -> impl Iterator<Item = &'static Row> + Clone {
        rows().filter(move |row| self.takes(row))
    }
}

impl Name {
    /// The clause's name in the standard.
    pub fn text(self) -> &'static str {
        row(self).spellings[0]
    }
}

/// The clauses of which the directive needs at least one.
pub fn required(kind: Kind) -> &'static [Name] {
    use Name::*;
    match kind {
        Kind::Data => &[Copy, Copyin, Copyout, Create, NoCreate, Present, Deviceptr, Attach, Default],
        Kind::EnterData => &[Copyin, Create, Attach],
        Kind::ExitData => &[Copyout, Delete, Detach],
        Kind::HostData => &[UseDevice],
        Kind::Declare => &[Create, Copyin, Copy, Copyout, Present, Deviceptr, DeviceResident, Link],
        Kind::Update => &[Host, Device],
        Kind::Set => &[DefaultAsync, DeviceNum, DeviceType],
        Kind::Routine => &[Seq, Vector, Worker, Gang],
        _ => &[],
    }
}
