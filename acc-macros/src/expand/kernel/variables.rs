//! How the variables of a compute construct reach its kernel: its data clauses, arguments and private copies.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote_spanned};

use super::fragments::{copies, joined, monoid, receiver, shape};
use super::{Emitter, code, hidden, quiet};
use crate::analyse::claims::Basis;
use crate::analyse::{Access, Clauses, overlaps};
use crate::ir::body::{Mode, Role, Subscript, Use, VariableId};
use crate::ir::header::Source;
use crate::resolve::sym::Sym;
use crate::syntax::{self, Kind, Name, Var};
use crate::tokens::near;

/// Something that the host passes to the kernel.
pub struct Passed {
    pub value: Ident,
    /// What the kernel calls it.
    pub pattern: TokenStream,
    /// What the user calls it.
    pub name: String,
}

/// The statements that a construct's variables add at each stage.
#[derive(Default)]
pub struct Stages {
    /// What comes before the claims: the axes of arrays, and those arrays that a header reads in parts.
    pub early: TokenStream,
    /// Borrows the variables.
    pub borrow: TokenStream,
    /// Finds them on the device.
    pub map: TokenStream,
    /// Makes the copies that stand in for atomic additions.
    pub tally: TokenStream,
    pub finish: TokenStream,
    pub arguments: Vec<Passed>,
    /// Those of them that the kernel writes.
    pub written: Vec<Ident>,
    /// What each gang has a copy of.
    pub own: Vec<Passed>,
    /// What the kernel does to its views before the body.
    pub open: TokenStream,
    /// The views that are replaced before that, each with its new value.
    pub reopened: Vec<(Ident, TokenStream)>,
    /// What the fast version relies on, besides the claims.
    pub trusted: Vec<TokenStream>,
}

