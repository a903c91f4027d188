//! The signals by which `ACC_CHECK` and `ACC_COMPARE` follow a kernel; see `acc_kernels::watch`.
//!
//! The kernel crate has no use for them, and compiles faster without.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote_spanned;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{Block, Expr, Pat};

use super::{Emitter, code, hidden};
use crate::analyse::{Access, Form};
use crate::ir::body::{LoopId, Mode, Role, Subscript, Use, UseId, VariableId};
use crate::ir::header::Source;
use crate::resolve::place::{self, Link};
use crate::resolve::scope;
use crate::side::is_kernel_pass;
use crate::syntax::atomic::Action;
use crate::syntax::text;
use crate::tokens::near;

/// What the analysis does not record of a body.
#[derive(Default)]
pub struct Survey {
    /// A closure may not be inlined, and a watch would then be no constant in it.
    in_closures: BTreeSet<UseId>,
    closures: usize,
    /// Elements of which only the length is asked.
    measured: BTreeSet<UseId>,
    patterns: BTreeMap<LoopId, Pat>,
}

impl Survey {
    pub fn of(block: &Block, emitter: &Emitter) -> Self {
        let mut survey = Self::default();
        survey.visit_block(block);
        // These have been taken out of the block.
        for mut source in emitter.body.loops.iter().filter_map(|found| found.source.clone()) {
            source.expressions(&mut |expr, _| survey.visit_expr(expr));
        }
        let arguments = emitter.extracted.macros.iter().flat_map(|call| call.arguments.iter().flatten());
        arguments.for_each(|argument| survey.visit_expr(argument));
        survey
    }
}

impl Visit<'_> for Survey {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Path(_) if self.closures > 0 => self.in_closures.extend(place::use_of(expr)),
            Expr::MethodCall(call) if call.method == "len" || call.method == "is_empty" => {
                self.measured.extend(place::use_of(&call.receiver));
            }
            Expr::ForLoop(found) => self.patterns.extend(place::marked(&found.attrs).zip(Some((*found.pat).clone()))),
            _ => {}
        }
        let is_closure = usize::from(matches!(expr, Expr::Closure(_)));
        self.closures += is_closure;
        visit::visit_expr(self, expr);
        self.closures -= is_closure;
    }
}

