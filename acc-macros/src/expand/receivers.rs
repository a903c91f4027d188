//! Lets a construct call `&self` methods of a struct, or read its fields, while it writes other parts of the struct.
//!
//! Those fields are detached and the struct is copied, so the construct borrows variables that do not overlap. Code
//! that never runs has rustc check what the detaching hides from it.

use proc_macro2::{Ident, TokenStream};
use quote::quote_spanned;
use syn::spanned::Spanned;
use syn::{Expr, parse_quote_spanned};

use super::kernel::{hidden, imports, receiver, shape};
use super::recorder;
use crate::analyse::{Clauses, Plan};
use crate::ir::Context;
use crate::ir::body::{Body, Role, VariableId};
use crate::syntax::DefaultData;
use crate::tokens::{code, near};

/// Wraps what `expand` makes of the body, once its variables have the paths of the detached fields and the copies.
pub fn around(
    body: &mut Body,
    plan: &Plan,
    expr: &Expr,
    context: &Context,
    expand: impl FnOnce(&Body) -> TokenStream,
) -> TokenStream {
    if body.receivers.is_empty() && body.peers.is_empty() && !body.uses.iter().any(|found| body.is_beside(found)) {
        return expand(body);
    }
    let is_written = |id: &VariableId| plan.written.contains(id) && matches!(body.variables[*id].role, Role::Captured);
    let detached: Vec<_> =
        (0..body.variables.len()).filter(|&id| body.is_beside_receiver(id)).filter(is_written).collect();
    let is_related = |id: VariableId| {
        body.receivers.iter().any(|&it| body.variables[it].binding.id == body.variables[id].binding.id)
    };
    let borrows = (0..body.variables.len())
        .filter(|&id| is_related(id) && !body.receivers.contains(&id) && !body.peers.contains(&id))
        .filter_map(|id| {
            let (path, mutable) = (&body.variables[id].path, detached.contains(&id).then(|| code!(mut)));
            (mutable.is_some() || body.uses_of(id).next().is_some()).then(|| code!(&#mutable #path))
        });
    let serial = context.stripped(expr);
    let unreached = code!(#[allow(unused, clippy::all, clippy::pedantic)] { #serial; let _ = (#(#borrows,)*); });
    let mut statements = imports();
    let mut paths = Vec::new();
    for &id in &detached {
        let (variable, name) = (&body.variables[id], hidden("field", id));
        let (path, text, span) = (receiver(&variable.path), &variable.text, near(variable.path.span()));
        statements.extend(
            quote_spanned!(span=> let #name = __acc::runtime::compute::Detached::new(#text, #path.acc_reborrow());),
        );
        paths.push((id, parse_quote_spanned!(span=> (*unsafe { #name.get() }))));
    }
    for &id in &body.peers {
        let (path, name) = (&body.variables[id].path, hidden("field", id));
        statements.extend(quote_spanned!(near(path.span())=> let #name = __acc::runtime::compute::Peer::of(&#path);));
        paths.push((id, parse_quote_spanned!(near(path.span())=> (*unsafe { #name.get() }))));
    }
    let can_run_in_order = body.directive.on_loop || plan.one_gang || body.directive.num_gangs().is_empty();
    let is_default = context.default_data(&body.directive) == Some(DefaultData::Present);
    for &id in &body.receivers {
        let (variable, name) = (&body.variables[id], hidden("receiver", id));
        let (path, text, span) = (&variable.path, &variable.text, near(variable.path.span()));
        let shape = shape(&receiver(path), span);
        let written = body.fields_of(id).filter(|field| detached.contains(field)).map(|field| hidden("field", field));
        let must_be_present = is_default && Clauses(body, context).on(variable).next().is_none();
        let setting = code!(__acc::runtime::compute::Setting { can_run_in_order: #can_run_in_order, must_be_present: #must_be_present });
        let methods: Vec<Ident> = body.uses_of(id).filter_map(|(_, found)| found.method.clone()).collect();
        let calls = methods.iter().map(|method| {
            let (text, line) = (method.to_string(), method.span().start().line as u32);
            let (key, search) = (recorder::key(method, 0), recorder::search(method, true, true));
            code!(#name.calls(#text, #line, #key, #search);)
        });
        let imports = recorder::imports(&methods);
        statements.extend(quote_spanned! {span=>
            let mut #name = __acc::runtime::compute::Receiver::new(#text, #shape, &#path, [#(#written.erased()),*], #setting);
            { #imports #(#calls)* }
        });
        paths.push((id, parse_quote_spanned!(span=> (*unsafe { #name.get(&__region) }))));
    }
    let names = body.receivers.iter().map(|&id| hidden("receiver", id));
    statements.extend(code!(let __needs_order = false #(|| #names.needs_order())*;));
    body.detached = detached.iter().map(|&id| body.variables[id].path.clone()).collect();
    paths.into_iter().for_each(|(id, path)| body.variables[id].path = path);
    let construct = expand(body);
    code!({ if false { #unreached } else { #statements #construct } })
}
