//! Rewrites each use of a variable for the view that stands in its place.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote_spanned};
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Stmt, Token};

use super::fragments::{projections, verbatim};
use super::{Emitter, code};
use crate::analyse::{Access, Form};
use crate::ir::body::{LoopId, Mode, Role, Step, Use, UseId, VariableId};
use crate::lower::{self, MacroCall};
use crate::resolve::place::{self, Link};
use crate::resolve::scope;
use crate::tokens::near;

fn root_span(expr: &Expr) -> Span {
    place::root(expr).map_or_else(Span::call_site, Ident::span)
}

impl Emitter<'_> {
    pub(super) fn access(&self, id: UseId) -> Option<Access> {
        self.plan.treatments[id].group.map(|group| self.plan.groups[group].access)
    }

    pub(super) fn own_fields(&self, id: UseId) -> Option<&[syn::Member]> {
        self.plan.groups[self.plan.treatments[id].group?].own_fields.as_deref()
    }

    /// The use that `expr` is, if it goes through a `Place`.
    pub(super) fn relaxed(&self, expr: &Expr) -> Option<UseId> {
        place::use_of(expr).filter(|&id| self.access(id) == Some(Access::Relaxed) && self.is_element(id))
    }

    /// The use that `expr` is, if its element is copied in or out.
    fn loaded(&self, expr: &Expr) -> Option<UseId> {
        place::use_of(expr).filter(|&id| self.access(id) == Some(Access::Loaded) && self.is_element(id))
    }

    /// The view and the `At` of such a use.
    fn loaded_parts(&mut self, id: UseId, expr: &mut Expr) -> (Ident, TokenStream) {
        place::visit_inside(expr, &mut |inner| self.visit_expr_mut(inner));
        let (variable, span) = (self.body.uses[id].variable, root_span(expr));
        (self.view_at(variable, span), self.whole_at(id, expr).0)
    }

    /// All the indices that a use's view takes, as one `At`, and the brackets of the last.
    fn whole_at(&mut self, id: UseId, expr: &Expr) -> (TokenStream, syn::token::Bracket) {
        let (steps, depth) = (self.body.variables[self.body.uses[id].variable].steps.len(), self.depth(id));
        let (indices, bracket) = indices(expr, steps, depth);
        let at = indices.iter().enumerate().map(|(position, index)| self.at(id, position, index));
        let at = at.collect::<Vec<_>>().into_iter().rev().reduce(|inner, outer| code!(#outer.then(#inner)));
        let watch = self.watch_index(id, bracket.span.join());
        (super::standing_for(&code!(#at #watch), &indices[depth - 1]), bracket)
    }

    fn is_array(&self, id: VariableId) -> bool {
        self.facts().has_window(id) && self.body.uses_of(id).any(|(_, found)| !self.body.subscripts(found).is_empty())
    }

    /// Evaluates first the operands of an assignment to `a[..]` that use `a` too, as indexing a slice would allow.
    fn with_operands_first(&mut self, expr: &Expr) -> Option<Expr> {
        if !matches!(expr, Expr::Assign(syn::ExprAssign { left, .. }) | Expr::Binary(syn::ExprBinary { left, .. }) if place::use_of(left).is_some())
        {
            return None;
        }
        let mut expr = expr.clone();
        let (left, right) = match &mut expr {
            Expr::Assign(syn::ExprAssign { left, right, .. }) => (left, right),
            Expr::Binary(syn::ExprBinary { left, right, .. }) => (left, right),
            _ => return None,
        };
        let id = place::use_of(left).filter(|&id| {
            self.plan.treatments[id].form == Form::View && self.relaxed(left).or(self.loaded(left)).is_none()
        })?;
        let (found, mentions) = (&self.body.uses[id], |operand: &Expr| self.mentions(operand, id));
        let mut operands = Vec::new();
        let mut extract = |operand: &mut Expr| {
            let name = super::hidden("operand", operands.len());
            operands.push((name.clone(), std::mem::replace(operand, verbatim(name.into_token_stream()))));
        };
        let mut in_index = false;
        place::visit_inside(left, &mut |index| in_index |= mentions(index));
        let updates = matches!(found.mode, Mode::Update(_));
        if self.body.subscripts(found).is_empty()
            || !((in_index && found.mode.writes()) || (updates && mentions(right)))
        {
            return None;
        }
        extract(right);
        if in_index {
            place::visit_inside(left, &mut extract);
        }
        operands.iter_mut().for_each(|(_, operand)| self.visit_expr_mut(operand));
        self.visit_expr_mut(&mut expr);
        let (names, values): (Vec<_>, Vec<_>) = operands.into_iter().unzip();
        Some(verbatim(code!({ #(let #names = #values;)* #expr })))
    }

    /// The same for the arguments of a method that may change `a[..]`.
    fn with_arguments_first(&mut self, call: &syn::ExprMethodCall) -> Option<Expr> {
        let is_changed = |&id: &UseId| {
            let found = &self.body.uses[id];
            self.access(id) == Some(Access::Disjoint) && self.body.may_write(found) && !found.subscripts.is_empty()
        };
        let id = place::use_of(&call.receiver)
            .filter(is_changed)
            .filter(|id| self.held.iter().all(|(held, _)| held != id))?;
        let last = call.args.iter().rposition(|argument| self.mentions(argument, id))?;
        let mut call = call.clone();
        // A variable stays where it is, since `let` would move a `&mut` that a call only borrows.
        let (names, mut early): (Vec<_>, Vec<_>) =
            call.args.iter_mut().take(last + 1).partition(|argument| matches!(argument, Expr::Path(_)));
        let is_named = |name: &Ident| names.iter().any(|other| place::root(other) == Some(name));
        if early.is_empty()
            || early.iter().any(|it| matches!(it, Expr::Closure(_)) || scope::identifiers(it).iter().any(is_named))
        {
            return None;
        }
        let (mut hidden, mut values) = (Vec::new(), Vec::new());
        for argument in &mut early {
            let name = super::hidden("operand", hidden.len());
            let stand_in = verbatim(super::standing_for(&name.to_token_stream(), argument));
            self.visit_expr_mut(argument);
            values.push(std::mem::replace(*argument, stand_in));
            hidden.push(name);
        }
        let mut call = Expr::MethodCall(call);
        self.visit_expr_mut(&mut call);
        Some(verbatim(code!((match (#(#values,)*) { (#(#hidden,)*) => #call }))))
    }

    fn is_element(&self, id: UseId) -> bool {
        !self.is_length(id) && !self.body.is_beside(&self.body.uses[id])
    }

    fn is_length(&self, id: UseId) -> bool {
        let found = &self.body.uses[id];
        found.mode == Mode::Length && found.steps == self.body.variables[found.variable].steps.len()
    }

    /// An expression, rewritten and fit to stand before `.`.
    pub(super) fn receiver(&mut self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        self.place(&mut expr, true);
        if matches!(expr, Expr::Unary(_) | Expr::Reference(_) | Expr::Cast(_)) {
            let paren_token = syn::token::Paren(near(super::ends(&expr)[0]));
            return Expr::Paren(syn::ExprParen { attrs: Vec::new(), paren_token, expr: Box::new(expr) });
        }
        expr
    }

    /// How many of a use's indices its view takes.
    pub(super) fn depth(&self, id: UseId) -> usize {
        let group = self.plan.treatments[id].group.map(|group| &self.plan.groups[group]);
        let depth = group.filter(|group| group.is_claimed()).map_or(1, |group| group.depth);
        depth.min(self.body.uses[id].subscripts.len())
    }

    /// Rewrites a place. It is `tight` before `.` or `(`, which bind closer than `*`.
    pub(super) fn place(&mut self, expr: &mut Expr, tight: bool) {
        let Some(id) = place::use_of(expr) else { return self.visit_expr_mut(expr) };
        let (found, span) = (&self.body.uses[id], root_span(expr));
        if self.relaxed(expr).is_some() {
            let (place, links) = self.raw_place(id, expr);
            let value = match found.mode {
                Mode::Read | Mode::Length => quote_spanned!(span=> #place.load()),
                Mode::Maybe => self.unchanging(id, code!(#place.load()), span),
                _ => code!((*#place.modify())),
            };
            *place::prefix(expr, links) = verbatim(value);
            return;
        }
        if self.loaded(expr).is_some() {
            let (view, at) = self.loaded_parts(id, expr);
            let value = match found.mode {
                Mode::Read | Mode::Length => quote_spanned!(span=> #view.acc_get(#at)),
                Mode::Maybe => self.unchanging(id, quote_spanned!(span=> #view.acc_get(#at)), span),
                _ => {
                    let changing = quote_spanned!(span=> #view.acc_change(#at));
                    code!((*#changing))
                }
            };
            *place::prefix(expr, found.steps + self.depth(id)) = verbatim(value);
            return;
        }
        place::visit_inside(expr, &mut |inner| self.visit_expr_mut(inner));
        if let Expr::Path(root) = place::prefix(expr, 0) {
            place::take_mark(&mut root.attrs);
        }
        let (steps, form) = (self.body.variables[found.variable].steps.len(), self.plan.treatments[id].form);
        let mut view = self.view_at(found.variable, span);
        let mut measured = view.to_token_stream();
        // The view may be borrowed mutably meanwhile, as in `a[a.len() - 1] = x`.
        if self.is_length(id) && self.plan.written.contains(&found.variable) && self.is_array(found.variable) {
            self.twins.variables.insert(found.variable);
            view = super::hidden("twin", found.variable);
            measured = quote_spanned!(span=> (#view));
        }
        let attributes = place::attributes(expr).map(std::mem::take).unwrap_or_default();
        let is_frozen = self.is_frozen(id);
        if self.body.is_beside(found) {
            self.twins.variables.insert(found.variable);
            let twin = super::hidden("twin", found.variable);
            *place::prefix(expr, steps) =
                verbatim(quote_spanned!(near(span)=> (*__acc::kernels::view::beside(&#twin))));
        } else if let Some((_, element)) = self.held.iter().find(|(held, _)| *held == id) {
            *place::prefix(expr, steps + self.depth(id)) = verbatim(quote_spanned!(span=> (#element)));
        } else if let Some((_, staging, _)) = self.staging(id) {
            let depth = 1 + usize::from(staging.nested);
            let (indices, brackets) = indices(expr, steps, depth);
            *place::prefix(expr, steps + depth) = verbatim(self.fetch(id, view, &indices, brackets));
        } else if let Some(op) = self.scattered(found.variable).filter(|_| found.mode != Mode::Length) {
            let index = indices(expr, steps, 1).0.remove(0);
            *place::prefix(expr, steps + 1) = verbatim(self.slot(id, view, &index, op));
        } else if form == Form::View && !self.body.subscripts(found).is_empty() {
            let (at, bracket) = self.whole_at(id, expr);
            let (mut indexed, mut links) = (view.to_token_stream(), steps + self.depth(id));
            if let Some(member) = found.field.as_ref().filter(|_| self.own_fields(id).is_some()) {
                let method = if self.body.may_write(found) && !is_frozen { "acc_field_mut" } else { "acc_field" };
                let (method, projections) = (Ident::new(method, span), projections(member));
                let view = self.field_view(id, span).unwrap_or(view);
                let field = quote_spanned!(syn::spanned::Spanned::span(member)=> .0);
                (indexed, links) = (quote_spanned!(span=> #view.#method(#at, #projections) #field), links + 1);
            } else {
                bracket.surround(&mut indexed, |inside| inside.extend(at));
            }
            *place::prefix(expr, links) =
                verbatim(if is_frozen { self.unchanging(id, indexed, span) } else { indexed });
        } else if form != Form::Native && !found.by_name {
            let is_captured = self.facts().has_window(found.variable);
            let tight = tight || place::links(expr).1.len() > steps;
            *place::prefix(expr, steps) = verbatim(match (self.is_length(id), tight) {
                (true, _) => measured,
                (false, true) if is_frozen => self.unchanging(id, quote_spanned!(span=> *#view), span),
                (false, true) => quote_spanned!(span=> (*#view)),
                // By way of a `&`, so that the error for moving it does not name the view's type.
                (false, false) if !self.plan.written.contains(&found.variable) && is_captured => {
                    let borrowed = quote_spanned!(near(span)=> &*#view);
                    quote_spanned!(span=> *(#borrowed))
                }
                (false, false) => quote_spanned!(span=> *#view),
            });
        } else if form == Form::Native && is_frozen && tight {
            let whole = place::prefix(expr, steps);
            *whole = verbatim(self.unchanging(id, whole.to_token_stream(), span));
        }
        if !attributes.is_empty() {
            *expr = verbatim(code!(#(#attributes)* #expr));
        }
    }

    /// One index of a use, as the `At` that a view takes.
    pub(super) fn at(&mut self, id: UseId, position: usize, index: &Expr) -> TokenStream {
        let (span, found) = (near(syn::spanned::Spanned::span(index)), &self.body.uses[id]);
        let at = match self.permit(id).filter(|_| position == 0) {
            Some(permit) => quote_spanned!(span=> __compute::At::by(#permit, #index)),
            None => quote_spanned!(span=> __compute::At::new(#index)),
        };
        if position == 0 { self.if_kept(id, Self::flattened(found, at, span), span) } else { at }
    }

    /// Checks first that the body has not taken the variable's `&mut` by way of a use of the whole.
    fn if_kept(&mut self, id: UseId, code: TokenStream, span: Span) -> TokenStream {
        let (body, variable) = (self.body, self.body.uses[id].variable);
        let is_private = |at: &LoopId| body.loops[*at].privatises(variable);
        let is_whole = |(_, found): (_, &Use)| {
            let is_part = !body.subscripts(found).is_empty() || matches!(found.mode, Mode::Length | Mode::Share);
            !is_part && !found.loops.iter().any(is_private)
        };
        let is_lent = matches!(body.variables[variable].role, Role::Captured) && self.plan.written.contains(&variable);
        if !(is_lent && self.plan.one_gang && body.uses_of(variable).any(is_whole)) {
            return code;
        }
        self.twins.variables.insert(variable);
        let twin = super::hidden("twin", variable);
        quote_spanned!(span=> { #twin.acc_is_kept(); #code })
    }

    /// The `Place` of a relaxed use, and the number of links of `expr` that it stands for.
    pub(super) fn raw_place(&mut self, id: UseId, expr: &mut Expr) -> (TokenStream, usize) {
        let span = root_span(expr);
        place::visit_inside(expr, &mut |inner| self.visit_expr_mut(inner));
        let variable = self.body.uses[id].variable;
        let (view, steps) = (self.view_at(variable, span), self.body.variables[variable].steps.len());
        let mut others = self.plan.treatments[id].group.iter().flat_map(|&group| &self.plan.groups[group].uses);
        let with_fields =
            others.any(|&other| self.body.uses[other].mode.is_atomic() || !self.body.uses[other].inner.is_empty());
        let links = place::links(expr).1;
        let (mut place, mut taken) = match links.get(steps) {
            Some(Link::Index(index)) => {
                let at = super::standing_for(&self.at(id, 0, &index.index), &index.index);
                (quote_spanned!(span=> #view.place(#at)), steps + 1)
            }
            _ => (quote_spanned!(span=> #view.as_place()), steps),
        };
        let mut needs_check = taken > steps && self.body.uses[id].mode.writes();
        for link in &links[taken..] {
            place = match link {
                Link::Index(syn::ExprIndex { index, .. }) => quote_spanned!(span=> #place.index(#index)),
                Link::Step(Step::Field(member)) if with_fields => {
                    let projections = projections(member);
                    let field = code!(#place.field(#projections));
                    // The type at the end of the first fields says whether the write stays in the element.
                    let is_last = !matches!(links.get(taken + 1), Some(Link::Step(Step::Field(_))));
                    if is_last && std::mem::take(&mut needs_check) {
                        quote_spanned!(span=> #view.writable(#field))
                    } else {
                        field
                    }
                }
                Link::Step(_) => break,
            };
            taken += 1;
        }
        place.extend(self.watch_place(id, span));
        (place, taken)
    }

    fn assignment(&mut self, expr: &mut Expr) {
        let Expr::Assign(assign) = expr else { return };
        let stored = super::standing_for(&code!(__value), &assign.right);
        self.visit_expr_mut(&mut assign.right);
        let is_element = |id: &UseId| place::links(&assign.left).1.len() == self.body.uses[*id].steps + self.depth(*id);
        if let Some(id) = self.loaded(&assign.left).filter(is_element) {
            let ((view, at), right, value) = (self.loaded_parts(id, &mut assign.left), &assign.right, code!(__value));
            let store = quote_spanned!(view.span()=> #view.acc_set(#at, #stored));
            return *expr = verbatim(code!({ let #value = #right; #store }));
        }
        let Some(id) = self.relaxed(&assign.left) else { return self.visit_expr_mut(&mut assign.left) };
        let span = root_span(&assign.left);
        let (place, links) = self.raw_place(id, &mut assign.left);
        if links < place::links(&assign.left).1.len() {
            *place::prefix(&mut assign.left, links) = verbatim(quote_spanned!(span=> (*#place.modify())));
        } else {
            let (right, value) = (&assign.right, code!(__value));
            let store = quote_spanned!(span=> #place.store(#stored));
            *expr = verbatim(code!({ let #value = #right; #store }));
        }
    }

    fn method_call(&mut self, call: &mut syn::ExprMethodCall) -> Option<Expr> {
        if let Some(reordered) = self.with_arguments_first(call) {
            return Some(reordered);
        }
        call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
        let is_element = matches!(crate::syntax::peel(&call.receiver), Expr::Index(_));
        if let Some(id) = self.relaxed(&call.receiver).filter(|_| call.method == "len" && is_element) {
            let place = self.raw_place(id, &mut call.receiver).0;
            return Some(verbatim(code!(#place.length())));
        }
        self.place(&mut call.receiver, true);
        None
    }

    fn call(&mut self, call: &mut syn::ExprCall) -> Option<Expr> {
        if let Some(array) = lower::shared_array(call)
            && let Some(id) = self.relaxed(array)
        {
            let view = self.view_at(self.body.uses[id].variable, root_span(array));
            let shared = self.if_kept(id, code!(#view.shared()), Span::mixed_site());
            return Some(verbatim(code!((#shared))));
        }
        self.place(&mut call.func, true);
        for argument in &mut call.args {
            let is_loan = |&id: &UseId| {
                let binding = &self.body.variables[self.body.uses[id].variable].binding;
                self.is_frozen(id)
                    && self.access(id) == Some(Access::ReadOnly)
                    && binding.declared.reference == Some(true)
            };
            let (loan, span) = (place::use_of(argument).filter(is_loan), root_span(argument));
            self.visit_expr_mut(argument);
            if let Some(id) = loan {
                *argument = verbatim(self.unchanging_loan(id, argument.to_token_stream(), span));
            }
        }
        None
    }

    /// The call by way of `acc_kernels::sealed!`, if an argument has a view in it.
    fn sealed(&self, call: &syn::Macro, arguments: &Punctuated<Expr, Token![,]>) -> Option<syn::Macro> {
        let is_view = |name: &Ident| {
            let viewed = |(id, found): (UseId, &Use)| {
                self.plan.treatments[id].form != Form::Native && *name == self.names[found.variable]
                    || self.field_view(id, name.span()).is_some_and(|view| view == *name)
            };
            self.body.uses.iter().enumerate().any(viewed) || self.held.iter().any(|(_, element)| element == name)
        };
        let has_view = |expr: &Expr| !matches!(expr, Expr::Path(_)) && scope::identifiers(expr).iter().any(is_view);
        if lower::is_formatting(call) || !arguments.iter().any(has_view) {
            return None;
        }
        let arguments =
            arguments.iter().map(|argument| match argument {
                _ if !has_view(argument) => code!([#argument];),
                Expr::Assign(syn::ExprAssign { left, right, .. }) if matches!(**left, Expr::Path(_)) => {
                    if has_view(right) { code!([#left =] #right;) } else { code!([#argument];) }
                }
                _ => code!([] #argument;),
            });
        let (name, span) = (&call.path, syn::spanned::Spanned::span(&call.path));
        let path = syn::parse_quote_spanned!(span=> __acc::kernels::sealed);
        Some(syn::Macro { path, tokens: code!([#name] #(#arguments)*), ..call.clone() })
    }

    fn macro_call(&mut self, number: usize) -> TokenStream {
        let MacroCall { call, arguments, by_name, .. } = &self.extracted.macros[number];
        let mut call = call.clone();
        if let Some(mut arguments) = arguments.clone() {
            arguments.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
            call.tokens = arguments.to_token_stream();
            call = self.sealed(&call, &arguments).unwrap_or(call);
        }
        let viewed = |name: &&Expr| place::use_of(name).is_some_and(|id| self.plan.treatments[id].form != Form::Native);
        let names: Vec<&Ident> = by_name.iter().filter(viewed).filter_map(place::root).collect();
        if names.is_empty() {
            return call.into_token_stream();
        }
        let quiet = super::quiet();
        code!({ #(#quiet let #names = #names.acc_plain();)* #call })
    }
}

/// The first `count` indices after `steps` links, and the brackets of the last.
fn indices(expr: &Expr, steps: usize, count: usize) -> (Vec<Expr>, syn::token::Bracket) {
    let links = place::links(expr).1;
    let index = |link: &Link| {
        if let Link::Index(index) = link { Some(((*index.index).clone(), index.bracket_token)) } else { None }
    };
    let (indices, brackets): (Vec<_>, Vec<_>) = links[steps..steps + count].iter().filter_map(index).unzip();
    (indices, brackets.last().copied().unwrap_or_default())
}

impl VisitMut for Emitter<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if place::use_of(expr).is_some() {
            return self.place(expr, false);
        }
        if let Some(ordered) = self.with_operands_first(expr).or_else(|| self.with_one_element(expr, false)) {
            return *expr = ordered;
        }
        let replacement = match expr {
            Expr::Assign(_) => return self.assignment(expr),
            Expr::MethodCall(call) => self.method_call(call),
            Expr::Call(call) => self.call(call),
            Expr::ForLoop(found) => self.for_loop(found),
            Expr::Macro(found) => place::take_mark(&mut found.attrs).map(|number| {
                let (attributes, call) = (&found.attrs, self.macro_call(number));
                let question = self.extracted.macros[number].definition.map(|it| self.ask_of_definition(it));
                verbatim(code!(#question #(#attributes)* #call))
            }),
            _ => return visit_mut::visit_expr_mut(self, expr),
        };
        if let Some(replacement) = replacement {
            *expr = replacement;
        }
    }

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        match statement {
            Stmt::Expr(Expr::Tuple(placeholder), _) if let Some(number) = place::marked(&placeholder.attrs) => {
                *statement = Stmt::Expr(verbatim(self.atomic(number)), None);
            }
            Stmt::Expr(Expr::Block(placeholder), _) if let Some(number) = place::marked(&placeholder.attrs) => {
                *statement = Stmt::Expr(verbatim(self.cache(number)), None);
            }
            Stmt::Item(syn::Item::Macro(item)) if let Some(number) = place::marked(&item.attrs) => {
                place::take_mark(&mut item.attrs);
                let question = self.ask_of_definition(number);
                *statement = Stmt::Expr(verbatim(code!(#question #item)), None);
            }
            Stmt::Expr(call, Some(_)) if let Some(joined) = self.with_one_element(call, true) => *call = joined,
            _ => visit_mut::visit_stmt_mut(self, statement),
        }
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        self.visit_expr_mut(&mut field.expr);
        if !matches!(field.expr, Expr::Path(_)) {
            field.colon_token.get_or_insert_default();
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
