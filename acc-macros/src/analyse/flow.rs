//! What the value of an expression in the body depends on, so that an inspector can compute an index and nothing else.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Ident, LineColumn};
use syn::visit::{self, Visit};
use syn::{Block, Expr, Pat, Stmt};

use crate::ir::body::{Body, LoopId, Mode, Role, Use, UseId, VariableId};
use crate::lower::Extracted;
use crate::lower::step::Step;
use crate::resolve::place::{self, Link};
use crate::resolve::scope;

/// A variable of the body, by its name and the place of its declaration.
pub type Local = (String, LineColumn);

pub fn local(name: &Ident) -> Local {
    (name.to_string(), name.span().start())
}

/// The variables that a pattern declares.
pub fn locals(pattern: &Pat) -> impl Iterator<Item = Local> + use<> {
    scope::names(pattern).into_iter().map(|name| local(&name.ident))
}

#[derive(Clone, Default)]
pub struct Inputs {
    pub locals: BTreeSet<Local>,
    /// The uses of variables from outside.
    pub uses: BTreeSet<UseId>,
    /// A macro may read more.
    pub has_macro: bool,
    /// It has the items of an array that the nest at hand runs over.
    pub has_items: bool,
    /// The host cannot compute it before the loop.
    pub is_blind: bool,
}

impl Inputs {
    pub fn add(&mut self, other: &Self) {
        self.locals.extend(other.locals.iter().cloned());
        self.uses.extend(&other.uses);
        self.has_macro |= other.has_macro;
        self.has_items |= other.has_items;
        self.is_blind |= other.is_blind;
    }

    pub fn reads_elements(&self, body: &Body) -> bool {
        self.has_items
            || self
                .uses
                .iter()
                .any(|&id| !body.uses[id].subscripts.is_empty() || matches!(body.uses[id].mode, Mode::Source { .. }))
    }
}

pub struct Flow<'a> {
    pub body: &'a Body,
    pub extracted: &'a Extracted,
    written: &'a [VariableId],
    /// What each local is made from, directly.
    definitions: BTreeMap<Local, Inputs>,
    /// The indices of each use.
    indices: BTreeMap<UseId, Vec<Expr>>,
    /// The closures that the body gives a name.
    closures: BTreeMap<Local, syn::ExprClosure>,
}

/// The receiver, the item and the body of a call such as `(0..n).map(|j| ..)`, which stands for a loop.
pub fn as_loop(expr: &Expr) -> Option<(&Expr, &Pat, &Expr)> {
    let Expr::MethodCall(call) = expr else { return None };
    let Some(Expr::Closure(closure)) = call.args.last() else { return None };
    let is_iterator = matches!(crate::syntax::peel(&call.receiver), Expr::Range(_))
        || matches!(&*call.receiver, Expr::MethodCall(it) if ["iter", "enumerate", "zip", "rev", "step_by"].iter().any(|name| it.method == name));
    (is_iterator && ["map", "for_each", "all", "any", "fold"].iter().any(|name| call.method == name)).then_some(())?;
    Some((&call.receiver, closure.inputs.last()?, &closure.body))
}

/// The local that an assignment changes.
pub fn assigned(body: &Body, expr: &Expr) -> Option<Local> {
    let target = match expr {
        Expr::Assign(assign) => &assign.left,
        Expr::Binary(update) if Step::of(expr).is_some() => &update.left,
        _ => return None,
    };
    let variable = &body.variables[body.uses[place::use_of(target)?].variable];
    matches!(variable.role, Role::Local).then(|| local(variable.root()))
}

impl<'a> Flow<'a> {
    pub fn of(block: &Block, body: &'a Body, extracted: &'a Extracted, written: &'a [VariableId]) -> Self {
        let mut flow = Self {
            body,
            extracted,
            written,
            definitions: BTreeMap::new(),
            indices: BTreeMap::new(),
            closures: BTreeMap::new(),
        };
        flow.visit_block(block);
        // Only a plain assignment is followed.
        let mut changes = BTreeMap::<Local, usize>::new();
        let is_changed = |found: &&Use| {
            let is_for_macro =
                found.mode == Mode::Maybe && found.method.is_none() && !body.variables[found.variable].binding.lends;
            (body.may_write(found) && !is_for_macro) || found.is_statement
        };
        for found in body.uses.iter().filter(is_changed) {
            *changes.entry(local(body.variables[found.variable].root())).or_default() += 1;
        }
        count_off(body, &block.stmts, &mut changes);
        for (name, _) in changes.into_iter().filter(|(_, left)| *left > 0) {
            flow.definitions.entry(name).or_default().is_blind = true;
        }
        flow
    }

    /// All that the first `depth` indices of a use depend on.
    pub fn index(&self, id: UseId, depth: usize) -> Inputs {
        let Some(indices) = self.indices.get(&id) else { return Inputs { is_blind: true, ..Inputs::default() } };
        let mut inputs = self.inputs(&indices[..depth.min(indices.len())]);
        inputs.is_blind |= self.body.uses[id].is_doubtful;
        inputs
    }