fn send(signal: TokenStream) -> TokenStream {
    if is_kernel_pass() {
        return TokenStream::new();
    }
    code!(if __watch.is_on() { __watch.send(__acc::kernels::watch::Signal::#signal) })
}

/// How `ACC_COMPARE` shows the elements of the arguments that a kernel writes.
pub fn formats<'a>(written: impl Iterator<Item = &'a Ident>) -> Vec<TokenStream> {
    written.filter(|_| !is_kernel_pass()).map(|it| code!((&#it.element_type()).acc_formatting())).collect()
}

/// The links of a use that follow its first index.
fn after_index(found: &Use) -> Vec<Option<String>> {
    let Ok(expr) = syn::parse2::<Expr>(found.tokens.clone()) else { return vec![None] };
    let field = |link: &Link| if let Link::Step(step) = link { Some(format!("{step:?}")) } else { None };
    place::links(&expr).1.iter().skip(found.steps + 1).map(field).collect()
}

impl Emitter<'_> {
    /// Whether a use goes through an `At` or a `Place` that is watched.
    fn is_seen(&self, id: UseId) -> bool {
        let found = &self.body.uses[id];
        let indexed = self.plan.treatments[id].form == Form::View
            && matches!(self.body.variables[found.variable].role, Role::Captured)
            && !self.body.subscripts(found).is_empty()
            && !self.survey.in_closures.contains(&id);
        let relaxed = matches!(self.access(id), Some(Access::Relaxed | Access::Loaded))
            && !matches!(found.mode, Mode::Share | Mode::Length);
        (indexed || relaxed) && !self.survey.measured.contains(&id) && !is_kernel_pass()
    }

    fn intent(&self, id: UseId) -> &'static str {
        let only_writes = |(_, atomic): &(_, crate::syntax::atomic::Atomic)| {
            place::use_of(&atomic.location) == Some(id)
                && matches!(atomic.action, Action::Write(_))
                && atomic.capture.is_none()
        };
        let found = &self.body.uses[id];
        match found.mode {
            Mode::Assign => "Store",
            Mode::Atomic { .. } if self.extracted.atomics.iter().any(only_writes) => "Store",
            Mode::Update(_) | Mode::Atomic { writes: true } => "Update",
            Mode::Source { mutable: true, of } => self.intent_of_items(of),
            Mode::Maybe if !self.is_frozen(id) && self.plan.written.contains(&found.variable) => "Borrow",
            Mode::BorrowMut | Mode::Share => "Borrow",
            _ => "Read",
        }
    }

    /// `Update` if a loop reads each item that it changes first, as in `*x += 1`.
    fn intent_of_items(&self, id: LoopId) -> &'static str {
        let names = self.survey.patterns.get(&id).map(scope::names).unwrap_or_default();
        let mut changed = names.iter().filter_map(|name| {
            let mut uses = self.body.uses.iter().filter(|found| {
                found.loops.contains(&id)
                    && found.mode != Mode::Length
                    && *self.body.variables[found.variable].root() == name.ident
            });
            let first = uses.clone().next()?;
            uses.any(|found| found.mode != Mode::Read).then_some(first)
        });
        let reads = |first: &Use| matches!(first.mode, Mode::Read | Mode::Update(_)) && !first.guard.any;
        if changed.next().is_some_and(reads) && changed.all(reads) { "Update" } else { "Borrow" }
    }

    fn guarantee(&self, id: UseId) -> &'static str {
        let found = &self.body.uses[id];
        let Some(group) = self.plan.treatments[id].group.map(|group| &self.plan.groups[group]) else { return "Proved" };
        let is_atomic = |&id: &UseId| matches!(self.body.uses[id].mode, Mode::Atomic { .. } | Mode::Length);
        let is_element = || {
            matches!(self.body.subscripts(found), [Subscript::Element(_) | Subscript::OtherElement])
                && after_index(found).iter().all(Option::is_some)
        };
        match group.access {
            Access::Relaxed if group.uses.iter().all(is_atomic) && !self.body.is_routine() => "AlwaysAtomic",
            Access::Relaxed if is_atomic(&id) => "Atomic",
            Access::Relaxed | Access::Loaded => "Nothing",
            Access::Exclusive if is_element() => "Promised",
            _ => "Proved",
        }
    }

    /// Declares `__NOTES`, which has an entry for each use that is seen.
    pub(super) fn notes(&self) -> Option<TokenStream> {
        let notes: Vec<_> = (0..self.body.uses.len()).filter(|&id| self.is_seen(id)).map(|id| self.note(id)).collect();
        let count = Literal::usize_unsuffixed(notes.len());
        let table = code!({ use __compute::{Guarantee::*, Intent::*, note}; [#(#notes),*] });
        (!notes.is_empty()).then(|| code!(#[allow(dead_code)] const __NOTES: [__compute::Note; #count] = #table;))
    }

    fn note(&self, id: UseId) -> TokenStream {
        let (body, found) = (self.body, &self.body.uses[id]);
        let (variable, span) = (&body.variables[found.variable].text, found.tokens.span());
        let scope = self.plan.treatments[id].group.and_then(|group| self.plan.groups[group].scope);
        let shares = |&&at: &&LoopId| scope.is_some_and(|scope| at >= scope) && self.is_parallel_head(at);
        let loops = found.loops.iter().filter(shares).count();
        let field = match self.guarantee(id) {
            "Promised" => body.uses.iter().position(|other| after_index(other) == after_index(found)),
            _ => None,
        };
        let [line, loops, field] = [span.start().line, loops, field.unwrap_or(0)].map(Literal::usize_unsuffixed);
        let [intent, guarantee] = [self.intent(id), self.guarantee(id)].map(|it| Ident::new(it, Span::mixed_site()));
        let file = span.file();
        code!(note(#variable, (#file, #line), #intent, #guarantee, #loops, #field))
    }

    fn spy(&self, id: UseId) -> Option<TokenStream> {
        let number = Literal::usize_unsuffixed((0..id).filter(|&id| self.is_seen(id)).count());
        self.is_seen(id).then(|| code!(__compute::Spy(__watch, &__NOTES[#number])))
    }

    /// The call that puts a watch on the `At` of a use.
    pub(super) fn watch_index(&self, id: UseId, span: Span) -> Option<TokenStream> {
        let is_local = !matches!(self.body.variables[self.body.uses[id].variable].role, Role::Captured);
        let local = is_local.then(|| code!(.in_local()));
        self.spy(id).map(|spy| quote_spanned!(near(span)=> .watched(#spy) #local))
    }

    /// The call that puts a watch on the `Place` of a use.
    pub(super) fn watch_place(&self, id: UseId, span: Span) -> Option<TokenStream> {
        let found = &self.body.uses[id];
        let origin = match self.body.variables[found.variable].role {
            Role::Captured | Role::SharedParameter => code!(::core::ptr::null()),
            _ if found.subscripts.is_empty() => code!(::core::ptr::null()),
            _ => {
                let view = self.view(found.variable);
                code!(#view.memory())
            }
        };
        self.spy(id).map(|spy| quote_spanned!(span=> .watched(#spy, #origin)))
    }

    fn is_parallel_head(&self, id: LoopId) -> bool {
        self.body.loops[id].head == id && self.body.is_parallel(id)
    }

    /// The signals before a parallel loop, in each iteration and after it, if its iterations could race.
    pub(super) fn watch_loop(&self, head: LoopId) -> [TokenStream; 3] {
        let may_race = |(id, found): (UseId, &Use)| {
            found.loops.contains(&head)
                && (found.mode == Mode::Share
                    || self.is_seen(id) && !matches!(self.guarantee(id), "Proved" | "AlwaysAtomic"))
        };
        if !self.is_parallel_head(head) || !self.body.uses.iter().enumerate().any(may_race) {
            return Default::default();
        }
        let counters = self.body.nest(head).map(|id| {
            let (found, item) = (&self.body.loops[id], hidden("item", id));
            let (name, ..) = found.source.as_ref()?.counter(self.survey.patterns.get(&id)?)?;
            (!name.to_string().starts_with("__number")).then_some(())?;
            let (name, fields) =
                (name.to_string(), found.counter.as_ref()?.fields.iter().map(|&at| syn::Index::from(at)));
            Some(code!((#name, __acc::kernels::integer::Integer::saturate(#item #(.#fields)*))))
        });
        let counters = counters.collect::<Option<Vec<_>>>().unwrap_or_default();
        [code!(Enter), code!(Iteration(&[#(#counters),*])), code!(Leave)].map(send)
    }

    /// What a kernel does to a variable in the uses that are not seen, as far as that holds from its start.
    fn unseen(&self, variable: VariableId) -> BTreeSet<&'static str> {
        let (mut intents, mut changed) = (BTreeSet::new(), false);
        let counts = |(id, found): &(UseId, &Use)| found.mode != Mode::Length && !self.survey.measured.contains(id);
        for (id, found) in self.body.uses_of(variable).filter(counts) {
            let intent = self.intent(id);
            let is_private = found.loops.iter().any(|&at| self.body.loops[at].privatises(variable));
            if !is_private && (!self.is_seen(id) || matches!(found.mode, Mode::Source { mutable: true, .. })) {
                intents.extend(match (intent, changed, found.guard.any) {
                    ("Read", true, _) => None,
                    ("Read", false, true) => Some("Glance"),
                    ("Update", true, _) | ("Update", _, true) => Some("Borrow"),
                    _ => Some(intent),
                });
            }
            changed |= intent != "Read";
        }
        intents
    }

    /// The constants of the construct from which a launch makes the signals that each gang starts with.
    pub(super) fn watch_kernel(&self) -> Vec<TokenStream> {
        let (body, mut unseen) = (self.body, Vec::new());
        for (id, variable) in body.variables.iter().enumerate() {
            match variable.role {
                Role::Captured => unseen.extend(self.unseen(id).into_iter().map(|it| (variable.text.clone(), it))),
                Role::Total(..) => unseen.push((variable.text.clone(), "Update")),
                _ => {}
            }
        }
        for (id, found) in body.loops.iter().enumerate().filter(|(_, found)| found.on_host) {
            unseen.extend(found.source.iter().flat_map(Source::parts).filter_map(|part| match part {
                Source::Array { array, mutable: false } => Some((text(array), "Read")),
                Source::Array { array, .. } | Source::Other(array) => Some((text(array), self.intent_of_items(id))),
                _ => None,
            }));
        }
        // Reads come first: a write ends the doubt about what it covers.
        unseen
            .sort_by_key(|&(_, intent)| ["Read", "Glance", "Update"].iter().position(|&it| it == intent).unwrap_or(3));
        let (names, intents): (Vec<_>, Vec<_>) =
            unseen.into_iter().map(|(name, it)| (name, Ident::new(it, Span::mixed_site()))).unzip();
        let unseen = (!names.is_empty()).then(
            || code!(const UNSEEN: &[(&str, __compute::Intent)] = &[#((#names, __compute::Intent::#intents)),*];),
        );
        let unordered = self.is_unordered().then(|| {
            code!(
                const UNORDERED: bool = true;
            )
        });
        unseen.into_iter().chain(unordered).filter(|_| !is_kernel_pass()).collect()
    }

    fn is_unordered(&self) -> bool {
        self.extracted.atomics.iter().any(|(_, atomic)| atomic.capture.is_some())
    }

    /// Gives a routine the watch of the kernel that calls it, if it has a use for one.
    pub(super) fn watch_routine(&self) -> Option<TokenStream> {
        let relaxed = self
            .plan
            .groups
            .iter()
            .any(|group| matches!(group.access, Access::Relaxed | Access::Loaded | Access::Exclusive));
        let order = self.is_unordered().then(|| send(code!(Unordered)));
        relaxed.then(|| code!(let __watch = __compute::current_watch(); #order))
    }
}
