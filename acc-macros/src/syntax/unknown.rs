//! The errors for paths that are meant as directives and are none.

use super::errors::fault;
use super::habits;
use super::kind::{Kind, name_under};

impl Kind {
    /// The error for an attribute under `root` that is no directive, such as `acc::parallel_loop` or `acc::region`.
    pub fn unknown_attribute(path: &syn::Path, root: &str) -> Option<syn::Error> {
        if path.is_ident(root) {
            let help = format!("the directive's name is part of the path, as in `#[{root}::parallel(gang, vector)]`");
            return Some(fault(path, format!("`{root}` alone is not a directive"), "2.1", help));
        }
        let name = name_under(path, root).filter(|name| name != "offload" && Kind::of_path(path, root).is_none())?;
        Some(fault(path, format!("`{name}` is not a directive"), "2.1", habits::directive(&name)))
    }

    /// The error for a macro under `root` that is meant as a directive and is none, such as `acc::enterdata!`.
    pub fn unknown_macro(path: &syn::Path, root: &str) -> Option<syn::Error> {
        let name = name_under(path, root)?;
        let Some(kind) = Kind::of_path(path, root) else {
            let nearest = habits::nearest(&name, Kind::all().map(Kind::name));
            let help = habits::foreign_directive(&name).or(nearest.map(|name| format!("did you mean `{name}`?")))?;
            return Some(fault(path, format!("`{name}` is not a directive"), "2.1", help));
        };
        let target = match kind {
            Kind::Parallel | Kind::Serial | Kind::Kernels | Kind::Data | Kind::HostData => "a block or loop",
            Kind::Loop => "a `for` loop",
            Kind::Atomic => "the statement",
            Kind::Routine => "a function",
            _ => return None,
        };
        let help = format!("write `#[acc::{name}(..)]` on {target}");
        Some(fault(path, format!("`{name}` is an attribute, not a macro"), kind.section(), help))
    }
}
