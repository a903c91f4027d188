//! Tells the runtime which variables are fields of a struct that a data clause names.
//!
//! The present table sees only that such a variable lies within memory of another type. So does the payload of an
//! enum, whose copy on the device may be another variant, and so does whatever took the place of dropped data.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::Expr;
use syn::visit_mut::VisitMut;

use super::emit::{self, Taking, runtime};
use super::path::Path;
use super::walk::{Bindings, Walk};
use crate::syntax::{Directive, peel};

/// Statements for after the clauses of `region` have been entered, about those of `used` that are such fields.
pub fn vouch_for_fields(directive: &Directive, region: &Ident, used: &[Expr]) -> TokenStream {
    let named = directive.data().filter(|(_, var)| var.ranges.is_empty()).filter_map(|(_, var)| Path::of(&var.path));
    let (runtime, mut calls) = (runtime(), TokenStream::new());
    for whole in named {
        let fields = used.iter().filter_map(Path::of).filter(|field| field.starts_with(&whole) && !field.is(&whole));
        for field in fields {
            let between = (whole.fields.len() + 1..field.fields.len())
                .map(|depth| Path { root: field.root.clone(), fields: field.fields[..depth].to_vec() });
            let (span, outer, derefs) = (field.root.span(), emit::local("whole"), emit::local("derefs"));
            let call = |elements: &Ident| quote!(#region.vouch(#outer, #elements));
            let call = emit::with_elements(&field.to_token_stream(), span, Taking::Shared, call);
            calls.extend(emit::with_elements(&whole.to_token_stream(), span, Taking::Shared, |elements| {
                quote! {
                    use #runtime::data::{ProbeDeref as _, ProbeFields as _};
                    let #outer = #elements;
                    let #derefs = [
                        (&&#runtime::data::Probe::of_elements(#outer)).derefs(),
                        #((&&#runtime::data::Probe::of(&#between)).derefs(),)*
                    ];
                    if !#derefs.contains(&true) { #call }
                }
            }));
        }
    }
    calls
}

/// The fields of outer variables that the expanded directives in `body` borrow.
pub fn borrowed_fields(body: &mut Expr) -> Vec<Expr> {
    let mut found = Vec::new();
    let mut walk = Walk::new(false, |expr: &mut Expr, bindings: &Bindings| {
        let place = match &*expr {
            Expr::MethodCall(call) if call.method == "acc_borrow" || call.method == "acc_reborrow" => &*call.receiver,
            Expr::Call(call) if is_probe(&call.func) => match call.args.first() {
                Some(Expr::Reference(reference)) => &*reference.expr,
                _ => return false,
            },
            _ => return false,
        };
        let is_outer = |path: Path| !path.fields.is_empty() && bindings.is_mut(&path.root).is_none();
        if Path::of(peel(place)).is_some_and(is_outer) && !found.contains(peel(place)) {
            found.push(peel(place).clone());
        }
        false
    });
    walk.visit_expr_mut(body);
    found
}

fn is_probe(function: &Expr) -> bool {
    let Expr::Path(function) = function else { return false };
    let last = || function.path.segments.iter().rev().map(|segment| segment.ident.to_string()).take(3);
    last().eq(["of", "Probe", "data"]) || last().eq(["of", "OnHost", "compute"])
}