/// The indices that a clause names, as a range of any kind.
fn section(var: &Var) -> TokenStream {
    match var.ranges.first() {
        None => code!(..),
        Some(syntax::Subscript::Range(range)) => code!(#range),
        Some(syntax::Subscript::Element(index)) => code!({ let __index = #index; __index..=__index }),
    }
}

impl Emitter<'_> {
    pub(super) fn data_clauses(&self) -> (TokenStream, TokenStream) {
        let body = self.body;
        let (mut enter, mut exit) = (TokenStream::new(), TokenStream::new());
        let mut clauses: Vec<_> = body.directive.data().collect();
        clauses.sort_by_key(|(clause, _)| !matches!(clause.name, Name::Copy | Name::Copyin));
        for (number, (clause, var)) in clauses.into_iter().enumerate() {
            let (span, hold) = (var.span(), hidden("hold", number));
            let zero = crate::tokens::shown_at(crate::expand::data::zero(clause), span);
            let (path, name, inner) = (receiver(&var.path), var.path_text(), var.ranges.len().saturating_sub(1));
            let (kind, mut section) = (crate::expand::data::clause_on(clause, var, &path, inner), section(var));
            if inner > 0 {
                enter.extend(crate::expand::data::evaluate(var.ranges.iter().map(Some)));
                section = crate::expand::data::section_at(0).into_token_stream();
            }
            let (shared, take) = (
                shape(&code!(*__variable), span),
                crate::expand::data::Taking::by(clause.name, var).function(near(span)),
            );
            enter.extend(quote_spanned! {near(span)=>
                let #hold = match &*#path.acc_borrow() {
                    __variable => __compute::enter(
                        &__region, #name, #kind, #zero, __acc::runtime::data::#take(#shared, __variable), #section,
                    ),
                };
            });
            let written = |id: &VariableId| overlaps(var, &body.variables[*id]);
            let iterated = body.host_uses.iter().filter(|found| found.mode.writes()).map(|found| found.variable);
            let mut changed = self.plan.written.iter().copied().chain(iterated).filter(written).peekable();
            let needed = clause.name == Name::Copyout || (clause.name == Name::Copy && changed.peek().is_some());
            // A variable that the kernel gets whole is copied out with it.
            let whole = |id: VariableId| body.variables[id].text == name && self.plan.written.contains(&id);
            if needed && (body.directive.kind == Kind::Kernels || !changed.any(whole)) {
                let lent = shape(&code!(*__lent), span);
                exit.extend(quote_spanned!(near(span)=> { let __lent = &mut *#path.acc_reborrow(); __region.exit(#hold, #lent.elements_mut(__lent)); }));
            }
        }
        let is_used = |id| body.all_uses_of(id).next().is_some();
        let outer =
            body.variables.iter().enumerate().filter(|(id, it)| is_used(*id) && !matches!(it.role, Role::Local));
        let used: Vec<syn::Expr> =
            outer.map(|(_, variable)| variable.path.clone()).chain(body.detached.clone()).collect();
        enter.extend(crate::expand::data::vouch_for_fields(
            &body.directive,
            &Ident::new("__region", Span::mixed_site()),
            &used,
        ));
        (enter, exit)
    }

    pub(super) fn variables(&self, stages: &mut Stages) {
        let body = self.body;
        for (axes, find) in self.axes() {
            stages.early.extend(find);
            stages.arguments.push(Passed { pattern: code!(#axes), value: axes, name: String::new() });
        }
        let mut order: Vec<VariableId> = (0..body.variables.len()).collect();
        // A struct goes before its fields, so that they find it present, and what is read before what is borrowed mutably.
        order.sort_by_key(|id| (self.plan.written.contains(id), body.variables[*id].steps.len()));
        for (id, found) in body.loops.iter().enumerate() {
            for (variable, var) in found.privates.iter().filter(|p| !matches!(body.variables[p.0].role, Role::Local)) {
                self.private(*variable, var, copies(id, *variable), stages);
            }
        }
        for id in order {
            let private = |at: &usize| body.loops[*at].privatises(id);
            match &body.variables[id].role {
                Role::GangPrivate(var) => {
                    self.private(id, var, self.view(id), stages);
                    self.freeze(id, stages);
                }
                Role::Total(op, var) => {
                    let (own, span) = (hidden("own", stages.own.len()), var.span());
                    let (path, name, section) = (receiver(&body.variables[id].path), var.path_text(), section(var));
                    let (shape, monoid) = (shape(&code!(*__lent), span), monoid(*op, code!(__output.pointer())));
                    let scattered = self.scattered(id).is_some();
                    let demand = if self.context.doubtful.contains(var.root()) { "if_any" } else { "required" };
                    let demand = Ident::new(demand, near(span));
                    stages.open.extend(scattered.then(|| self.open_scattered(id)));
                    stages.borrow.extend(quote_spanned! {near(span)=>
                        let #own = {
                            let __section = #section;
                            let __lent = #path.acc_reborrow();
                            let __output = __compute::output(#name, #shape, __lent);
                            let __monoid = #monoid.#demand(__output.pointer());
                            __output.reduced(&__region, __monoid, __section, #scattered)
                        };
                    });
                    let view = self.view(id);
                    if var.ranges.is_empty() && body.uses_of(id).any(|found| self.looks_up(found)) {
                        stages.open.extend(code!(unsafe { #view.acc_assume_whole() };));
                    }
                    stages.own.push(Passed { value: own, pattern: code!(#view), name });
                }
                Role::Captured if body.uses_of(id).any(|(_, found)| !found.loops.iter().any(private)) => {
                    self.captured(id, stages)
                }
                _ => {}
            }
            self.iterated(id, stages);
        }
    }

    /// Maps all of an array that a header reads in parts, which could overlap.
    fn iterated(&self, id: VariableId, stages: &mut Stages) {
        let in_part = |found: &&Use| {
            let range = matches!(self.body.subscripts(found), [Subscript::Range(..) | Subscript::OtherRange]);
            found.variable == id && range && matches!(found.mode, Mode::Source { mutable: false, .. })
        };
        let arrays = self.body.loops.iter().filter_map(|found| found.source.as_ref()).flat_map(Source::parts);
        let others = arrays.filter(|part| matches!(part, Source::Array { .. })).count() > 1
            || self.body.uses_of(id).next().is_some();
        if self.body.host_uses.iter().any(|found| in_part(&found)) && others {
            let variable = &self.body.variables[id];
            let (path, name, present) = (receiver(&variable.path), &variable.text, self.must_be_present());
            stages.early.extend(code! {
                let usage = __acc::runtime::region::Use { must_be_present: #present, ..::core::default::Default::default() };
                __region.window(#name, &#path[..], usage);
            });
        }
    }

    /// Makes a gang's copy of a number read-only if proofs take it for a constant. A method might change it unseen.
    fn freeze(&self, id: VariableId, stages: &mut Stages) {
        let (value, view, quiet) = (Sym::Value(id), self.view(id), quiet());
        let in_header =
            self.body.loops.iter().flat_map(|found| &found.terms).any(|term| term.any(|node| *node == value));
        if (in_header || self.twins.variables.contains(&id) || self.twins.terms.contains(&(id, false)))
            && self.facts().is_stable(&value)
        {
            let frozen = Access::ReadOnly;
            stages.open.extend(code!(#quiet let #view = unsafe { #view.alias::<#frozen>() };));
        }
    }

    fn private(&self, id: VariableId, var: &Var, view: Ident, stages: &mut Stages) {
        let (variable, span) = (&self.body.variables[id], var.span());
        let (path, name, section) = (receiver(&variable.path), &variable.text, section(var));
        let (own, data, shape) = (hidden("own", stages.own.len()), hidden("data", id), shape(&path, span));
        // The body writes only copies, which must not make the user's `mut` look needless.
        let keeps_mut =
            (variable.binding.writable && variable.steps.is_empty()).then(|| code!(let _ = #path.acc_reborrow();));
        stages.borrow.extend(quote_spanned! {near(span)=>
            #keeps_mut
            let #data = __compute::input(#name, #shape, &#path);
            let #own = #data.private(&__region, #section);
        });
        stages.own.push(Passed { value: own, pattern: code!(#view), name: name.clone() });
    }

    fn captured(&self, id: VariableId, stages: &mut Stages) {
        let (body, variable) = (self.body, &self.body.variables[id]);
        let uses = || body.uses_of(id).filter(|(_, found)| found.mode != Mode::Length && !body.is_beside(found));
        let span = uses()
            .chain(body.uses_of(id))
            .next()
            .map_or(variable.root().span(), |(_, found)| syn::spanned::Spanned::span(&found.tokens));
        let (path, name, written) = (receiver(&variable.path), &variable.text, self.plan.written.contains(&id));
        let (data, argument, view) = (hidden("data", id), hidden("argument", id), self.view(id));
        let data = Ident::new(&data.to_string(), near(span));
        let whole = uses().any(|(_, found)| body.subscripts(found).is_empty() && found.mode != Mode::Share);
        let has_clause = Clauses(body, self.context).on(variable).next().is_some();
        let on_device = self.is_on_device(id);
        if written {
            let lent = shape(&code!(*__lent), span);
            let behind = (whole && (self.plan.one_gang || uses().all(|(_, found)| found.subscripts.is_empty())))
                .then(|| code!(.behind(__pointer)));
            let pointer =
                behind.as_ref().map(|_| code!(let __pointer = (&&__acc::runtime::data::Probe::of(&#path)).lent_as();));
            stages.borrow.extend(quote_spanned! {near(span)=>
                let #data = { #pointer let __lent = #path.acc_reborrow(); __compute::output(#name, #lent, __lent) #behind };
            });
            stages.finish.extend(code!(#data.finish(&__region);));
        } else {
            let shape = shape(&path, span);
            let settled = (on_device && self.twins.variables.contains(&id)).then(|| code!(.settled(&__region)));
            stages
                .borrow
                .extend(quote_spanned!(near(span)=> let #data = __compute::input(#name, #shape, &#path) #settled;));
        }

        let array = self
            .frame_at(None)
            .and_then(|(index, it)| Some((index, it.arrays.iter().position(|it| it.variable == id)?)));
        let is_measured = |(found, at): (usize, &Use)| {
            !at.guard.on_counter && self.plan.basis(found).is_some_and(|it| it != Basis::Opaque)
        };
        let touched = match array.filter(|_| uses().all(is_measured)) {
            _ if uses().next().is_none() => code!(::core::option::Option::Some(0..0)),
            Some((index, array)) => {
                let (claims, array) = (hidden("claims", index), super::claims::number(array));
                code!(#claims.ledger().acc_touched(&__region, #array))
            }
            None => code!(::core::option::Option::None),
        };
        let staged = self.plan.caching.stagings.iter().any(|staging| staging.variable == id);
        let at_zero = !whole && (staged || !uses().all(|(found, _)| self.plan.basis(found) == Some(Basis::Exact)));
        let is_relaxed = |(found, _)| matches!(self.access(found), Some(Access::Relaxed | Access::Loaded));
        let flags = [
            ("WRITTEN", written),
            ("WHOLE", whole),
            ("ON_DEVICE", on_device),
            ("SETTLED", self.twins.variables.contains(&id)),
            ("RELAXED", uses().any(is_relaxed) || (written && body.is_beside_receiver(id))),
            ("PRESENT", self.must_be_present() && !has_clause),
            ("STAGED", staged),
            ("AT_ZERO", at_zero),
        ];
        let flags = flags.into_iter().filter(|flag| flag.1).map(|(flag, _)| Ident::new(flag, Span::mixed_site()));
        let flags = joined(flags.map(|flag| code!(__compute::flags::#flag)), code!(|)).unwrap_or(code!(0));
        let group = self.plan.groups.iter().find(|group| group.variable == id && group.scope.is_none());
        let access = written.then(|| group.map_or(Access::Exclusive, |group| group.view_access()));
        stages.map.extend(quote_spanned! {near(span)=>
            let #argument = unsafe { #data.argument::<{ #flags }, #access>(&__region, #touched) };
        });
        stages.trusted.extend(at_zero.then(|| code!(#argument.starts_at_zero())));
        let mut passed = Passed { value: argument.clone(), pattern: code!(mut #view), name: name.clone() };
        if self.is_tallied(id) {
            let (tally, tallied, slots) = (hidden("tally", id), hidden("tallied", id), hidden("slots", id));
            stages.tally.extend(code! {
                let #tally = unsafe { #argument.tally(&__region, &__request) };
                let #tallied = unsafe { #argument.tallied(&#tally) };
            });
            stages.finish =
                [code!(::core::mem::drop(#tally);), std::mem::take(&mut stages.finish)].into_iter().collect();
            (passed.value, passed.pattern) = (tallied, code!((mut #view, #slots)));
        }
        stages.written.extend(written.then_some(argument));
        let indexed = || uses().map(|(_, found)| found).filter(|it| !body.subscripts(it).is_empty());
        let write = indexed().find(|found| found.mode.writes()).map(|found| (found, "acc_written_by_index"));
        let is_inspected = group.is_some_and(|group| group.inspection.is_some());
        let change =
            indexed().find(|found| is_inspected && found.is_statement).map(|found| (found, "acc_changed_by_index"));
        let mut opened = write.or(change).map(|(found, method)| {
            let span = syn::spanned::Spanned::span(&found.tokens);
            let (given, method) = (self.view_at(id, span), Ident::new(method, near(span)));
            quote_spanned!(near(span)=> #given.#method())
        });
        if array.is_some() {
            let (inner, number) = (opened.unwrap_or(code!(#view)), super::claims::number(id));
            opened = Some(code!(unsafe { #inner.acc_numbered(#number) }));
        }
        stages.reopened.extend(opened.map(|opened| (view, opened)));
        stages.arguments.push(passed);
    }
}
