//! Walks a body once, records what it does in a [`Body`], and marks the nodes that the generator will change.

mod caches;
mod elements;
pub mod extents;
mod forced;
mod guards;
mod integers;
mod loops;
mod macro_uses;
mod macros;
mod statements;
pub mod step;
mod uses;
mod vectors;

use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Stmt};

use crate::ir::Context;
use crate::ir::body::{Body, Guard, LoopId, Mode, Role, VariableId};
use crate::lower::step::Step;
use crate::resolve::place;
use crate::resolve::scope::{Origin, Scope};
use crate::syntax::atomic::Atomic;
use crate::syntax::{self, DeviceType, Directive, Errors, Name, Var};

pub use loops::only_loop;
pub use macros::{MacroCall, is_formatting};
pub use uses::shared_array;

/// The nodes that were taken out of the tree, by the number of the mark left in their place.
#[derive(Default)]
pub struct Extracted {
    pub atomics: Vec<(Directive, Atomic)>,
    /// The imports that each atomic statement used, such as the `mem` of `mem::replace`. Its expansion would not.
    pub imports: Vec<Vec<syn::Ident>>,
    /// The operator of each atomic update as it is written: `+` and `+=` need different traits.
    pub operators: Vec<Option<syn::BinOp>>,
    pub macros: Vec<MacroCall>,
}

struct Collector<'a> {
    body: Body,
    extracted: Extracted,
    context: &'a Context,
    device: DeviceType,
    errors: &'a mut Errors,
    scope: Scope,
    /// The enclosing loops, outermost first.
    loops: Vec<LoopId>,
    /// What a jump can name: loops and labelled blocks, back to the innermost closure.
    targets: Vec<guards::Target>,
    closures: usize,
    guard: Guard,
    /// What the jumps seen so far add to the guard of the rest of the loop.
    after_jump: Guard,
    /// The variables that clauses in force name. A use of a field of one is a use of the variable.
    named: Vec<VariableId>,
    /// The body has a `use`, so a constant's name may mean something else outside it.
    imports: bool,
    /// The directive of a combined construct, until its loop is reached.
    combined: Option<Directive>,
    /// Every name that the body declares.
    declared: Vec<syn::Ident>,
    /// The names that it uses only as `*name`.
    pointers: Vec<syn::Ident>,
    /// The locals that the body's own macros name, for as long as those are in scope.
    in_macros: Vec<(syn::Ident, usize)>,
    /// Those of [`Body::definitions`] that are in scope.
    definitions: Vec<usize>,
    /// The modules, types and traits that the enclosing blocks of the body declare.
    types: Vec<syn::Ident>,
    /// The last of those blocks that may declare items, as a number. A constant may mean something else in another.
    item_block: usize,
    /// How many such blocks there have been.
    item_blocks: usize,
    /// See [`Loop::follows_macro`](crate::ir::body::Loop::follows_macro).
    follows_macro: bool,
}

