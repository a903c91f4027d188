//! Lets a body borrow two fields of an array's elements at once, as it could those of a slice's.
//!
//! A mutable use of a view borrows all of it. So a loop that owns only some fields has a view for each field, and
//! elsewhere a call that takes several fields of one element borrows that element once.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote_spanned};
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;
use syn::{Expr, Member};

use super::fragments::{own_view, verbatim};
use super::{Emitter, code, hidden, quiet};
use crate::analyse::{Access, Form, Group};
use crate::ir::body::{LoopId, Mode, Subscript, UseId};
use crate::lower::MacroCall;
use crate::resolve::place;
use crate::syntax::{Name, peel};
use crate::tokens::near;
use crate::tokens::shown_at;

/// What some expressions hold, with the arguments of their macros.
struct Contents<'a> {
    macros: &'a [MacroCall],
    uses: Vec<UseId>,
    may_jump: bool,
}

impl Visit<'_> for Contents<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        self.may_jump |=
            matches!(expr, Expr::Break(_) | Expr::Continue(_) | Expr::Return(_) | Expr::Try(_) | Expr::Macro(_));
        match expr {
            Expr::Path(path) => self.uses.extend(place::marked(&path.attrs)),
            Expr::Macro(call) if let Some(number) = place::marked(&call.attrs) => {
                let MacroCall { arguments, by_name, .. } = &self.macros[number];
                arguments.iter().flatten().chain(by_name).for_each(|argument| self.visit_expr(argument));
            }
            _ => visit::visit_expr(self, expr),
        }
    }
}

