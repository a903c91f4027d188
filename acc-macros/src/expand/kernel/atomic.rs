//! The `atomic` construct (2.12).

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote_spanned;
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{Expr, parse_quote};

use super::{Emitter, code, hidden};
use crate::analyse::Access;
use crate::ir::body::{Mode, Use, UseId, VariableId};
use crate::resolve::place;
use crate::syntax::atomic::{Action, Op, Side, Target, When};
use crate::syntax::{Name, text};
use crate::tokens::near;
use crate::tokens::shown_at;

/// The `Update` that may have an instruction.
fn instruction(op: Op, side: Side) -> Option<&'static str> {
    Some(match op {
        Op::Add | Op::WrappingAdd => "Add",
        Op::Sub | Op::WrappingSub if side == Side::Left => "Sub",
        Op::BitAnd | Op::And => "And",
        Op::BitOr | Op::Or => "Or",
        Op::BitXor => "Xor",
        Op::Min => "Min",
        Op::Max => "Max",
        _ => return None,
    })
}

impl Emitter<'_> {
    /// Whether all that the construct does with a variable from outside is to add to it atomically.
    pub(super) fn is_tallied(&self, variable: VariableId) -> bool {
        let body = self.body;
        let adds = |(id, found): (UseId, &Use)| {
            let mut atomics = self.extracted.atomics.iter().map(|(_, atomic)| atomic);
            let atomic = atomics.find(|atomic| place::use_of(&atomic.location) == Some(id) && atomic.capture.is_none());
            let links = body.variables[variable].steps.len() + found.subscripts.len().min(1);
            self.access(id) == Some(Access::Relaxed)
                && atomic.is_some_and(|atomic| {
                    place::links(&atomic.location).1.len() == links
                        && matches!(atomic.action, Action::Update { op, side, .. } if matches!(instruction(op, side), Some("Add" | "Sub")))
                })
        };
        let mut uses = body.uses_of(variable).filter(|(_, found)| found.mode != Mode::Length).peekable();
        self.facts().has_window(variable) && uses.peek().is_some() && uses.all(adds)
    }

    pub(super) fn atomic(&mut self, number: usize) -> TokenStream {
        let (directive, atomic) = &self.extracted.atomics[number];
        let mut location = atomic.location.clone();
        // The place as a whole starts with its mark, which is at no token of the user's.
        let span = crate::resolve::place::root(&location).map_or_else(|| location.span(), Ident::span);
        let variable = place::use_of(&location).map(|id| self.body.uses[id].variable);
        let slots = variable.filter(|&id| self.is_tallied(id)).map(|id| hidden("slots", id));
        let place = match self.relaxed(&location) {
            Some(id) => self.raw_place(id, &mut location).0,
            None => {
                self.visit_expr_mut(&mut location);
                let borrowed =
                    if matches!(atomic.action, Action::Read) { code!({ #location }) } else { code!(#location) };
                code!(__acc::kernels::place::Place::of(&mut #borrowed))
            }
        };
        let written = self.extracted.operators[number];
        let mut rewritten = |expr: &Expr| {
            let mut expr = expr.clone();
            self.visit_expr_mut(&mut expr);
            expr
        };
        // With `if(false)` the access need not be atomic, and may be.
        let condition = directive.expr(Name::If).map(&mut rewritten).into_iter();
        let (name, old) = (code!(__operand), quote_spanned!(near(span)=> __old));
        let operand = match &atomic.action {
            Action::Read => TokenStream::new(),
            Action::Write(value) | Action::Update { operand: value, .. } => super::standing_for(&name, value),
        };
        let (value, values) = match &atomic.action {
            Action::Read => (None, quote_spanned!(span=> (#place.load(), ()))),
            Action::Write(value) if atomic.capture.is_none() => {
                (Some(rewritten(value)), quote_spanned!(span=> #place.store(#operand)))
            }
            Action::Write(value) => (Some(rewritten(value)), quote_spanned!(span=> #place.update(|_| #operand))),
            Action::Update { op, operand: value, side } => {
                let other = quote_spanned!(near(super::ends(value)[1])=> __other);
                let apply = |other: &TokenStream| match (written, side) {
                    (Some(written), _) if text(&written).ends_with('=') => {
                        code!({ let mut #old = #old; #old #written #other; #old })
                    }
                    (Some(written), Side::Left) => code!(#old #written #other),
                    (Some(written), Side::Right) => code!(#other #written #old),
                    (None, Side::Left) => shown_at(op.apply(&old, other), span),
                    (None, Side::Right) => shown_at(op.apply(other, &old), span),
                };
                let update = match instruction(*op, *side).map(|name| Ident::new(name, Span::mixed_site())) {
                    Some(name) => {
                        let (update, apply) = (code!(__acc::kernels::place::Update::#name), apply(&other));
                        let apply = code!(|#old, #other| #apply);
                        match &slots {
                            Some(slots) => {
                                quote_spanned!(span=> #place.tally(#slots.are_own(), #update, #operand, #apply))
                            }
                            None => quote_spanned!(span=> #place.fetch(#update, #operand, #apply)),
                        }
                    }
                    None => {
                        let apply = apply(&other);
                        let apply = code!(|#old| { let #other = #name; #apply });
                        quote_spanned!(span=> #place.update(#apply))
                    }
                };
                (Some(rewritten(value)), update)
            }
        };
        let value = value.into_iter();
        let imports = &self.extracted.imports[number];
        let values = code!({ #(#[allow(unused_imports)] use #imports as _;)* #(let _: bool = #condition;)* #(let #name = #value;)* let __values = #values; __values });
        let Some(capture) = &atomic.capture else { return code!(let _ = #values;) };
        let which = syn::Index { index: u32::from(capture.when == When::After), span: near(span) };
        let captured = quote_spanned!(near(span)=> (#values).#which);
        match &capture.target {
            Target::Let(_) => capture.target.store(captured),
            Target::Assign(target) => {
                let mut assignment: Expr = parse_quote!(#target = ());
                if let Expr::Assign(assign) = &mut assignment {
                    (*assign.left, *assign.right) = (target.clone(), Expr::Verbatim(captured));
                }
                self.visit_expr_mut(&mut assignment);
                code!(#assignment;)
            }
        }
    }
}