    pub fn inputs<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Inputs {
        self.closed(self.direct(exprs))
    }

    /// The closure that an expression is or names.
    pub fn closure<'e>(&'e self, expr: &'e Expr) -> Option<&'e syn::ExprClosure> {
        match crate::syntax::peel(expr) {
            Expr::Closure(closure) => Some(closure),
            name => {
                self.closures.get(&local(self.body.variables[self.body.uses[place::use_of(name)?].variable].root()))
            }
        }
    }

    /// What the iterations of a loop depend on. The launch has those of its own nest.
    pub fn header(&self, found: &syn::ExprForLoop) -> Inputs {
        self.closed(self.direct_header(found))
    }

    fn closed(&self, mut inputs: Inputs) -> Inputs {
        let mut left: Vec<Local> = inputs.locals.iter().cloned().collect();
        while let Some(name) = left.pop() {
            let Some(sources) = self.definitions.get(&name) else {
                inputs.is_blind = true;
                continue;
            };
            left.extend(sources.locals.difference(&inputs.locals).cloned());
            inputs.add(sources);
        }
        inputs
    }

    pub fn direct<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Inputs {
        let mut reader = Reader(self, Inputs::default());
        exprs.into_iter().for_each(|expr| reader.visit_expr(expr));
        reader.1
    }

    fn direct_header(&self, found: &syn::ExprForLoop) -> Inputs {
        let id: Option<LoopId> = place::marked(&found.attrs);
        match id.map(|id| &self.body.loops[id]) {
            Some(known) if known.on_host => Inputs::default(),
            Some(known) if let Some(mut source) = known.source.clone() => {
                let mut inputs = Inputs::default();
                source.expressions(&mut |expr, _| inputs.add(&self.direct([&*expr])));
                inputs
            }
            _ => self.direct([&*found.expr]),
        }
    }

    fn define(&mut self, names: impl Iterator<Item = Local>, inputs: &Inputs) {
        names.for_each(|name| self.definitions.entry(name).or_default().add(inputs));
    }
}

/// Counts off the writes that are assignments and stand as statements, whose order is plain.
fn count_off(body: &Body, statements: &[Stmt], changes: &mut BTreeMap<Local, usize>) {
    for statement in statements {
        let Stmt::Expr(expr, _) = statement else { continue };
        let mut inner = |expr: &Expr| count_off(body, &[Stmt::Expr(expr.clone(), None)], changes);
        match expr {
            Expr::If(branch) => {
                branch.else_branch.iter().for_each(|(_, otherwise)| inner(otherwise));
                count_off(body, &branch.then_branch.stmts, changes);
            }
            Expr::Match(choice) => choice.arms.iter().for_each(|arm| inner(&arm.body)),
            Expr::Block(syn::ExprBlock { block, .. })
            | Expr::ForLoop(syn::ExprForLoop { body: block, .. })
            | Expr::While(syn::ExprWhile { body: block, .. })
            | Expr::Loop(syn::ExprLoop { body: block, .. }) => count_off(body, &block.stmts, changes),
            _ => assigned(body, expr)
                .and_then(|name| changes.get_mut(&name))
                .into_iter()
                .for_each(|left| *left = left.saturating_sub(1)),
        }
    }
}

/// Whether a call is likely to give another value each time, or to change what it is called on.
fn has_effect(expr: &Expr) -> bool {
    let is_cell =
        |name: &Ident| ["Cell", "RefCell"].iter().any(|cell| name == cell) || name.to_string().starts_with("Atomic");
    match expr {
        Expr::MethodCall(call) => {
            let name = call.method.to_string();
            ["fetch_", "compare_exchange", "swap", "replace", "lock", "with"]
                .iter()
                .any(|start| name.starts_with(start))
        }
        Expr::Call(call) => {
            let names = scope::identifiers(&call.func);
            names.iter().any(is_cell) || (call.args.is_empty() && names.len() == 1)
        }
        _ => false,
    }
}