impl Emitter<'_> {
    /// The name of a field's own view. A field that is written has none if the group reads whole elements too, since
    /// those borrows must exclude each other.
    fn name_of_field(&self, number: usize, field: &Member) -> Option<Ident> {
        let group = &self.plan.groups[number];
        let mut uses = group.uses.iter().map(|&id| &self.body.uses[id]);
        let has_whole = uses.any(|found| found.field.is_none() && found.mode != Mode::Length);
        if group.own_fields.as_ref()?.contains(field) && has_whole {
            return None;
        }
        Some(match field {
            Member::Named(name) => format_ident!("__field_{number}_{}", name.unraw(), span = Span::mixed_site()),
            Member::Unnamed(index) => hidden(&format!("field_{number}"), index.index as usize),
        })
    }

    /// Whether the body of the loop `id` starts by making the group's views anew.
    fn renews(&self, group: &Group, id: LoopId) -> bool {
        let head = self.body.loops[id].head;
        self.body.is_parallel(id) && self.body.nest(head).last() == Some(id) && group.scope.is_none_or(|it| head >= it)
    }

    /// The view that a use of a field goes through, if that is not the variable's.
    pub(super) fn field_view(&self, id: UseId, at: Span) -> Option<Ident> {
        let (found, number) = (&self.body.uses[id], self.plan.treatments[id].group?);
        found.loops.iter().find(|&&id| self.renews(&self.plan.groups[number], id))?;
        let mut name = self.name_of_field(number, found.field.as_ref()?)?;
        name.set_span(near(at));
        Some(name)
    }

    /// For the views of a group's fields: what stands before a parallel loop, and what starts each of its iterations.
    pub(super) fn field_views(&self, number: usize, head: LoopId, only_reads: bool) -> (TokenStream, TokenStream) {
        let (group, quiet) = (&self.plan.groups[number], quiet());
        let (view, access) = (self.view(group.variable), group.access);
        let own = own_view(&view, access);
        let is_nested = self.body.around(head).any(|outer| self.renews(group, outer));
        let (mut before, mut each, mut names) = (TokenStream::new(), TokenStream::new(), Vec::new());
        for field in group.uses.iter().filter_map(|&id| self.body.uses[id].field.as_ref()) {
            let Some(name) = self.name_of_field(number, field).filter(|name| !names.contains(name)) else { continue };
            let is_written = !only_reads && group.own_fields.as_ref().is_some_and(|own| own.contains(field));
            let mut own = own.clone();
            let check = match (is_nested, is_written) {
                // A macro that was defined earlier could use the outer view while the loop runs.
                (true, true) if self.body.has_unknown_macro => {
                    own.extend(code!(.acc_within(#name)));
                    code!(let #name = __acc::kernels::view::while_lent(&mut #name);)
                }
                // No borrow of the field may be alive while other threads write it, nor a mutable one while they read.
                (true, true) => code!(let _ = &mut #name;),
                (true, false) => code!(let _ = &#name;),
                // The header of an inner loop may be evaluated outside the iterations.
                (false, _) => code!(#quiet let #name = unsafe { #view.alias::<#access>() };),
            };
            before.extend(shown_at(check, self.body.loops[head].span));
            each.extend(code!(#quiet let mut #name = #own;));
            names.push(name);
        }
        (before, each)
    }

    /// Whether a use is of a field, or of a part of one, that it reaches by indexing a view that lends whole elements.
    fn is_in_element(&self, id: UseId) -> bool {
        let found = &self.body.uses[id];
        self.plan.treatments[id].form == Form::View
            && matches!(self.access(id), None | Some(Access::Disjoint | Access::Exclusive))
            && !self.body.subscripts(found).is_empty()
            && found.field.is_some()
            && self.own_fields(id).is_none()
            && self.staging(id).is_none()
            && self.scattered(found.variable).is_none()
    }

    fn is_same_element(&self, one: UseId, other: UseId) -> bool {
        let subscripts = |id: UseId| self.body.uses[id].subscripts[..self.depth(id)].iter();
        let is_same = |pair: (&Subscript, &Subscript)| matches!(pair, (Subscript::Element(a), Subscript::Element(b)) if a == b && self.facts().is_stable(a));
        self.is_in_element(other)
            && self.plan.treatments[one].group == self.plan.treatments[other].group
            && self.depth(one) == self.depth(other)
            && subscripts(one).zip(subscripts(other)).all(is_same)
    }

    /// Whether an expression uses the variable of a use.
    pub(super) fn mentions(&self, expr: &Expr, id: UseId) -> bool {
        self.contents([expr]).uses.iter().any(|&other| self.body.uses[other].variable == self.body.uses[id].variable)
    }

    fn contents<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Contents<'_> {
        let mut contents = Contents { macros: &self.extracted.macros, uses: Vec::new(), may_jump: false };
        exprs.into_iter().for_each(|expr| contents.visit_expr(expr));
        contents
    }

    /// A call such as `p[i].x.add(&p[i].v)` or `swap(&mut p[i].x, &mut p[i].v)`, by way of one borrow of `p[i]`.
    ///
    /// A method is taken to change its receiver only if the call `is_statement`. One that only reads needs no help,
    /// and a mutable borrow could clash with another that is alive. Under `unsafe(independent)` that may be another
    /// iteration's, which rustc would not notice.
    pub(super) fn with_one_element(&mut self, call: &Expr, is_statement: bool) -> Option<Expr> {
        let (receiver, arguments) = match call {
            Expr::MethodCall(call) if call.attrs.is_empty() => (Some(&*call.receiver), &call.args),
            Expr::Call(call) if call.attrs.is_empty() => (None, &call.args),
            _ => return None,
        };
        let lent = arguments.iter().filter_map(|argument| match peel(argument) {
            Expr::Reference(reference) => Some(&*reference.expr),
            _ => None,
        });
        let borrowed: Vec<_> =
            receiver.into_iter().chain(lent).filter_map(|it| Some((place::use_of(it)?, it))).collect();
        let (body, all) = (self.body, self.contents([call]).uses);
        let of_variable = |id: UseId| {
            let uses = all.iter().copied().filter(move |&it| body.uses[it].variable == body.uses[id].variable);
            uses.filter(|&it| body.uses[it].mode != Mode::Length)
        };
        let &(id, place) = borrowed.iter().find(|&&(id, _)| {
            let found = &body.uses[id];
            let is_promised = found.loops.iter().any(|&at| body.has_clause(at, Name::UnsafeIndependent));
            (found.mode.writes() || is_statement && body.may_write(found) && !is_promised)
                && self.is_in_element(id)
                && self.held.iter().all(|(held, _)| *held != id)
                && borrowed.iter().any(|&(other, _)| other != id && body.uses[other].variable == found.variable)
                && of_variable(id).all(|other| self.is_same_element(id, other))
        })?;
        // The element is borrowed first, and an operand before it may leave the call because there is none.
        let is_before = |operand: &&Expr| {
            let lent = if let Expr::Reference(reference) = peel(operand) { &reference.expr } else { *operand };
            place::use_of(lent).is_none_or(|other| body.uses[other].variable != body.uses[id].variable)
        };
        if self.contents(receiver.into_iter().chain(arguments).take_while(is_before)).may_jump {
            return None;
        }
        let (mut call, name, outer) = (call.clone(), hidden("element", id), self.held.len());
        let mut element = place::prefix(&mut place.clone(), body.uses[id].steps + self.depth(id)).clone();
        self.place(&mut element, false);
        self.held.extend(of_variable(id).map(|held| (held, name.clone())));
        self.visit_expr_mut(&mut call);
        self.held.truncate(outer);
        Some(verbatim(quote_spanned!(near(super::ends(place)[0])=> (match &mut #element { #name => #call }))))
    }
}
