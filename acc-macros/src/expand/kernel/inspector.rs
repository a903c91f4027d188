//! What a launch does about ownership: it makes its claims, inspects the indices that need it, and gets a verdict.

use std::collections::BTreeMap;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};

use super::claims::number;
use super::fragments::{receiver, verbatim};
use super::{Emitter, code, hidden, pairs};
use crate::analyse::claims::{Array, Frame};
use crate::analyse::inspection::{Header, Inspection, Piece};
use crate::analyse::{Clauses, Group};
use crate::expand::host_reads::Fetch;
use crate::expand::recorder;
use crate::ir::body::{LoopId, Mode, Role, Step, Use, UseId, VariableId};
use crate::ir::header::Source;
use crate::resolve::place::{self, Link};
use crate::resolve::sym::Sym;
use crate::side::is_kernel_pass;
use crate::syntax::Kind;
use crate::tokens::near;

/// Takes the marks out of a piece of the body, and has it read the device's values where those may be newer.
struct Current<'e, 'a> {
    emitter: &'e Emitter<'a>,
    /// What stands for each such variable, by name: the statements before the inspector and at its start.
    inputs: BTreeMap<String, (TokenStream, TokenStream)>,
    probed: Vec<UseId>,
}

fn input(found: &Use, is_indexed: bool) -> proc_macro2::Ident {
    hidden(
        if is_indexed {
            "items"
        } else if found.method.is_some() {
            "receiver_of"
        } else {
            "input"
        },
        found.variable,
    )
}