/// `scope` holds the variables outside a construct, or the parameters of a routine.
pub fn collect(
    directive: Directive,
    block: &mut Block,
    (context, scope, device): (&Context, Scope, DeviceType),
    errors: &mut Errors,
) -> (Body, Extracted) {
    let mut collector = Collector {
        combined: directive.on_loop.then(|| directive.clone()),
        body: Body {
            directive: directive.clone(),
            loops: Vec::new(),
            variables: Vec::new(),
            uses: Vec::new(),
            host_uses: Vec::new(),
            receivers: Vec::new(),
            indexed: Vec::new(),
            peers: Vec::new(),
            detached: Vec::new(),
            jumps: Vec::new(),
            stores: Vec::new(),
            element_results: Vec::new(),
            lets: Vec::new(),
            has_unknown_macro: false,
            has_opaque_macro: false,
            hidden_jumps: Vec::new(),
            unsure_names: Vec::new(),
            configured: Vec::new(),
            definitions: Vec::new(),
            caches: Vec::new(),
            is_incomplete: false,
            has_calls: false,
            shares: false,
            weight: 0,
        },
        extracted: Extracted::default(),
        context,
        device,
        errors,
        scope,
        loops: Vec::new(),
        targets: Vec::new(),
        closures: 0,
        guard: Guard::default(),
        after_jump: Guard::default(),
        named: Vec::new(),
        in_macros: Vec::new(),
        definitions: Vec::new(),
        types: Vec::new(),
        item_block: 0,
        item_blocks: 0,
        follows_macro: false,
        declared: crate::resolve::scope::declared_in(block),
        pointers: crate::resolve::scope::pointers_in(block),
        imports: crate::resolve::scope::identifiers(block).iter().any(|ident| ident == "use"),
    };
    // On a combined construct `private` belongs to the loop (2.11).
    let private = directive.vars(Name::Private).filter(|_| !directive.on_loop);
    for var in private.chain(directive.vars(Name::Firstprivate)) {
        collector.name_with_role(var, Role::GangPrivate(var.clone()));
    }
    for (op, var) in directive.reductions() {
        collector.name_with_role(var, Role::Total(op, var.clone()));
    }
    collector.check_spellings(block);
    collector.visit_block_mut(block);
    (collector.body, collector.extracted)
}

impl Collector<'_> {
    fn name_with_role(&mut self, var: &Var, role: Role) {
        if let Some(id) = self.name(var) {
            self.body.variables[id].role = role;
        }
    }

    /// Makes the variable of a clause the one that uses of its fields count for.
    fn name(&mut self, var: &Var) -> Option<VariableId> {
        let binding = place::root(&var.path).and_then(|root| self.scope.variable(root));
        let Some(binding) = binding else {
            self.errors.error(var, self.not_a_variable(var));
            self.body.is_incomplete |= !self.declared.contains(var.root());
            return None;
        };
        if self.context.shared_parameters.contains(&binding.id) {
            let message = format!(
                "`{var}` is shared with the caller, so a routine's loop cannot make it private or reduce it (2.9.11)\n\
                 help: use a local variable, and store that afterwards with `#[acc::atomic]`"
            );
            self.errors.error(var, message);
            return None;
        }
        // As in a data clause, a reference stands for what it points to.
        let path = match &var.path {
            Expr::Path(name) if binding.lends && self.pointers.contains(var.root()) => {
                syn::parse_quote_spanned!(var.span()=> *#name)
            }
            path => path.clone(),
        };
        let id = self.variable(binding, &path, place::steps(&path));
        self.named.push(id);
        Some(id)
    }

    fn not_a_variable(&self, var: &Var) -> String {
        let name = var.path_text();
        if self.declared.contains(var.root()) {
            return format!(
                "`{name}` is declared inside this construct, so it is private already (2.6.1)\n\
                 help: remove it from the clause, or for a reduction declare it before the directive"
            );
        }
        let known: Vec<String> = self.scope.variables().map(ToString::to_string).collect();
        let help = match syntax::nearest(&name, known.iter().map(String::as_str)).filter(|_| name.len() > 2) {
            Some(nearest) => format!("did you mean `{nearest}`?"),
            None => "declare it with `let mut` before the directive".into(),
        };
        format!("`{name}` is not a local variable, so it cannot be private or reduced (2.5.13)\nhelp: {help}")
    }

    /// The analysis tells variables and fields apart by their spelling, and to rustc `r#x` is `x`.
    fn check_spellings(&mut self, block: &Block) {
        let clauses = self.body.directive.clauses.iter().flat_map(crate::resolve::scope::identifiers);
        let mut names = crate::resolve::scope::identifiers(block);
        names.extend(clauses.chain(self.scope.variables().cloned()));
        let twice = names.iter().find_map(|raw| {
            let plain: syn::Ident = syn::parse_str(raw.to_string().strip_prefix("r#")?).ok()?;
            names.contains(&plain).then_some((raw, plain))
        });
        if let Some((raw, plain)) = twice {
            let message = format!(
                "`{raw}` and `{plain}` are the same name, so their uses could not be checked for races\n\
                 help: spell it one way"
            );
            self.errors.error(raw, message);
        }
    }

    fn origin(&self) -> Origin {
        Origin::Inside(self.loops.len())
    }

    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let mark = self.scope.mark();
        visit(self);
        self.scope.restore(mark);
    }

    fn note_call(&mut self) {
        self.body.has_calls = true;
        self.loops.iter().for_each(|&id| self.body.loops[id].has_calls = true);
    }
}

