//! Statements, and the directives that may stand on them inside a construct.

use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;
use syn::{Attribute, Expr, Pat, Stmt, parse_quote};

use super::{Collector, is_formatting};
use crate::ir::body::{Guard, Mode};
use crate::ir::header;
use crate::resolve::place;
use crate::resolve::scope;
use crate::syntax::atomic::{Action, Atomic, Side, Target};
use crate::syntax::{Directive, Kind, peel, text};

impl Collector<'_> {
    pub(super) fn statements(&mut self, statements: &mut [Stmt]) {
        let (types, item_block) = (self.types.len(), self.item_block);
        if statements.iter().any(may_declare_items) {
            self.item_blocks += 1;
            self.item_block = self.item_blocks;
        }
        for statement in &*statements {
            if let Stmt::Item(item) = statement {
                self.declare_item(item);
            }
        }
        let (first, in_macros, definitions) = (self.body.caches.len(), self.in_macros.len(), self.definitions.len());
        statements.iter_mut().for_each(|statement| self.statement(statement));
        self.close_caches(first);
        self.in_macros.truncate(in_macros);
        self.definitions.truncate(definitions);
        self.types.truncate(types);
        self.item_block = item_block;
    }

    pub(super) fn statement(&mut self, statement: &mut Stmt) {
        match statement {
            Stmt::Local(local) => match self.take_directive(Some(&mut local.attrs), false) {
                Some(directive) if directive.kind == Kind::Atomic => self.atomic(directive, statement),
                other => {
                    other.inspect(|directive| self.misplaced(directive));
                    self.declaration(local);
                }
            },
            Stmt::Macro(call) => {
                self.take_directive(Some(&mut call.attrs), false).inspect(|directive| self.misplaced(directive));
                let mut expr = Expr::Macro(syn::ExprMacro { attrs: call.attrs.clone(), mac: call.mac.clone() });
                self.macro_call(&mut expr, true);
                *statement = Stmt::Expr(expr, call.semi_token);
            }
            Stmt::Expr(expr, semicolon) => {
                let is_dropped = semicolon.is_some();
                let on_loop = matches!(expr, Expr::ForLoop(_));
                match self.take_directive(place::attributes(expr), on_loop) {
                    Some(directive) if directive.kind == Kind::Atomic => self.atomic(directive, statement),
                    directive => {
                        if !self.directed(expr, directive) {
                            self.visit_expr_mut(expr);
                        }
                        if is_dropped {
                            self.drop_result(expr);
                        }
                    }
                }
            }
            Stmt::Item(syn::Item::Macro(item)) => {
                self.macro_definition(&item.mac);
                if let Some(number) = self.may_define_macro(&item.mac.tokens) {
                    place::mark(&mut item.attrs, number);
                }
            }
            Stmt::Item(_) => {}
        }
    }

    /// Notes that a method is called for what it does, and so probably changes its receiver.
    pub(super) fn drop_result(&mut self, expr: &Expr) {
        if let Expr::MethodCall(call) = expr
            && let Some(id) = place::use_of(&call.receiver)
        {
            self.body.uses[id].is_statement = true;
        }
    }

    fn declaration(&mut self, local: &mut syn::Local) {
        let value = local.init.as_ref().map(|init| (*init.expr).clone());
        let (pattern, declared_type) = match &local.pat {
            Pat::Type(typed) => (&*typed.pat, Some(text(&typed.ty))),
            plain => (plain, None),
        };
        let name = header::fixed_name(pattern);
        let integer = value.as_ref().filter(|_| local.attrs.is_empty()).and_then(|value| self.integer(value));
        let integer = match declared_type {
            Some(declared) => integer.and_then(|integer| integer.cast(&declared)),
            None => integer,
        };
        let first = self.body.uses.len();
        if let Some(init) = &mut local.init {
            self.scrutinee(&mut init.expr, [&local.pat]);
            if let Some((_, otherwise)) = &mut init.diverge {
                self.guarded(Guard { on_counter: true, ..Guard::ARBITRARY }, |this| this.visit_expr_mut(otherwise));
            }
        }
        if name.is_some() {
            self.body.lets.push((self.scope.declared() + 1, first..self.body.uses.len()));
        }
        match (name, integer) {
            (Some(name), Some(integer)) => self.scope.declare(&name, false, self.origin(), Some(integer)),
            // Under `#[cfg]` the name may still mean an earlier variable.
            _ if !local.attrs.is_empty() => {
                self.check_pattern(&local.pat, true);
                let conditions: Vec<_> = local.attrs.iter().filter(|it| it.path().is_ident("cfg")).cloned().collect();
                for name in scope::names(&local.pat) {
                    let is_new = self.scope.find(&name.ident).is_none();
                    self.scope.declare(&name.ident, name.mutability.is_some(), self.origin(), None);
                    if is_new && !conditions.is_empty() {
                        self.body.configured.push((self.scope.declared(), conditions.clone()));
                    }
                }
            }
            _ => self.declare(&local.pat, value.as_ref()),
        }
    }

    pub(super) fn take_directive(
        &mut self,
        attributes: Option<&mut Vec<Attribute>>,
        on_loop: bool,
    ) -> Option<Directive> {
        let mut directives = self.context.take_directives(attributes?, on_loop, self.errors).into_iter();
        let first = directives.next()?;
        for extra in directives {
            let message = "a statement in a compute construct takes one directive (2.9)\nhelp: join their clauses";
            self.errors.error(extra.span, message);
        }
        Some(first.for_device(self.device))
    }

    /// Visits `expr` if it has a directive that belongs there.
    pub(super) fn directed(&mut self, expr: &mut Expr, directive: Option<Directive>) -> bool {
        let Some(mut directive) = directive else { return false };
        match (directive.kind, &mut *expr) {
            (Kind::Loop, Expr::ForLoop(found)) if self.combined.is_none() => {
                let construct = (!self.body.is_routine()).then_some(&self.body.directive);
                directive.check_inside(construct, self.errors);
                if let Some(block) = self.directed_loop(found, directive) {
                    *expr = block;
                }
            }
            (Kind::Atomic, _) => {
                let mut statement = Stmt::Expr(expr.clone(), None);
                self.atomic(directive, &mut statement);
                *expr = parse_quote!({ #statement });
            }
            _ => {
                self.misplaced(&directive);
                return false;
            }
        }
        true
    }

    pub(super) fn misplaced(&mut self, directive: &Directive) {
        let name = directive.kind.name();
        let outer = if self.body.is_routine() { "a routine" } else { "a compute construct" };
        let message = match directive.kind {
            Kind::Loop if directive.on_loop => {
                "this loop already has the directive of its combined construct (2.11)\nhelp: join their clauses".into()
            }
            Kind::Loop => "`for_loop` must stand on a `for` loop, whose iterations can be counted before it starts \
                           (2.9)\nhelp: write `for i in start..end`"
                .into(),
            Kind::Atomic => {
                "`atomic` cannot see into a macro (2.12)\nhelp: write the update itself, as in `x += 1;`".into()
            }
            Kind::Cache => {
                "`cache` is a statement of its own, not an attribute (2.10)\nhelp: write `acc::cache!(..);`".into()
            }
            kind if kind.is_compute() => format!(
                "a `{name}` construct cannot be nested in {outer}\n\
                 help: for a loop inside, write `#[acc::for_loop]`"
            ),
            kind => format!(
                "`{name}` cannot be used inside {outer} ({})\nhelp: move it to the code that runs on the host",
                kind.section()
            ),
        };
        self.errors.error(directive.span, message);
    }

    /// Replaces the statement with a mark, and records its parts.
    fn atomic(&mut self, mut directive: Directive, statement: &mut Stmt) {
        let Some(mut atomic) = Atomic::parse(&directive, statement, self.errors) else {
            // Its writes would be reported once more as races.
            return;
        };
        let operator = operator(&atomic, statement);
        for clause in &mut directive.clauses {
            if let crate::syntax::Value::Expr(condition) = &mut clause.value {
                self.visit_expr_mut(condition);
            }
        }
        match &mut atomic.action {
            Action::Read => {}
            Action::Write(value) | Action::Update { operand: value, .. } => self.visit_expr_mut(value),
        }
        self.place(&mut atomic.location, Mode::Atomic { writes: !matches!(atomic.action, Action::Read) });
        match atomic.capture.as_mut().map(|capture| &mut capture.target) {
            Some(Target::Assign(target)) => self.place(target, Mode::Assign),
            Some(Target::Let(pattern)) => self.declare(pattern, None),
            None => {}
        }
        let mut placeholder: syn::ExprTuple = parse_quote!(());
        place::mark(&mut placeholder.attrs, self.extracted.atomics.len());
        self.extracted.atomics.push((directive, atomic));
        self.extracted.operators.push(operator);
        let mut imports = Imports::default();
        imports.visit_stmt(statement);
        imports.0.retain(|name| self.scope.find(name).is_none());
        self.extracted.imports.push(imports.0);
        *statement = Stmt::Expr(Expr::Tuple(placeholder), Some(Default::default()));
    }
}

fn may_declare_items(statement: &Stmt) -> bool {
    matches!(statement, Stmt::Item(_)) || matches!(statement, Stmt::Macro(call) if !is_formatting(&call.mac))
}

/// The operator between the place and the operand of an update.
fn operator(atomic: &Atomic, statement: &Stmt) -> Option<syn::BinOp> {
    struct Search(String, String, Option<syn::BinOp>);
    impl Visit<'_> for Search {
        fn visit_expr_binary(&mut self, binary: &syn::ExprBinary) {
            if spelling(&binary.left) == self.0 && spelling(&binary.right) == self.1 {
                self.2.get_or_insert(binary.op);
            }
            visit::visit_expr_binary(self, binary);
        }
    }
    // syn hangs the statement's attributes on its first operand.
    fn spelling(operand: &Expr) -> String {
        let mut operand = peel(operand).clone();
        place::attributes(&mut operand).map(std::mem::take);
        text(&operand)
    }
    let Action::Update { operand, side, .. } = &atomic.action else { return None };
    let (left, right) = if *side == Side::Left { (&atomic.location, operand) } else { (operand, &atomic.location) };
    let mut search = Search(spelling(left), spelling(right), None);
    search.visit_stmt(statement);
    search.2
}

/// The first names of the paths of `mem::replace`, `cmp::min` and `cmp::max`.
#[derive(Default)]
struct Imports(Vec<syn::Ident>);

impl Visit<'_> for Imports {
    fn visit_expr_call(&mut self, call: &syn::ExprCall) {
        if let Expr::Path(function) = &*call.func
            && ["replace", "min", "max", "mem::replace", "cmp::min", "cmp::max"].contains(&text(function).as_str())
        {
            self.0.push(function.path.segments[0].ident.clone());
        }
        visit::visit_expr_call(self, call);
    }
}
