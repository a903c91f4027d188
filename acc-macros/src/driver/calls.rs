//! The rules on calls of routines (2.15.1), where one `offload` item shows both the routine and the call.
//!
//! The kernel pass checks the levels of all calls, but only in a build that generates code for the GPU.

use std::collections::HashMap;

use proc_macro2::Ident;
use syn::visit::{self, Visit};
use syn::{Attribute, Expr, Item};

use crate::analyse::{Rank, named, spelling};
use crate::ir::Context;
use crate::resolve::scope;
use crate::syntax::{Bind, DeviceType, Directive, Errors, Kind, Name};

pub fn check_calls(item: &Item, context: &Context, errors: &mut Errors) {
    let mut names = Names { context, meanings: HashMap::new() };
    names.visit_item(item);
    if names.meanings.values().flatten().any(Option::is_some) {
        Calls { names: &names, errors, around: Vec::new(), function: String::new() }.visit_item(item);
    }
}

/// The directives among `attributes`, as the GPU sees them. Their errors are reported when they are expanded.
fn directives(attributes: &[Attribute], on_loop: bool, context: &Context) -> Vec<Directive> {
    let parsed = context.take_directives(&mut attributes.to_vec(), on_loop, &mut Errors::default());
    parsed.iter().map(|directive| directive.for_device(DeviceType::Nvidia)).collect()
}

/// What the item declares under each name. Name resolution is rustc's, so only a name with one meaning is judged.
struct Names<'a> {
    context: &'a Context,
    /// By name and whether it is a method: the `routine` directive of each declaration.
    meanings: HashMap<(Ident, bool), Vec<Option<Directive>>>,
}

impl Names<'_> {
    fn declare(&mut self, name: &Ident, is_method: bool, attributes: &[Attribute]) {
        let routine = directives(attributes, false, self.context).into_iter().find(|it| it.kind == Kind::Routine);
        self.meanings.entry((name.clone(), is_method)).or_default().push(routine);
    }

    fn routine(&self, name: &Ident, is_method: bool) -> Option<&Directive> {
        match &self.meanings.get(&(name.clone(), is_method))?[..] {
            [Some(routine)] if !routine.is_broken => Some(routine),
            _ => None,
        }
    }
}

impl Visit<'_> for Names<'_> {
    fn visit_item_fn(&mut self, function: &syn::ItemFn) {
        self.declare(&function.sig.ident, false, &function.attrs);
        visit::visit_item_fn(self, function);
    }

    fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
        self.declare(&method.sig.ident, true, &method.attrs);
        visit::visit_impl_item_fn(self, method);
    }

    fn visit_pat_ident(&mut self, variable: &syn::PatIdent) {
        self.declare(&variable.ident, false, &[]);
    }

    fn visit_item_use(&mut self, import: &syn::ItemUse) {
        scope::identifiers(import).iter().for_each(|name| self.declare(name, false, &[]));
    }
}

struct Calls<'a> {
    names: &'a Names<'a>,
    errors: &'a mut Errors,
    /// The function's `routine` directive and the constructs around the call, outermost first.
    around: Vec<Directive>,
    function: String,
}