impl VisitMut for Current<'_, '_> {
    fn visit_attributes_mut(&mut self, attributes: &mut Vec<syn::Attribute>) {
        place::take_mark(attributes);
    }

    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        field.colon_token.get_or_insert_default();
        self.visit_expr_mut(&mut field.expr);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let body = self.emitter.body;
        let found: Option<&Use> = place::use_of(expr).map(|id| &body.uses[id]);
        let is_data = |found: &&Use| {
            let is_indexed = !body.subscripts(found).is_empty();
            matches!(body.variables[found.variable].role, Role::Captured)
                && found.axes.is_none()
                && !body.is_beside(found)
                && (is_indexed || self.emitter.is_fetched(found))
        };
        if let Some(found) = found.filter(is_data) {
            let (variable, is_indexed) = (&body.variables[found.variable], !body.subscripts(found).is_empty());
            let (name, path) = (input(found, is_indexed), &variable.path);
            let method = if found.method.is_some() { code!(measured) } else { code!(value) };
            let declaration = code!(let #name = __compute::OnHost::of(&#path).#method(&__region););
            // An array is fetched only if the inspector runs.
            let kept = quote::format_ident!("{name}_kept", span = Span::mixed_site());
            let fetched = code!(let #name = &**#kept.get_or_init(|| __compute::OnHost::of(&#path).operand(&__region)););
            let lazily = (code!(let #kept = ::core::cell::OnceCell::new();), fetched);
            self.inputs.insert(name.to_string(), if is_indexed { lazily } else { (declaration, TokenStream::new()) });
            *place::prefix(expr, variable.steps.len()) = verbatim(code!((*#name)));
        }
        visit_mut::visit_expr_mut(self, expr);
    }
}

impl Current<'_, '_> {
    fn of(&mut self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        self.visit_expr_mut(&mut expr);
        expr
    }

    /// A part of the header that the host has evaluated, with the device's values.
    fn on_host(&self, expr: &Expr, is_array: bool) -> Expr {
        let (mut expr, emitter) = (expr.clone(), self.emitter);
        let mut fetch = Fetch::new(emitter.context, &emitter.body.directive);
        if is_array {
            place::visit_inside(&mut expr, &mut |index| fetch.visit_expr_mut(index));
            let steps = place::steps(&expr).len();
            let array = place::prefix(&mut expr, steps);
            *array = verbatim(code!((*__compute::OnHost::of(&#array).operand(&__region))));
        } else {
            fetch.visit_expr_mut(&mut expr);
        }
        expr
    }

    fn pieces(&mut self, frame: &Frame, pieces: &[Piece]) -> TokenStream {
        pieces.iter().map(|piece| self.piece(frame, piece)).collect()
    }

    fn piece(&mut self, frame: &Frame, piece: &Piece) -> TokenStream {
        match piece {
            Piece::Kept(statement) => {
                let mut statement = (**statement).clone();
                self.visit_stmt_mut(&mut statement);
                statement.into_token_stream()
            }
            Piece::Typed(statement) => {
                let statement = place::unmarked(&syn::parse_quote!({ #statement }));
                code!(if false #statement)
            }
            Piece::Jump(jump) => code!(#jump;),
            Piece::Probe(id, expr) => self.probe(frame, *id, expr),
            Piece::Block(label, pieces) => {
                let pieces = self.pieces(frame, pieces);
                code!(#label { #pieces };)
            }
            Piece::Branch(choice, arms) => {
                let (choice, bodies) =
                    (self.of(choice), Vec::from_iter(arms.iter().map(|arm| self.pieces(frame, &arm.1))));
                let Some(heads) = arms.iter().map(|arm| arm.0.as_ref()).collect::<Option<Vec<_>>>() else {
                    let [then, otherwise] = [&bodies[0], &bodies[1]];
                    return code!(if #choice { #then } else { #otherwise });
                };
                let guards: Vec<_> = heads
                    .iter()
                    .map(|(_, guard)| guard.as_ref().map(|it| self.of(it)).map(|it| code!(if #it)))
                    .collect();
                let patterns = heads.iter().map(|(pattern, _)| pattern);
                code!(match #choice { #(#patterns #guards => { #bodies })* };)
            }
            Piece::Loop { label, header, body } => {
                let (header, body) = (self.header(frame, header), self.pieces(frame, body));
                let (header, enter) = header;
                code!({ let mut __count = 0; #label #header { if __probe.is_done(&mut __count) { break; } #enter #body } };)
            }
        }
    }

    /// The head of a loop, and what tells the probe of its counter.
    fn header(&mut self, frame: &Frame, header: &Header) -> (TokenStream, Option<TokenStream>) {
        let body = self.emitter.body;
        let level =
            |id: LoopId| frame.row(id).map(|_| number(body.around(id).filter(|&it| frame.row(it).is_some()).count()));
        let (id, pattern, items, counter, has_items) = match header {
            Header::For { id, pattern, items, counter, has_items } => (id, pattern, items, counter, has_items),
            Header::While(None) => return (code!(loop), None),
            Header::While(Some(condition)) => {
                let condition = self.of(condition);
                return (code!(while #condition), None);
            }
            // Two counters show that a stride is 0.
            Header::Once(id) if let Some(level) = id.and_then(level) => {
                return (code!(for __counter in 0..2u8), Some(code!(__probe.enter(#level, &__counter);)));
            }
            Header::Once(_) => return (code!(for _ in 0..1u8), None),
        };
        let known = id.map(|id| &body.loops[id]);
        let enter = id.and_then(level).zip(counter.as_ref()).map(|(level, name)| code!(__probe.enter(#level, &#name);));
        let header = match known.and_then(|it| it.source.as_ref().map(|source| (it.on_host, source))) {
            Some((true, source)) if *has_items => {
                let items = source.iterator(&mut |expr, is_array| self.on_host(expr, is_array));
                code!(for #pattern in #items)
            }
            Some((true, source)) => {
                let (counting, name) =
                    (hidden("counting", id.unwrap_or(0)), counter.as_ref().map_or(code!(_), |it| code!(#it)));
                match (counter, source) {
                    (Some(_), _) | (None, Source::Range { .. }) if known.is_some_and(|it| it.counter.is_some()) => {
                        code!(for #name in #counting.counters())
                    }
                    _ => code!(for _ in 0..1u8),
                }
            }
            Some((false, source)) => {
                let items = source.iterator(&mut |expr, _| self.of(expr));
                code!(for #pattern in #items)
            }
            _ => {
                let items = self.of(items);
                code!(for #pattern in #items)
            }
        };
        (header, enter)
    }

    fn probe(&mut self, frame: &Frame, id: UseId, expr: &Expr) -> TokenStream {
        let (emitter, found) = (self.emitter, &self.emitter.body.uses[id]);
        let Some((_, access)) = emitter.plan.treatments[id].claim else { return TokenStream::new() };
        let links = place::links(expr).1;
        let indices = links[found.steps..][..emitter.depth(id)].iter().filter_map(|link| match link {
            Link::Index(index) => Some(self.of(&index.index)),
            Link::Step(_) => None,
        });
        let span = found.tokens.span();
        let at = indices.map(|index| quote_spanned!(near(span)=> __compute::At::new(#index))).enumerate();
        let at = at.map(|(position, at)| if position == 0 { Emitter::flattened(found, at, near(span)) } else { at });
        let at = at.collect::<Vec<_>>().into_iter().rev().reduce(|inner, outer| code!(#outer.then(#inner)));
        let around: Vec<LoopId> = frame.among(&found.loops).collect();
        let has_inner = |last: &LoopId| emitter.body.inside(*last).any(|inner| frame.row(inner).is_some());
        let (depth, is_innermost) = (number(around.len()), around.last().is_some_and(|last| !has_inner(last)));
        let (mut usage, access) = (hidden("usage", id), number(access));
        usage.set_span(near(span));
        self.probed.extend((!self.probed.contains(&id)).then_some(id));
        let sight = quote_spanned!(near(span)=> (&#usage.at(#at)).acc_sight());
        code!(__probe.at(#access, #depth, #is_innermost, #sight)?;)
    }
}

impl Emitter<'_> {
    /// Whether the kernel reads the device's copy of a number. Only a scalar in no clause is firstprivate (2.6.2).
    pub(super) fn is_on_device(&self, id: VariableId) -> bool {
        let (body, variable) = (self.body, &self.body.variables[id]);
        let has_clause = Clauses(body, self.context).on(variable).next().is_some();
        has_clause || !variable.steps.is_empty() || body.directive.kind == Kind::Kernels
    }

    /// Whether an inspector reads the device's copy of a value.
    fn is_fetched(&self, found: &Use) -> bool {
        let is_captured = matches!(self.body.variables[found.variable].role, Role::Captured);
        let is_call =
            found.mode == Mode::Maybe && found.method.is_some() && !self.body.receivers.contains(&found.variable);
        is_captured && (is_call || (found.mode == Mode::Read && self.is_on_device(found.variable)))
    }

    /// The statement that tells `__uses` what a use reads.
    fn read(&self, found: &Use) -> TokenStream {
        let (variable, recording) = (&self.body.variables[found.variable], recorder::module());
        let mut place = receiver(&variable.path);
        let is_beside = self.body.is_beside(found);
        if let Some(whole) = syn::parse2::<Expr>(found.tokens.clone()).ok().filter(|_| is_beside) {
            // What a `Deref` leads to could be anything of the variable's.
            let steps = place::steps(&whole).split_off(variable.steps.len());
            let field = |step: Step| if let Step::Field(member) = step { Some(member) } else { None };
            let fields: Vec<_> = steps.into_iter().map_while(field).collect();
            let (path, target) = (recorder::path(&fields), hidden("target", found.variable));
            let call = found
                .method
                .as_ref()
                .filter(|_| found.subscripts.is_empty() && found.steps == variable.steps.len() + fields.len());
            let (action, rest) =
                match call.map(|method| (recorder::key(method, 0), recorder::search(method, true, false))) {
                    Some((key, search)) => (code!(call), code!(#key, #search)),
                    None => (code!(read), code!()),
                };
            return code!(let __this = #target.whole(); unsafe { __uses.#action(#path, #rest) };);
        }
        if self.is_fetched(found) && found.subscripts.is_empty() && !found.by_name {
            let input = input(found, false);
            place = code!((*#input));
        }
        match &found.method {
            _ if !found.subscripts.is_empty() || found.steps != variable.steps.len() => code!(__uses.read_unseen();),
            Some(method) => {
                let (key, search) = (recorder::key(method, 0), recorder::search(method, true, false));
                let is_length = found.mode == Mode::Length;
                code!((&&&__compute::ownership::Target(&#place)).acc_target().calls(__uses, #is_length, #key, #search);)
            }
            None => code!(__uses.read(unsafe { #recording::Path::of(&#place) });),
        }
    }

    /// What tells one inspection from another, and what the body reads of their variables apart from elements.
    fn reads(&self, inspected: &[(usize, &Group, &Inspection)]) -> TokenStream {
        let body = self.body;
        let is_other = |&&id: &&UseId| body.is_beside(&body.uses[id]) || body.uses[id].mode == Mode::Length;
        let others = inspected.iter().flat_map(|(_, group, _)| &group.uses).filter(is_other);
        let uses: Vec<&Use> =
            inspected.iter().flat_map(|it| &it.2.inputs.uses).chain(others).map(|&id| &body.uses[id]).collect();
        let reads: BTreeMap<_, _> = uses.iter().map(|found| self.read(found)).map(|it| (it.to_string(), it)).collect();
        let imports = recorder::imports(&Vec::from_iter(uses.iter().filter_map(|found| found.method.clone())));
        let has_macro = inspected
            .iter()
            .any(|it| it.2.inputs.has_macro || it.2.inputs.has_items)
            .then(|| code!(__uses.read_unseen();));
        let reads = reads.into_values().chain(has_macro);
        code!(#imports #(#reads)*)
    }

    /// The statements that end in `__findings`, if anything is inspected. They come before any variable is lent.
    pub(super) fn inspect(&self, index: usize) -> TokenStream {
        let (plan, frame, claims) = (self.plan, &self.plan.frames[index], hidden("claims", index));
        let arrays =
            frame.arrays.iter().enumerate().filter_map(|(number, array)| Some((number, &plan.groups[array.group?])));
        let inspected: Vec<_> =
            arrays.filter_map(|(number, group)| Some((number, group, group.inspection.as_ref()?))).collect();
        if inspected.is_empty() {
            return TokenStream::new();
        }
        let mut current = Current { emitter: self, inputs: BTreeMap::new(), probed: Vec::new() };
        let (mut targets, mut parts, mut usages) = (TokenStream::new(), TokenStream::new(), Vec::new());
        for (array, group, inspection) in &inspected {
            let (array, target, variable) =
                (number(*array), hidden("target", group.variable), &self.body.variables[group.variable]);
            let path = &variable.path;
            targets.extend(quote_spanned!(near(path.span())=> let #target = (&&&__compute::ownership::Target(&#path)).acc_target();));
            let pieces = current.pieces(frame, &inspection.pieces);
            for id in current.probed.drain(..) {
                let (usage, writes) =
                    (hidden("usage", id), self.body.uses[id].mode.writes() || self.body.uses[id].is_statement);
                targets.extend(code!(let #usage = __compute::ownership::Usage::<_, _, _, #writes>::of(&#target);));
                usages.push(code!((#array, (&#usage).acc_surveyed())));
            }
            parts.extend(code!(if __probe.wants(#array) { #pieces }));
        }
        let (reads, list) = (self.reads(&inspected), pairs(usages.into_iter()));
        // The kernel crate needs the closures only so that those after them have the same numbers.
        if is_kernel_pass() {
            return code!(let __findings = __compute::ownership::Findings::NONE; let _ = (|| (), || ()););
        }
        let always = inspected.iter().any(|(_, group, _)| !group.is_proved);
        let (inputs, fetches): (Vec<_>, Vec<_>) = current.inputs.into_values().unzip();
        let inline = code!(#[cfg_attr(not(debug_assertions), inline(always))]);
        quote_spanned! {Span::mixed_site()=>
            #[allow(warnings, clippy::all, clippy::pedantic)]
            let __findings = {
                #targets
                #(#inputs)*
                let __inspector = __compute::ownership::inspector(#inline |__probe| {
                    #(#fetches)*
                    #parts
                    ::core::option::Option::Some(())
                });
                __compute::ownership::inspect::<#always, _, _>(#claims.ledger(), (&__region, __REMARKS), #list, |__uses| { #reads }, __inspector)
            };
        }
    }

    /// The constant `__REMARKS`.
    pub(super) fn remarks(&self, frame: &Frame) -> TokenStream {
        let remarks = frame.arrays.iter().map(|array| {
            let Some(group) = array.group.map(|group| &self.plan.groups[group]) else {
                return code!(__compute::Remark::NONE);
            };
            let changes = |found: &&Use| found.mode.writes() || (found.is_statement && self.body.may_write(found));
            let write = group.elements(self.body).map(|(_, found)| found).find(changes);
            let (name, line) =
                (&self.body.variables[array.variable].text, write.map_or(0, |it| it.tokens.span().start().line));
            let is_automatic = group
                .elements(self.body)
                .flat_map(|(_, it)| &it.loops)
                .any(|&id| self.body.is_parallel(id) && crate::analyse::is_automatic(self.body, id));
            let (line, inspection) = (number(line), group.inspection.as_ref());
            let is_counted = |index: &Sym| !index.any(|node| matches!(node, Sym::Local { .. }));
            let is_ragged = group
                .elements(self.body)
                .all(|(_, it)| it.first_index().is_some_and(|all| all.into_iter().all(is_counted)));
            let is_from_data = inspection.is_some_and(|it| it.is_from_data);
            let flags = [
                is_from_data.then(|| if is_ragged { code!(is_ragged) } else { code!(is_from_data) }),
                inspection.is_some_and(|it| it.is_certain).then(|| code!(is_certain)),
                is_automatic.then(|| code!(is_automatic)),
            ];
            let (flags, plain) =
                (Vec::from_iter(flags.into_iter().flatten()), code!(__compute::Remark::of(#name, #line)));
            if flags.is_empty() { plain } else { code!(__compute::Remark { #(#flags: true,)* ..#plain }) }
        });
        code!(const __REMARKS: &[__compute::Remark] = &[#(#remarks),*];)
    }

    /// Declares `__verdict`, once the arguments are known.
    pub(super) fn judge(&self, index: usize, in_order: Option<TokenStream>) -> TokenStream {
        let (directive, claims) = (&self.body.directive, hidden("claims", index));
        let can_run_in_order = directive.on_loop || self.plan.one_gang || directive.num_gangs().is_empty();
        let arguments = self.plan.frames[index].arrays.iter().map(|array| hidden("argument", array.variable));
        let is_inspected = |array: &Array| array.group.is_some_and(|it| self.plan.groups[it].inspection.is_some());
        let findings = if self.plan.frames[index].arrays.iter().any(is_inspected) {
            code!(Some(&__findings))
        } else {
            code!(None)
        };
        let in_order = in_order.unwrap_or(code!(false));
        code! {
            let (__extents, __order) = (&mut [#(#arguments.extent()),*], [#can_run_in_order, #in_order]);
            let __known = (&__region, __REMARKS, ::core::option::Option::#findings);
            let __verdict = unsafe { __compute::judge(#claims.ledger(), __known, __extents, __order) };
        }
    }
}
