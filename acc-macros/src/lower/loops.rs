//! Loops, their counters, and the nests that `collapse` and `tile` make of them.

use quote::ToTokens;
use syn::visit_mut::VisitMut;
use syn::{Expr, ExprForLoop, Stmt};

use super::Collector;
use super::guards::Target;
use crate::ir::body::{Counter, Guard, Loop, LoopId, Mode, Schedule};
use crate::ir::header::{self, Order, Source};
use crate::resolve::place;
use crate::resolve::scope;
use crate::resolve::sym::{Op, Sym};
use crate::syntax::{Directive, Kind, Name, Size, text};

/// The inner loop of a tight nest.
pub fn only_loop(block: &mut syn::Block) -> Option<&mut ExprForLoop> {
    match &mut block.stmts[..] {
        [Stmt::Expr(Expr::ForLoop(inner), _)] => Some(inner),
        _ => None,
    }
}

impl Collector<'_> {
    fn new_loop(&mut self, span: proc_macro2::Span, head: Option<LoopId>) -> LoopId {
        let id = self.body.loops.len();
        self.body.loops.push(Loop {
            span,
            parent: self.loops.last().copied(),
            directive: None,
            head: head.unwrap_or(id),
            on_host: false,
            source: None,
            counter: None,
            division: None,
            terms: Vec::new(),
            chunk: None,
            reductions: Vec::new(),
            privates: Vec::new(),
            ordered: false,
            has_calls: false,
            follows_macro: self.follows_macro,
            unseen_locals: Vec::new(),
            definitions: Default::default(),
            schedule: Schedule::default(),
        });
        id
    }

    fn in_loop(&mut self, id: LoopId, label: Option<&syn::Label>, visit: impl FnOnce(&mut Self)) {
        let (after_jump, jumps) = (self.after_jump, self.body.jumps.len());
        self.loops.push(id);
        self.targets.push(Target { label: label.map(|label| label.name.clone()), is_loop: Some(id) });
        self.scoped(visit);
        self.targets.pop();
        self.loops.pop();
        let escapes = |jump: &crate::ir::body::Jump| jump.leaves.contains(&id) && jump.keyword != "break";
        if !self.body.jumps[jumps..].iter().any(escapes) {
            self.after_jump = after_jump;
        }
    }

    pub(super) fn other_loop(&mut self, expr: &mut Expr) {
        match expr {
            Expr::While(found) => {
                let id = self.new_loop(found.while_token.span, None);
                let guard = self.classify(&found.cond).or(Guard::ARBITRARY);
                self.in_loop(id, found.label.as_ref(), |this| {
                    this.visit_expr_mut(&mut found.cond);
                    this.guarded(guard, |this| this.visit_block_mut(&mut found.body));
                });
            }
            Expr::Loop(found) => {
                let id = self.new_loop(found.loop_token.span, None);
                self.in_loop(id, found.label.as_ref(), |this| this.visit_block_mut(&mut found.body));
            }
            _ => {}
        }
    }

    pub(super) fn for_loop(&mut self, found: &mut ExprForLoop, directive: Option<Directive>) {
        let depth = directive.as_ref().map_or(1, |directive| self.nest_depth(found, directive));
        let in_order = |directive: &Directive| directive.has(Name::Seq) || self.body.directive.kind == Kind::Serial;
        let parallel = directive.as_ref().is_some_and(|directive| !in_order(directive));
        let on_host = parallel && directive.as_ref().is_some_and(|directive| directive.kind.is_compute());

        // The headers of a nest are evaluated together, before any of its variables exists.
        let head = self.body.loops.len();
        let mut next = Some(&mut *found);
        let mut counters = Vec::new();
        for level in 0..depth {
            let Some(current) = next else { break };
            let id = self.new_loop(current.for_token.span, Some(head));
            self.body.loops[id].parent = if level == 0 { self.loops.last().copied() } else { Some(id - 1) };
            self.body.loops[id].on_host = on_host;
            counters.push(self.header(id, current, directive.as_ref().filter(|_| parallel)));
            place::mark(&mut current.attrs, id);
            next = only_loop(&mut current.body);
        }
        let named = self.named.len();
        if let Some(directive) = directive {
            self.clauses(head, directive);
        }
        self.nest_body(head, found, &counters);
        self.named.truncate(named);
    }

    fn nest_body(&mut self, id: LoopId, found: &mut ExprForLoop, counters: &[(Option<syn::Ident>, Expr)]) {
        let ((counter, iterator), inner) = counters.split_first().expect("a nest has a loop");
        self.in_loop(id, found.label.clone().as_ref(), |this| {
            this.declare(&found.pat, Some(iterator));
            if let Some(name) = counter {
                this.scope.declare(name, false, this.origin(), Some(Sym::Counter(id)));
            }
            match only_loop(&mut found.body) {
                Some(next) if !inner.is_empty() => this.nest_body(id + 1, next, inner),
                _ => this.visit_block_mut(&mut found.body),
            }
            if let Some(Stmt::Expr(last, None)) = found.body.stmts.last() {
                this.drop_result(last);
            }
        });
    }

    fn clauses(&mut self, id: LoopId, mut directive: Directive) {
        for var in directive.vars(Name::Private) {
            let private = self.name(var).map(|variable| (variable, var.clone()));
            self.body.loops[id].privates.extend(private);
        }
        for (op, var) in directive.reductions() {
            let reduction = self.name(var).map(|variable| (op, variable, var.clone()));
            self.body.loops[id].reductions.extend(reduction);
        }
        for size in [Name::Worker, Name::Vector].into_iter().filter_map(|name| directive.expr(name)) {
            let varies = |name: &syn::Ident| {
                self.scope.find(name).is_some_and(|it| matches!(it.origin, scope::Origin::Inside(_)))
            };
            if let Some(name) = scope::identifiers(size).into_iter().find(varies) {
                let message = format!(
                    "the size of a level must not change in the `kernels` region, and `{name}` is declared there (2.9)\n\
                     help: compute the size before the construct"
                );
                self.errors.error(size, message);
            }
        }
        let mut division = String::new();
        for clause in &mut directive.clauses {
            if let crate::syntax::Value::Gang(gang) = &mut clause.value
                && let Some(Size::Expr(chunk)) = &mut gang.chunk
            {
                match self.integer(chunk).filter(is_uniform) {
                    Some(size) => {
                        self.body.loops[id].chunk = Some(size.clone());
                        self.body.loops[id].terms.push(size);
                    }
                    None => self.body.loops[id].division = None,
                }
                self.visit_expr_mut(chunk);
            }
            if [Name::Gang, Name::Tile, Name::Collapse].contains(&clause.name) {
                division += &text(clause).replace("gang", "");
            }
        }
        if directive.tile().iter().any(|size| matches!(size, Size::Expr(size) if !matches!(**size, Expr::Lit(_)))) {
            division += &format!(" in block {}", self.item_block);
        }
        let nest: Vec<LoopId> = self.body.nest(id).collect();
        let headers: Option<Vec<String>> = nest.iter().map(|&id| self.body.loops[id].division.clone()).collect();
        for (level, &id) in nest.iter().enumerate() {
            self.body.loops[id].division = headers.as_ref().map(|all| format!("{level} of {all:?} {division}"));
        }
        self.body.loops[id].directive = Some(directive);
    }

    /// Records a loop's header. Returns the name of its counter, and the iterator as it was written.
    fn header(
        &mut self,
        id: LoopId,
        found: &mut ExprForLoop,
        parallel: Option<&Directive>,
    ) -> (Option<syn::Ident>, Expr) {
        let automatic = |directive: &Directive| self.body.directive.kind == Kind::Kernels || directive.has(Name::Auto);
        let must_count = parallel.is_some_and(|directive| !automatic(directive));
        let order = if must_count { Order::Free } else { parallel.map_or(Order::Kept, |_| Order::Auto) };
        header::spell(&mut found.expr, &self.scope, order);
        let iterator = (*found.expr).clone();
        let parsed = Source::parse(&iterator).and_then(|source| match source.is_endless() {
            true => Err(syn::Error::new_spanned(&iterator, ENDLESS)),
            false => Ok(source),
        });
        let source = if must_count { self.errors.keep(parsed) } else { parsed.ok() };
        let source = source.filter(|source| parallel.is_some() || matches!(source, Source::Range { .. }));
        let Some(mut source) = source else {
            self.body.loops[id].on_host = false;
            self.visit_expr_mut(&mut found.expr);
            return (None, iterator);
        };
        let on_host = self.body.loops[id].on_host;
        // An inspector tells iterations apart by their counters.
        let has_index = || found.body.to_token_stream().to_string().contains('[');
        if on_host && source.is_repeatable() && source.counter(&found.pat).is_none() && has_index() {
            let (pattern, number) =
                (&found.pat, quote::format_ident!("__number_{id}", span = proc_macro2::Span::mixed_site()));
            (*found.pat, source) = (syn::parse_quote!((#number, #pattern)), Source::Enumerate(Box::new(source)));
        }
        let counter = source.counter(&found.pat).map(|(name, fields, part)| {
            let origin = source.parts().iter().position(|other| std::ptr::eq(*other, part)).unwrap_or(0);
            self.body.loops[id].counter = Some(self.counter(fields, origin, part, on_host));
            name
        });
        let mut division = Some(text(&iterator));
        if on_host {
            let kernel = (std::mem::take(&mut self.body.uses), self.body.has_calls, self.body.weight);
            source.clone().expressions(&mut |expr, array| match array {
                Some(mutable) => self.place(expr, Mode::Source { mutable, of: id }),
                None => self.visit_expr_mut(expr),
            });
            self.body.host_uses.append(&mut self.body.uses);
            (self.body.uses, self.body.has_calls, self.body.weight) = kernel;
        } else {
            source.expressions(&mut |expr, array| {
                let parts = if array.is_some() { self.array_parts(expr) } else { self.integer(expr).map(|e| vec![e]) };
                let parts = parts.filter(|parts| parts.iter().all(is_uniform));
                self.body.loops[id].terms.extend(parts.iter().flatten().cloned());
                division = division.take().zip(parts).map(|(text, parts)| format!("{text} {}", key(&parts)));
                match array {
                    Some(mutable) => self.place(expr, Mode::Source { mutable, of: id }),
                    None => self.visit_expr_mut(expr),
                }
            });
        }
        let known = &mut self.body.loops[id];
        (known.source, known.division) = (Some(source), division);
        (counter, iterator)
    }

    /// The length and the bounds of a source such as `a[1..n]`, if that is all that it depends on.
    fn array_parts(&mut self, array: &Expr) -> Option<Vec<Sym>> {
        let (whole, range) = match crate::syntax::peel(array) {
            Expr::Index(index) => match crate::syntax::peel(&index.index) {
                Expr::Range(range) => (&*index.expr, Some(range)),
                _ => return None,
            },
            whole => (whole, None),
        };
        let bounds = range.into_iter().flat_map(|range| range.start.iter().chain(&range.end)).map(|bound| &**bound);
        let length: Expr = syn::parse_quote!((#whole).len());
        std::iter::once(&length).chain(bounds).map(|part| self.integer(part)).collect()
    }

    fn counter(&mut self, fields: Vec<usize>, origin: usize, part: &Source, on_host: bool) -> Counter {
        let Source::Range { range, calls } = part else {
            return Counter { fields, origin, bounds: None, step: Some(Sym::Literal(1)) };
        };
        // The host evaluates these itself, so only a literal is of interest, and names nothing to pass to the kernel.
        let mut integer = |expr: &Expr| match crate::syntax::peel(expr) {
            Expr::Lit(_) => self.integer(expr),
            _ => (!on_host).then(|| self.integer(expr)).flatten(),
        };
        let mut steps = calls.iter().filter_map(|call| call.argument.as_ref()).map(&mut integer).collect::<Vec<_>>();
        let first = steps.pop().unwrap_or(Some(Sym::Literal(1)));
        let step = steps.into_iter().fold(first, |all, step| Some(Sym::binary(Op::Mul, all?, step?)));
        let (start, end) = (range.start.as_deref().and_then(&mut integer), range.end.as_deref().and_then(&mut integer));
        let inclusive = matches!(range.limits, syn::RangeLimits::Closed(_));
        Counter { fields, origin, bounds: start.zip(end).map(|(start, end)| (start, end, inclusive)), step }
    }

    /// How many loops a directive applies to, after checking that they form a nest.
    fn nest_depth(&mut self, found: &mut ExprForLoop, directive: &Directive) -> usize {
        let Some(clause) = directive.find(Name::Tile).or(directive.find(Name::Collapse)) else { return 1 };
        let (name, section) = if clause.name == Name::Tile { ("tile", "2.9.8") } else { ("collapse", "2.9.1") };
        let collapse = directive.collapse().filter(|_| clause.name == Name::Collapse);
        let wanted = collapse.map_or(directive.tile().len(), |collapse| collapse.count);
        let mut outer_names = Vec::new();
        let mut current = found;
        for depth in 1..wanted {
            outer_names.extend(scope::names(&current.pat).into_iter().map(|name| name.ident));
            let has_loop = current.body.stmts.iter().any(|s| matches!(s, Stmt::Expr(Expr::ForLoop(_), _)));
            let span = current.for_token.span;
            if only_loop(&mut current.body).is_none() {
                // With `force:` the code between the loops may run any number of times, so once is right too.
                if !has_loop {
                    let fewer = if collapse.is_some() { "lower the count" } else { "give fewer sizes" };
                    let message = format!("`{name}` needs {wanted} nested `for` loops, and finds {depth} ({section})");
                    self.errors.error(clause, format!("{message}\nhelp: nest another loop, or {fewer}"));
                } else if !collapse.is_some_and(|collapse| collapse.force) {
                    let message =
                        format!("the loops of `{name}` must be tightly nested, with no code between ({section})");
                    let force = collapse.map(|_| format!(", or write `collapse(force: {wanted})`")).unwrap_or_default();
                    let help = format!("move that code into the innermost loop{force}");
                    self.errors.error(span, format!("{message}\nhelp: {help}"));
                } else {
                    self.check_forced_nest(current, wanted - depth, outer_names);
                }
                return depth;
            }
            let inner = only_loop(&mut current.body).expect("it was just found");
            if let Some(extra) = self.take_directive(Some(&mut inner.attrs), true) {
                let message = format!("this loop belongs to the `{name}` above, so it takes no directive ({section})");
                self.errors.error(extra.span, format!("{message}\nhelp: move the clauses to the outer directive"));
            }
            if !self.is_rectangular(inner, &outer_names, (name, section)) {
                return depth;
            }
            current = inner;
        }
        wanted
    }
}

const ENDLESS: &str = "a parallel loop must be countable, and this one has no end (2.9)\nhelp: give the range an end";

/// Whether every gang computes the same value. That no gang writes the variables is checked later.
fn is_uniform(value: &Sym) -> bool {
    !value.any(|node| matches!(node, Sym::Counter(_) | Sym::Local { .. }))
}

/// Tells apart expressions that are spelt alike but name different variables.
fn key(parts: &[Sym]) -> String {
    let leaves = parts.iter().flat_map(Sym::nodes).map(|node| match node {
        Sym::Constant(path) => text(path),
        Sym::Binary(op, ..) => format!("{op:?}"),
        Sym::Cast(_, name) => name.clone(),
        leaf => format!("{leaf:?}"),
    });
    leaves.collect::<Vec<_>>().join(" ")
}
