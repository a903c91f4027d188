//! Asks whether the locals and the items that the threads of a loop have in common are `Sync`.
//!
//! A local is asked about whole, since a `Deref` may lie on the way to a field. That happens before the outermost of the
//! loops that become closures, where its name is not yet a view's.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};

use super::{Emitter, code, hidden};
use crate::ir::body::{Definition, LoopId, Role};
use crate::ir::header::Source;
use crate::resolve::scope::{Binding, Origin};

fn answer(definition: usize, local: &Binding) -> Ident {
    hidden(&format!("allowed_{definition}"), local.id)
}

impl<'a> Emitter<'a> {
    fn question(&self, allowed: &Ident, local: &Binding) -> TokenStream {
        let (name, sharing) = (&local.ident, code!(__acc::kernels::view::Sharing));
        let configured = self.body.configured.iter().find(|(id, _)| *id == local.id);
        let if_there = configured.map(|(_, cfg)| code!(let #allowed = #sharing::<()>::OPEN.acc_allowed(); #(#cfg)*));
        code! {
            #if_there
            #[allow(unreachable_code, clippy::empty_loop)]
            let #allowed = {
                let __sharing = #sharing::OPEN;
                if false { loop {} __sharing.is_of(&#name) }
                (&__sharing).acc_allowed()
            };
        }
    }

    /// By their bindings, the locals from before a worker or vector loop that it uses, each with its depth in loops.
    fn common_locals(&self, head: LoopId) -> BTreeMap<usize, (&'a Binding, usize)> {
        let (body, depth) = (self.body, self.body.around(head).count());
        let variables = self.uses_in(head).map(|(_, found)| &body.variables[found.variable]);
        let seen = variables.filter(|variable| matches!(variable.role, Role::Local)).map(|variable| &variable.binding);
        let defined = body.loops[head].definitions.iter().flat_map(|&number| self.defined_locals(number, true));
        let all = seen.chain(&body.loops[head].unseen_locals).chain(defined);
        let locals = all.filter_map(|binding| match binding.origin {
            Origin::Inside(at) if at <= depth => Some((binding.id, (binding, at))),
            _ => None,
        });
        locals.filter(|_| body.loops[head].schedule.levels != 0).collect()
    }

    /// The questions that stand before a loop, for it and for the loops inside.
    pub(super) fn ask_sharing(&self, head: LoopId) -> TokenStream {
        let body = self.body;
        let closure = body.around(head).find(|&id| body.loops[id].head == id && self.is_scheduled(id));
        let depths = closure.map_or(0, |id| body.around(id).count() + 1)..=body.around(head).count();
        let locals: BTreeMap<_, _> = body.inside(head).chain([head]).flat_map(|id| self.common_locals(id)).collect();
        let asked = locals.into_iter().filter(|(_, (_, at))| depths.contains(at));
        asked.map(|(id, (local, _))| self.question(&hidden("allowed", id), local)).collect()
    }

    /// The question that stands before a statement which may define a macro. Its locals may be shadowed later.
    pub(super) fn ask_of_definition(&self, number: usize) -> TokenStream {
        let is_called = self.body.loops.iter().any(|it| it.schedule.levels != 0 && it.definitions.contains(&number));
        let locals = self.defined_locals(number, false).filter(|_| is_called);
        locals.map(|local| self.question(&answer(number, local), local)).collect()
    }

    /// The locals that such a statement names, from either outside or inside the closure that it stands in.
    fn defined_locals(&self, number: usize, outside: bool) -> impl Iterator<Item = &'a Binding> + use<'a> {
        let Definition { locals, loops } = &self.body.definitions[number];
        let closure = loops.iter().rposition(|&id| self.is_scheduled(id));
        let is_outside = move |local: &Binding| matches!(local.origin, Origin::Inside(at) if Some(at) <= closure);
        locals.iter().filter(move |local| is_outside(local) == outside)
    }

    /// The levels of a loop, or 0 if an answer forbids them.
    pub(super) fn allowed_levels(&self, head: LoopId) -> TokenStream {
        let (body, levels) = (self.body, self.body.loops[head].schedule.levels);
        let locals = self.common_locals(head).into_keys().map(|id| hidden("allowed", id));
        let definitions = body.loops[head].definitions.iter().filter(|_| levels != 0);
        let answers = |&number: &usize| self.defined_locals(number, false).map(move |local| answer(number, local));
        let locals = locals.chain(definitions.flat_map(answers));
        let counts = |id: LoopId| body.loops[id].on_host || matches!(body.loops[id].source, Some(Source::Range { .. }));
        let items = (levels != 0 && !body.nest(head).all(counts))
            .then(|| code!(&(&__acc::kernels::view::Sharing::of_items(&__nest)).acc_allowed().levels()));
        code!(#levels #(& #locals.levels())* #items)
    }
}
