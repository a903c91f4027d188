//! Loops: a parallel one becomes a closure that a schedule calls; any other stays a `for` loop.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote_spanned};
use syn::visit_mut::VisitMut;
use syn::{Expr, ExprForLoop};

use super::fragments::{
    copies, monoid, own_view, record, reduced_view, same_type, unless_default, verbatim, with_calls,
};
use super::header::Header;
use super::refusals::{without_break, without_return};
use super::{Emitter, code, hidden, pairs, quiet};
use crate::analyse::claims::Counting;
use crate::analyse::{Access, Form, Group};
use crate::ir::body::{LoopId, Role, VariableId};
use crate::ir::header::Source;
use crate::lower::only_loop;
use crate::resolve::place;
use crate::syntax::{Name, Size};
use crate::tokens::near;
use crate::tokens::shown_at;

impl Emitter<'_> {
    pub(super) fn for_loop(&mut self, found: &mut ExprForLoop) -> Option<Expr> {
        let Some(id) = place::take_mark(&mut found.attrs) else {
            syn::visit_mut::visit_expr_for_loop_mut(self, found);
            return None;
        };
        if self.is_scheduled(id) {
            return Some(verbatim(self.scheduled_loop(id, found)));
        }
        self.visit_block_mut(&mut found.body);
        let range = self.plain_header(id, found);
        let (item, is_staged) = (hidden("item", id), self.plan.caching.runs.iter().any(|run| run.0 == id));
        let rows: Vec<_> = self.rows(id).collect();
        // The counters of a plain range are checked at once. Others are checked one by one, or else come from the claims.
        let is_plain = range.is_some() && found.expr.to_token_stream().is_empty();
        let is_whole = !is_staged && matches!(rows[..], [(.., Counting::All)]);
        let is_admitted =
            is_plain && !is_whole && !rows.is_empty() && !rows.iter().any(|it| matches!(it.3, Counting::Uncounted));
        let (mut start, mut before, mut pattern) = (TokenStream::new(), TokenStream::new(), item.to_token_stream());
        let mut items = range.as_ref().map_or(found.expr.to_token_stream(), |range| with_calls(range, &found.expr));
        if is_admitted {
            let counter = code!(__acc::kernels::integer::widen(&#item));
            (before, items) = (code!(let __items = #items;), code!(__items));
            for (outer, inner, row, _) in &rows {
                before.extend(code!(let #inner = #outer.admit_range::<#row, _>(&__items);));
                start.extend(code!(let #inner = unsafe { #inner.spread::<#row>(#counter) };));
            }
        } else {
            for (outer, inner, row, counting) in &rows {
                let counter = self.counter(id);
                match counting {
                    Counting::All if is_whole => {
                        (items, pattern) = (code!(#outer.over::<#row, _>(#items)), code!((#item, #inner)));
                        start.extend(code!(let #inner = #outer.counted(#inner);));
                    }
                    _ => start.extend(code!(let #inner = #outer.enter::<#row, _>(&#counter);)),
                }
            }
        }
        if self.twins.counters.contains(&id) || !rows.is_empty() {
            start.extend(self.bind(id, &item, &found.pat));
            *found.pat = syn::Pat::Verbatim(pattern);
        }
        if self.body.nest(self.body.loops[id].head).last() == Some(id) {
            start.extend(self.iteration_start(self.body.loops[id].head));
        }
        found.body.stmts.insert(0, syn::Stmt::Expr(verbatim(start), None));
        *found.expr = verbatim(items);
        let staged = self.over_stage(id, found).filter(|_| is_plain);
        if before.is_empty() {
            return staged.map(verbatim);
        }
        let attributes = std::mem::take(&mut found.attrs);
        let whole = staged.unwrap_or_else(|| found.to_token_stream());
        Some(verbatim(code!(#(#attributes)* { #before #whole })))
    }

    /// Rewrites the header of a loop that runs in order. A range is returned, and only its calls are left.
    fn plain_header(&mut self, id: LoopId, found: &mut ExprForLoop) -> Option<syn::ExprRange> {
        match &self.body.loops[id].source {
            _ if self.body.loops[id].on_host => unreachable!("a combined loop that runs in order is collected again"),
            Some(Source::Range { range, calls }) => {
                let (range, calls) = self.range(id, range, calls, true);
                *found.expr = verbatim(code!(#(#calls)*));
                return Some(range);
            }
            Some(source) => *found.expr = verbatim(source.iterator(&mut |expr, _| self.receiver(expr))),
            None => self.visit_expr_mut(&mut found.expr),
        }
        None
    }

    /// The body of a loop, where `continue` still means something.
    fn repeatable(&self, id: LoopId, found: &ExprForLoop) -> TokenStream {
        if let Some(span) = self.body.hidden_jump(id) {
            return without_return(without_break(found, span), span);
        }
        let (label, block) = (&found.label, &found.body);
        match self.body.jumps.iter().any(|jump| jump.continues == Some(id)) {
            true => code!(#label for _ in 0..1u8 #block),
            false => code!(let (): () = #block;),
        }
    }

    /// The counter in the item of a loop.
    fn counter(&self, id: LoopId) -> TokenStream {
        let fields = self.body.loops[id].counter.iter().flat_map(|it| &it.fields).map(|&it| syn::Index::from(it));
        let item = hidden("item", id);
        code!(#item #(.#fields)*)
    }

    /// Matches a loop's item against its pattern, and keeps a twin of the counter.
    fn bind(&self, id: LoopId, item: &Ident, pattern: &syn::Pat) -> TokenStream {
        let twin = self.twins.counters.contains(&id).then(|| {
            let (name, counter) = (hidden("counter", id), self.counter(id));
            // A range of the user's type has no `rev` or `step_by` but the user's, whose items could be anything.
            let has_calls =
                matches!(&self.body.loops[id].source, Some(Source::Range { calls, .. }) if !calls.is_empty());
            let check = has_calls.then(|| code!(__acc::kernels::interval::is_counter(&#name);));
            code!(let #name = #counter; #check)
        });
        code!(#twin let #pattern = #item;)
    }

    /// What each iteration of a nest starts with: its private variables and its markers.
    fn iteration_start(&self, head: LoopId) -> TokenStream {
        let (found, quiet) = (&self.body.loops[head], quiet());
        let mut start = TokenStream::new();
        for (variable, _) in &found.privates {
            let (name, copies, root) =
                (self.view(*variable), copies(head, *variable), self.body.variables[*variable].root());
            start.extend(match self.body.variables[*variable].role {
                Role::Local => code!(#quiet let mut #root = #root;),
                // The mutable borrow keeps a closure around the loop from being called again while it runs.
                _ => code! {
                    let (mut __slot, __scope) = (::core::mem::MaybeUninit::uninit(), ());
                    let _ = &mut #copies;
                    #quiet let mut #name = unsafe { #copies.privatize(&mut __slot) }.acc_within(&__scope);
                },
            });
        }
        let unroll = found.directive.as_ref().and_then(|directive| directive.unroll()).map(|count| count as u32);
        start.extend(unroll.map(|count| code!(__acc::kernels::gpu::unroll(#count);)));
        if self.body.has_clause(head, Name::Fastmath) {
            start.extend(code!(let __fastmath = __acc::kernels::gpu::fastmath();));
        }
        if let Some(promise) = found.directive.as_ref().and_then(|directive| directive.find(Name::UnsafeIndependent)) {
            // With the user's span, so that `forbid(unsafe_code)` sees it.
            start.extend(quote_spanned!(promise.span=> unsafe { __compute::promise_independence() };));
        }
        start
    }

    fn scheduled_loop(&mut self, head: LoopId, found: &mut ExprForLoop) -> TokenStream {
        let nest: Vec<LoopId> = self.body.nest(head).collect();
        let attributes = std::mem::take(&mut found.attrs);
        let mut patterns = vec![(*found.pat).clone()];
        let mut innermost = &mut *found;
        for _ in 1..nest.len() {
            innermost = only_loop(&mut innermost.body).expect("the nest was checked");
            patterns.push((*innermost.pat).clone());
        }
        self.visit_block_mut(&mut innermost.body);
        let parallel = self.body.is_parallel(head);
        let (frame, together) = (self.enter_frame(head), self.together(head));
        let spread = |&id: &LoopId| {
            let counter = self.counter(id);
            self.spread(id, &code!(__compute::wrap(#counter)))
        };
        let (admitted, cursors): (Vec<_>, Vec<_>) = nest.iter().map(spread).map(Into::into).unzip();
        let header = if self.body.loops[head].on_host { Header::default() } else { self.header(head) };
        let (evaluate, build) = (header.evaluate, header.build);
        let items: Vec<Ident> = nest.iter().map(|&id| hidden("item", id)).collect();
        let item = items.iter().map(Ident::to_token_stream).rev().reduce(|inner, outer| code!((#outer, #inner)));
        let item = item.expect("a nest has a loop");
        let bindings: Vec<_> =
            nest.iter().zip(&items).zip(&patterns).map(|((&id, item), pattern)| self.bind(id, item, pattern)).collect();
        let (before, aliases) = if parallel { self.shared_views(head) } else { Default::default() };
        let (accumulators, names) = if parallel { self.accumulators(head) } else { self.outer_accumulators(head) };
        let (accumulators, pattern) = (pairs(accumulators.into_iter()), pairs(names.iter()));
        let (schedule, start, quiet) = (self.schedule(head), self.iteration_start(head), quiet());
        let [enter, iteration, leave] = self.watch_loop(head);
        let open = (!names.is_empty()).then(|| code!(#quiet let #pattern = __views;));
        let views = code! {
            let __scope = ();
            #open
            #(#quiet let mut #names = #names.acc_within(&__scope);)*
            #aliases
        };
        let (block, inline) = (self.repeatable(nest[nest.len() - 1], innermost), super::inline());
        let closure = code!(#inline |#item, __views| { #views #iteration #(#cursors)* #(#bindings)* #start #block });
        let run = self.tile_sizes(head).map_or(code!(__loop.run), |sizes| code!(__loop.tiled(#sizes).run));
        let sides = crate::side::sides();
        let run = match self.body.schedule(head).levels {
            0 => code!(let () = #run::<#sides>(#closure);),
            _ => {
                code!(let __body = __acc::kernels::schedule::shared_body(&__loop, #closure); let () = #run::<#sides>(__body);)
            }
        };
        let (crew, sharing) = (self.crew(head).0, self.ask_sharing(head));
        let changes = (!together.is_empty()).then(|| code!(mut));
        // They may hold the user's code, which stays out of `unsafe`.
        let declaration = (!names.is_empty()).then(|| code!(let __accumulators = #accumulators;));
        let accumulators = if names.is_empty() { code!(()) } else { code!(__accumulators) };
        let tile_checks = self.tile_checks(head);
        let statements = code! {
            #tile_checks
            #sharing
            #evaluate
            #build
            #crew
            let #changes __schedule = #schedule;
            #before
            #frame
            #(#admitted)*
            #(__schedule.together &= !__acc::kernels::gpu::active() || #together;)*
            #declaration
            let __loop = unsafe { __schedule.over(__gang, __nest, #accumulators) };
            #enter #run #leave
        };
        quote_spanned!(near(found.for_token.span)=> #(#attributes)* { #statements })
    }

    fn schedule(&mut self, head: LoopId) -> TokenStream {
        let (body, found) = (self.body, &self.body.loops[head]);
        let (levels, strict) = (found.schedule.levels, found.schedule.strict);
        let gang = found.schedule.gang.map(super::claims::number).into_iter();
        let chunk = match found.directive.as_ref().and_then(|directive| directive.gang()?.chunk.clone()) {
            Some(Size::Expr(mut size)) => {
                self.visit_expr_mut(&mut size);
                let is_unsure = found.follows_macro || body.has_unknown_macro;
                let size = match found.chunk.as_ref().filter(|chunk| is_unsure && self.facts().has_twin(chunk)) {
                    Some(chunk) => same_type(size.into_token_stream(), &self.twin(chunk)),
                    None => size.into_token_stream(),
                };
                Some(code!(__compute::positive("static", #size)))
            }
            // The same iterations go to the same gangs in every loop of equal length, which is all that `*` asks.
            _ => None,
        };
        let depth = body.around(head).count();
        let innermost = body.inside(head).all(|inner| body.loops[inner].head == head);
        let (cell, crew) = self.crew(head);
        let (crew, allowed) = ((!cell.is_empty()).then_some(crew), self.allowed_levels(head));
        let checked = self.uses_in(head).any(|found| self.looks_up(found));
        let has_partner = (0..body.loops.len()).any(|id| id != head && body.first_alike(id) == body.first_alike(head));
        let is_alike = found.schedule.gang.is_some() && (has_partner || depth > 0);
        record(
            code!(__compute::Schedule),
            code!(__compute::Schedule::of(#allowed) #(.among_gangs(#gang))*),
            &[
                ("alike", is_alike.then(|| code!(::core::option::Option::Some(#levels)))),
                ("crew", crew),
                ("chunk", chunk),
                ("strict", unless_default(strict)),
                ("simd", unless_default(innermost && !checked)),
            ],
        )
    }

    /// The place of a variable where its name has the given form.
    fn whole(&self, id: VariableId, form: Form) -> TokenStream {
        let (path, view) = (&self.body.variables[id].path, self.view(id));
        if form == Form::Native { quote_spanned!(view.span()=> (#path)) } else { code!((*#view)) }
    }

    /// The views of what the loop's iterations write: made before the loop, and once more for each iteration.
    fn shared_views(&self, head: LoopId) -> (TokenStream, TokenStream) {
        let (mut before, mut each, quiet) = (TokenStream::new(), TokenStream::new(), quiet());
        let inside = |group: &&Group| group.uses.iter().any(|&id| self.body.uses[id].loops.contains(&head));
        let groups = self.plan.groups.iter().enumerate();
        for (number, group) in groups.filter(|(_, group)| inside(group) && group.access != Access::ReadOnly) {
            let (view, access, whole) =
                (self.view(group.variable), group.access, self.whole(group.variable, group.outer));
            if group.scope.is_some_and(|scope| scope > head)
                || matches!(self.body.variables[group.variable].role, Role::SharedParameter)
            {
                continue;
            }
            // No proof covers a loop that seems only to read, so a method there must not be able to write.
            let mut within = group.uses.iter().map(|&id| &self.body.uses[id]).filter(|it| it.loops.contains(&head));
            let has_gangs = group.scope.is_none() && self.body.schedule(head).gang.is_some();
            let only_reads =
                access == Access::Disjoint && !has_gangs && !within.any(|found| self.body.may_write(found));
            let (fields_before, fields) = self.field_views(number, head, only_reads);
            let mut own = own_view(&view, access);
            if group.is_claimed() && group.scope == Some(head) {
                let number = super::claims::number(group.variable);
                own = code!({ let __view = #own; unsafe { __view.acc_numbered(#number) } });
            }
            if only_reads {
                before.extend(fields_before);
                each.extend(code!(#quiet let #view = #own; #fields));
                continue;
            }
            let indexed = group.uses.iter().any(|&id| !self.body.subscripts(&self.body.uses[id]).is_empty());
            before.extend(match (group.scope == Some(head) && group.outer != Form::View, indexed) {
                (true, true) => code!(#quiet let #view = #whole.acc_elements();),
                (true, false) => code!(#quiet let #view = __acc::kernels::view::Single::local(&mut #whole);),
                (false, _) if access == Access::Relaxed && group.scope != Some(head) => code!(),
                // No borrow of an element may be alive, or be made by a macro, while other threads write.
                (false, _) => shown_at(code!(#quiet let #view = &mut #view;), self.body.loops[head].span),
            });
            if group.scope == Some(head) {
                before.extend(
                    code!(if __acc::kernels::gpu::active() { __acc::kernels::gpu::team::share(#view.memory()) }),
                );
            }
            before.extend(fields_before);
            // A borrow error names a variable only if all of its pattern is the user's.
            let pattern = quote_spanned!(view.span()=> mut #view);
            each.extend(code!(#quiet let #pattern = #own; #fields));
        }
        (before, each)
    }

    /// The reduction and private variables that each thread has its own copy of, and the names of those.
    fn accumulators(&self, head: LoopId) -> (Vec<TokenStream>, Vec<Ident>) {
        let (body, exclusive) = (self.body, Access::Exclusive);
        let (mut values, mut names) = (Vec::new(), Vec::new());
        let around: Vec<LoopId> = body.around(head).collect();
        for (op, variable, _) in &body.loops[head].reductions {
            let combines = |found: &crate::ir::body::Use| {
                found.combines && found.variable == *variable && found.loops.iter().rev().eq(&around)
            };
            let form = body.uses.iter().rposition(combines).map_or(Form::Native, |id| self.plan.treatments[id].form);
            let (view, whole) = (self.view(*variable), self.whole(*variable, form));
            let private = around.iter().any(|&outer| body.loops[outer].privatises(*variable));
            values.push(if matches!(body.variables[*variable].role, Role::Total(..)) && !private {
                reduced_view(*op, &view)
            } else {
                let monoid = monoid(*op, code!(&*__lent));
                code!({ let __lent = #whole.acc_reborrow(); let __monoid = #monoid; (__acc::kernels::view::Single::local(__lent), __monoid) })
            });
            names.push(view);
        }
        for id in std::iter::once(head).chain(body.inside(head)) {
            for (variable, _) in
                body.loops[id].privates.iter().filter(|p| !matches!(body.variables[p.0].role, Role::Local))
            {
                let copies = copies(id, *variable);
                let private = code!(__acc::kernels::accumulator::Private);
                values.push(code!({ let _ = &mut #copies; (unsafe { #copies.alias::<#exclusive>() }, #private) }));
                names.push(copies);
            }
        }
        (values, names)
    }
}
