//! The directives and their names.

use syn::ext::IdentExt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Parallel,
    Serial,
    Kernels,
    Loop,
    Data,
    HostData,
    Atomic,
    Routine,
    Declare,
    EnterData,
    ExitData,
    Update,
    Wait,
    Cache,
    Init,
    Shutdown,
    Set,
}

/// Each directive with its Rust name and the section that defines it, in the order of the variants.
const KINDS: [(Kind, &str, &str); 17] = [
    (Kind::Parallel, "parallel", "2.5.1"),
    (Kind::Serial, "serial", "2.5.2"),
    (Kind::Kernels, "kernels", "2.5.3"),
    (Kind::Loop, "for_loop", "2.9"),
    (Kind::Data, "data", "2.6.5"),
    (Kind::HostData, "host_data", "2.8"),
    (Kind::Atomic, "atomic", "2.12"),
    (Kind::Routine, "routine", "2.15.1"),
    (Kind::Declare, "declare", "2.13"),
    (Kind::EnterData, "enter_data", "2.6.6"),
    (Kind::ExitData, "exit_data", "2.6.6"),
    (Kind::Update, "update", "2.14.4"),
    (Kind::Wait, "wait", "2.16.3"),
    (Kind::Cache, "cache", "2.10"),
    (Kind::Init, "init", "2.14.1"),
    (Kind::Shutdown, "shutdown", "2.14.2"),
    (Kind::Set, "set", "2.14.3"),
];

impl Kind {
    pub fn all() -> impl Iterator<Item = Kind> {
        KINDS.iter().map(|&(kind, ..)| kind)
    }

    /// The name as Rust spells it: `for_loop`, `enter_data`.
    pub fn name(self) -> &'static str {
        KINDS[self as usize].1
    }

    pub fn section(self) -> &'static str {
        KINDS[self as usize].2
    }

    pub fn is_compute(self) -> bool {
        matches!(self, Kind::Parallel | Kind::Serial | Kind::Kernels)
    }

    /// Whether `device_type` starts a group of clauses (2.4), and does not choose the devices to act on.
    pub(super) fn has_device_groups(self) -> bool {
        !matches!(self, Kind::Init | Kind::Shutdown | Kind::Set)
    }

    /// The directive that `path` names, such as `acc::parallel` or `::acc::r#loop`, where `root` is `acc`.
    pub fn of_path(path: &syn::Path, root: &str) -> Option<Kind> {
        let name = name_under(path, root)?;
        if name == "loop" { Some(Kind::Loop) } else { Kind::all().find(|kind| name == kind.name()) }
    }
}

pub(super) fn name_under(path: &syn::Path, root: &str) -> Option<String> {
    let mut names = path.segments.iter().map(|segment| segment.ident.unraw());
    match (names.next(), names.next(), names.next()) {
        (Some(first), Some(last), None) if first == root => Some(last.to_string()),
        _ => None,
    }
}