impl Visit<'_> for Flow<'_> {
    fn visit_local(&mut self, declaration: &syn::Local) {
        let inputs = self.direct(declaration.init.iter().map(|init| &*init.expr));
        self.define(locals(&declaration.pat), &inputs);
        if let (Pat::Ident(name), Some(Expr::Closure(closure))) =
            (&declaration.pat, declaration.init.as_ref().map(|it| &*it.expr))
        {
            self.closures.insert(local(&name.ident), closure.clone());
        }
        visit::visit_local(self, declaration);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        if let Some(id) = place::use_of(expr) {
            let index = |link: Link| if let Link::Index(index) = link { Some((*index.index).clone()) } else { None };
            let links = place::links(expr).1.into_iter().skip(self.body.uses[id].steps);
            self.indices.entry(id).or_insert_with(|| links.map_while(index).collect());
        }
        match expr {
            _ if let Some(name) = assigned(self.body, expr) => self.define([name].into_iter(), &self.direct([expr])),
            _ if let Some((items, pattern, _)) = as_loop(expr) => self.define(locals(pattern), &self.direct([items])),
            Expr::Call(call) if let Some(closure) = self.closure(&call.func).cloned() => {
                self.define(closure.inputs.iter().flat_map(locals), &self.direct(&call.args))
            }
            Expr::Let(binding) => self.define(locals(&binding.pat), &self.direct([&*binding.expr])),
            Expr::Match(choice) => {
                self.define(choice.arms.iter().flat_map(|arm| locals(&arm.pat)), &self.direct([&*choice.expr]))
            }
            Expr::ForLoop(found) => {
                let known = place::marked(&found.attrs).map(|id| &self.body.loops[id]);
                let mut inputs = self.direct_header(found);
                if let Some(mut source) = known.and_then(|it| it.source.clone()) {
                    let counter = source.counter(&found.pat).map(|(name, ..)| local(&name));
                    source.expressions(&mut |expr, _| self.visit_expr(expr));
                    self.define(counter.clone().into_iter(), &inputs);
                    if known.is_some_and(|it| it.on_host) {
                        let is_written =
                            |found: &Use| self.written.contains(&found.variable) && found.mode != Mode::Length;
                        inputs.is_blind |= !source.is_repeatable() || self.body.host_uses.iter().any(is_written);
                        inputs.has_items = true;
                    }
                    self.define(locals(&found.pat).filter(|name| Some(name) != counter.as_ref()), &inputs);
                } else {
                    self.define(locals(&found.pat), &inputs);
                }
            }
            Expr::Macro(call) if let Some(number) = place::marked(&call.attrs) => {
                self.extracted.macros[number].arguments.iter().flatten().for_each(|argument| self.visit_expr(argument));
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}

/// Collects what an expression names.
struct Reader<'f, 'a>(&'f Flow<'a>, Inputs);

impl Visit<'_> for Reader<'_, '_> {
    fn visit_expr(&mut self, expr: &Expr) {
        let (flow, body) = (self.0, self.0.body);
        match expr {
            Expr::Path(path) if let Some(id) = place::marked(&path.attrs) => {
                let (found, variable) = (&body.uses[id], &body.variables[body.uses[id].variable]);
                let is_changed =
                    flow.written.contains(&found.variable) && found.mode != Mode::Length && !body.is_beside(found);
                let is_lent = body.host_uses.iter().any(|it| it.variable == found.variable && it.mode.writes());
                self.1.is_blind |= body.loops.iter().any(|it| it.rebinds(found.variable));
                if matches!(variable.role, Role::Local) {
                    self.1.locals.insert(local(variable.root()));
                } else {
                    self.1.is_blind |= is_changed || is_lent || matches!(variable.role, Role::Total(..));
                    self.1.uses.insert(id);
                }
            }
            // Its own variables come with it.
            Expr::Closure(_) | Expr::Block(_) | Expr::If(_) | Expr::Match(_) => {
                let mut inner = Reader(flow, Inputs::default());
                visit::visit_expr(&mut inner, expr);
                let own = scope::declared_in(&syn::parse_quote!({ #expr }));
                inner.1.locals.retain(|name| own.iter().all(|it| local(it) != *name));
                self.1.add(&inner.1);
            }
            Expr::Macro(call) => {
                let names: Vec<String> = scope::identifiers(&call.mac.tokens).iter().map(Ident::to_string).collect();
                self.1.locals.extend(flow.definitions.keys().filter(|(name, _)| names.contains(name)).cloned());
                self.1.has_macro = true;
                let taken = place::marked(&call.attrs).map(|number| &flow.extracted.macros[number]);
                let outer = taken.into_iter().flat_map(|it| it.arguments.iter().flatten().chain(&it.by_name));
                let mut inner = Reader(flow, Inputs::default());
                outer.for_each(|argument| inner.visit_expr(argument));
                self.1.add(&Inputs { locals: BTreeSet::new(), ..inner.1 });
            }
            Expr::ForLoop(found) => {
                self.1.add(&flow.direct_header(found));
                self.visit_block(&found.body);
            }
            // An atomic construct has left this mark.
            Expr::Tuple(tuple) if place::marked(&tuple.attrs).is_some() => self.1.is_blind = true,
            _ => {
                self.1.is_blind |= matches!(expr, Expr::Break(_) | Expr::Continue(_)) || has_effect(expr);
                visit::visit_expr(self, expr);
            }
        }
    }

    fn visit_stmt(&mut self, statement: &Stmt) {
        if !matches!(statement, Stmt::Item(_)) {
            visit::visit_stmt(self, statement);
        }
    }
}