impl Calls<'_> {
    fn function(&mut self, name: &Ident, attributes: &[Attribute], block: &syn::Block) {
        let own = directives(attributes, false, self.names.context);
        own.iter().for_each(|routine| self.check_bind(routine));
        let outer = (std::mem::replace(&mut self.around, own), std::mem::replace(&mut self.function, name.to_string()));
        self.visit_block(block);
        (self.around, self.function) = outer;
    }

    fn check_bind(&mut self, routine: &Directive) {
        if let Some(Bind::Path(target)) = routine.bind()
            && let Some(name) = target.path.get_ident()
            && self.names.routine(name, false).is_some_and(|target| target.has(Name::Bind))
        {
            let message = format!(
                "`{name}` has a `bind` clause itself, so no routine may bind to it (2.15.1)\n\
                 help: name the function that `{name}` binds to"
            );
            self.errors.error(target, message);
        }
    }

    fn call(&mut self, name: &Ident, is_method: bool) {
        let Some(routine) = self.names.routine(name, is_method) else { return };
        let on_device = |outer: &Directive| outer.kind.is_compute() || outer.has(Name::Nohost) || outer.is_broken;
        if routine.has(Name::Nohost) && !self.around.iter().any(on_device) {
            let message = format!(
                "`{name}` is `nohost`, and the host could reach this call (2.15.1)\n\
                 help: call it in a compute construct, or make `{}` a `nohost` routine too",
                self.function
            );
            self.errors.error(name, message);
        }
        let level = level_of(routine);
        let misplaced =
            self.around.iter().rev().filter(|outer| !outer.is_broken).find_map(|outer| self.misplaced(outer, level));
        if let Some((place, remedy)) = misplaced {
            let message = format!(
                "the `{}` routine `{name}` is called {place} (2.15.1)\nhelp: {remedy}, or give `{name}` a lower level",
                spelling(level)
            );
            self.errors.error(name, message);
        }
    }

    /// Why a routine of this level cannot be called under `outer`, and the remedy.
    fn misplaced(&self, outer: &Directive, level: Rank) -> Option<(String, String)> {
        if outer.kind == Kind::Routine {
            let (caller, own) = (&self.function, level_of(outer));
            let place = format!("from the `{}` routine `{caller}`", spelling(own));
            return (own < level).then(|| (place, format!("declare `{caller}` with `routine({})`", spelling(level))));
        }
        let taken = spelling(named(outer).first().map(|(rank, _)| *rank).filter(|&rank| rank <= level)?);
        Some((format!("in a `{taken}` loop"), format!("remove `{taken}` from the loop")))
    }
}

fn level_of(routine: &Directive) -> Rank {
    named(routine).last().map_or(0, |(rank, _)| *rank)
}

impl Visit<'_> for Calls<'_> {
    fn visit_item_fn(&mut self, function: &syn::ItemFn) {
        self.function(&function.sig.ident, &function.attrs, &function.block);
    }

    fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
        self.function(&method.sig.ident, &method.attrs, &method.block);
    }

    fn visit_expr(&mut self, expr: &Expr) {
        let depth = self.around.len();
        match expr {
            Expr::ForLoop(found) => {
                self.visit_expr(&found.expr);
                self.around.extend(directives(&found.attrs, true, self.names.context));
                self.visit_block(&found.body);
                return self.around.truncate(depth);
            }
            Expr::Block(syn::ExprBlock { attrs, .. })
            | Expr::Unsafe(syn::ExprUnsafe { attrs, .. })
            | Expr::While(syn::ExprWhile { attrs, .. })
            | Expr::Loop(syn::ExprLoop { attrs, .. })
            | Expr::If(syn::ExprIf { attrs, .. })
            | Expr::Match(syn::ExprMatch { attrs, .. }) => {
                self.around.extend(directives(attrs, false, self.names.context))
            }
            // A closure may be called anywhere, and any other expression with a directive is left to the kernel pass.
            Expr::Closure(_) => return,
            _ if crate::resolve::place::attributes(&mut expr.clone())
                .is_some_and(|attributes| !attributes.is_empty()) =>
            {
                return;
            }
            Expr::Call(call) if let Expr::Path(function) = &*call.func => {
                match function.path.segments.iter().map(|segment| &segment.ident).collect::<Vec<_>>()[..] {
                    [name] if function.qself.is_none() => self.call(name, false),
                    [owner, name] if owner == "Self" => self.call(name, true),
                    _ => {}
                }
            }
            Expr::MethodCall(call) if matches!(&*call.receiver, Expr::Path(it) if it.path.is_ident("self")) => {
                self.call(&call.method, true);
            }
            _ => {}
        }
        visit::visit_expr(self, expr);
        self.around.truncate(depth);
    }
}