impl VisitMut for Collector<'_> {
    fn visit_block_mut(&mut self, block: &mut Block) {
        self.scoped(|this| this.statements(&mut block.stmts));
    }

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        self.statement(statement);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.body.weight += 1;
        let on_loop = matches!(expr, Expr::ForLoop(_));
        let directive = self.take_directive(place::attributes(expr), on_loop);
        if self.directed(expr, directive) {
            return;
        }
        let update = Step::of(expr).map(|step| Mode::Update(step.op));
        match expr {
            Expr::Path(_) | Expr::Field(_) | Expr::Index(_) => self.place(expr, Mode::Read),
            Expr::Unary(unary) if matches!(unary.op, syn::UnOp::Deref(_)) => self.place(expr, Mode::Read),
            Expr::Assign(assign) => self.assignment(assign, update.unwrap_or(Mode::Assign)),
            Expr::Binary(binary) => match update {
                Some(mode) => {
                    self.visit_expr_mut(&mut binary.right);
                    self.place(&mut binary.left, mode);
                }
                None if matches!(binary.op, syn::BinOp::And(_) | syn::BinOp::Or(_)) => self.lazy(binary),
                None => visit_mut::visit_expr_binary_mut(self, binary),
            },
            Expr::Reference(syn::ExprReference { mutability: Some(_), expr, .. })
            | Expr::RawAddr(syn::ExprRawAddr { mutability: syn::PointerMutability::Mut(_), expr, .. }) => {
                self.place(expr, Mode::BorrowMut)
            }
            Expr::MethodCall(call) if let Some(accesses) = self.swap(call) => {
                *expr = accesses;
                self.visit_expr_mut(expr);
            }
            Expr::MethodCall(call) => self.method_call(call),
            Expr::Call(call) => self.call(call),
            Expr::Macro(_) => self.macro_call(expr, false),
            Expr::ForLoop(found) => {
                let directive = self.combined.take();
                self.for_loop(found, directive)
            }
            Expr::While(_) | Expr::Loop(_) => self.other_loop(expr),
            Expr::If(branch) => self.branch(branch),
            Expr::Match(choice) => self.choice(choice),
            Expr::Let(binding) => self.let_expression(binding),
            Expr::Closure(closure) => self.closure(closure),
            // Like a closure, it runs only where it is polled.
            Expr::Async(future) => {
                self.closures += 1;
                self.visit_block_mut(&mut future.block);
                self.closures -= 1;
            }
            Expr::Block(block) if block.label.is_some() => self.labelled_block(block),
            Expr::Break(_) | Expr::Continue(_) | Expr::Return(_) | Expr::Try(_) => self.jump(expr),
            Expr::Const(_) => {}
            Expr::Await(waiting) => {
                let message =
                    "`.await` would leave the compute region (2.5.4)\nhelp: await the value before the construct";
                self.errors.error(waiting.await_token.span, message);
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
    fn visit_type_mut(&mut self, _: &mut syn::Type) {}
    fn visit_pat_mut(&mut self, _: &mut syn::Pat) {}
    fn visit_attribute_mut(&mut self, _: &mut syn::Attribute) {}
    fn visit_generic_argument_mut(&mut self, _: &mut syn::GenericArgument) {}

    fn visit_expr_repeat_mut(&mut self, repeat: &mut syn::ExprRepeat) {
        self.visit_expr_mut(&mut repeat.expr);
    }
}
