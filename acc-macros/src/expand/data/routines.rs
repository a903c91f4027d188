//! Lets `acc::is_present(&x)` and the other data routines take an `x` that is a `&` already.
//!
//! A `&[T]` is itself a `Copy` value, and no bound on a function can prefer the slice to it.

use syn::visit_mut::VisitMut;
use syn::{Block, Expr, Signature};

use super::path::Path;
use super::walk::{Bindings, Walk};
use crate::resolve::scope::identifiers;

/// What the names of the routines that take `&impl Data` start with.
const ROUTINES: [&str; 10] = [
    "is_present",
    "copyin",
    "create",
    "delete",
    "update_device",
    "attach",
    "detach",
    "pcopyin",
    "pcreate",
    "present_or_",
];

fn is_routine(name: &syn::Ident) -> bool {
    let name = name.to_string();
    ROUTINES.iter().any(|start| name.starts_with(start))
}

pub fn drop_double_references(signature: &Signature, body: &mut Block) {
    if !identifiers(body).iter().any(is_routine) {
        return;
    }
    let root = crate::tokens::root().into_iter().last().map(|name| name.to_string()).unwrap_or_default();
    let mut walk = Walk::new(true, |expr: &mut Expr, bindings: &Bindings| {
        if let Expr::Call(call) = expr
            && let Expr::Path(function) = &*call.func
            && let [library, name] = &Vec::from_iter(&function.path.segments)[..]
            && library.ident == root
            && is_routine(&name.ident)
            && let Some(Expr::Reference(data)) = call.args.first()
            && Path::of(&data.expr).is_some_and(|it| it.fields.is_empty() && bindings.is_shared_reference(&it.root))
        {
            call.args[0] = (*data.expr).clone();
        }
        false
    });
    signature.inputs.clone().iter_mut().for_each(|input| walk.visit_fn_arg_mut(input));
    walk.visit_block_mut(body);
}
