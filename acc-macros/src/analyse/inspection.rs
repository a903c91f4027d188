//! Cuts a body down to what computes the indices of one array: the program that inspects it.
//!
//! A condition that the host cannot or need not evaluate is dropped, and both its branches run. The inspector then sees
//! more uses than the kernel makes, which is safe, but no longer shows that iterations meet.
#![expect(clippy::large_enum_variant, reason = "they hold syntax, as the body does")]

use proc_macro2::Ident;
use syn::visit::{self, Visit};
use syn::{BinOp, Block, Expr, Item, Pat, Stmt};

use super::flow::{Flow, Inputs, as_loop, assigned, local, locals};
use crate::ir::body::{LoopId, Mode, UseId};
use crate::resolve::place;

/// A piece of an inspector. Its expressions are the body's own, marks and all.
pub enum Piece {
    /// A declaration, an assignment or an item.
    Kept(Box<Stmt>),
    /// A declaration that does not run, but may settle the type of what is kept.
    Typed(Box<Stmt>),
    Jump(Expr),
    /// A use of the array.
    Probe(UseId, Expr),
    Block(Option<syn::Label>, Vec<Piece>),
    /// `match` with these arms, or `if` if they have no patterns.
    Branch(Expr, Vec<(Option<Arm>, Vec<Piece>)>),
    Loop {
        label: Option<syn::Label>,
        header: Header,
        body: Vec<Piece>,
    },
}

/// A pattern and its guard.
pub type Arm = (Pat, Option<Expr>);

pub enum Header {
    /// A `for` loop of the body, and the name of its counter.
    For {
        id: Option<LoopId>,
        pattern: Pat,
        items: Expr,
        counter: Option<Ident>,
        /// More than the counter is needed of its items.
        has_items: bool,
    },
    While(Option<Expr>),
    /// The indices are the same in all iterations of this loop.
    Once(Option<LoopId>),
}

pub struct Inspection {
    pub pieces: Vec<Piece>,
    pub inputs: Inputs,
    /// The loops on whose counters the indices depend.
    pub counted: Vec<LoopId>,
    pub is_from_data: bool,
    pub is_certain: bool,
}

/// With `needs_conditions`, those that read data are kept too: they may be what keeps different uses apart.
pub fn plan(block: &Block, flow: &Flow, uses: &[UseId], depth: usize, needs_conditions: bool) -> Option<Inspection> {
    let mut inputs = Inputs::default();
    uses.iter().for_each(|&id| inputs.add(&flow.index(id, depth)));
    // A piece has lost the attributes of what it stands for.
    inputs.is_blind |= crate::resolve::scope::identifiers(block).iter().any(|name| name == "cfg" || name == "cfg_attr");
    let is_from_data = inputs.reads_elements(flow.body);
    // Each condition and loop that is kept may need further declarations.
    loop {
        let known = inputs.locals.len();
        let reads_data = is_from_data || needs_conditions;
        let mut cutter = Cutter {
            flow,
            uses,
            inputs,
            counted: Vec::new(),
            reads_data,
            is_unseen: false,
            is_certain: true,
            dropped: 0,
            found: Vec::new(),
        };
        let pieces = cutter.statements(&block.stmts);
        let Cutter { is_certain, found, counted, .. } = cutter;
        inputs = cutter.inputs;
        if inputs.is_blind || uses.iter().any(|id| !found.contains(id)) {
            return None;
        } else if inputs.locals.len() == known {
            return Some(Inspection { pieces, inputs, counted, is_from_data, is_certain });
        }
    }
}

struct Cutter<'a> {
    flow: &'a Flow<'a>,
    uses: &'a [UseId],
    inputs: Inputs,
    counted: Vec<LoopId>,
    reads_data: bool,
    /// A dropped condition is around.
    is_unseen: bool,
    is_certain: bool,
    /// How many jumps have been dropped, and the uses that were found.
    dropped: usize,
    found: Vec<UseId>,
}

/// Whether some pieces do anything that is seen outside them.
fn acts(pieces: &[Piece]) -> bool {
    pieces.iter().any(|piece| match piece {
        Piece::Kept(kept) => matches!(**kept, Stmt::Expr(..)),
        other => !matches!(other, Piece::Typed(_)),
    })
}

/// The same, apart from jumps.
fn works(pieces: &[Piece]) -> bool {
    pieces.iter().any(|piece| match piece {
        Piece::Kept(kept) => matches!(**kept, Stmt::Expr(..)),
        Piece::Jump(jump) => !matches!(
            jump,
            Expr::Break(syn::ExprBreak { label: None, .. }) | Expr::Continue(syn::ExprContinue { label: None, .. })
        ),
        Piece::Probe(..) => true,
        Piece::Typed(_) => false,
        Piece::Block(_, body) | Piece::Loop { body, .. } => works(body),
        Piece::Branch(_, arms) => arms.iter().any(|(_, body)| works(body)),
    })
}

impl Cutter<'_> {
    fn needs(&self, pattern: &Pat) -> bool {
        locals(pattern).any(|name| self.inputs.locals.contains(&name))
    }

    /// Whether a declaration is made of locals that are kept and of nothing else that would have to be.
    fn settles_types(&self, declaration: &syn::Local) -> bool {
        let Some(syn::LocalInit { expr, diverge: None, .. }) = &declaration.init else { return false };
        let (inputs, is_plain) =
            (self.flow.direct([&**expr]), matches!(**expr, Expr::Path(_) | Expr::Call(_) | Expr::Binary(_)));
        let is_read = |&id: &UseId| self.flow.body.uses[id].mode == Mode::Read;
        is_plain
            && !inputs.is_blind
            && !inputs.has_macro
            && inputs.uses.iter().all(is_read)
            && !inputs.locals.is_empty()
            && inputs.locals.is_subset(&self.inputs.locals)
    }

    fn statements(&mut self, statements: &[Stmt]) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for statement in statements {
            match statement {
                Stmt::Local(declaration) => {
                    let is_needed = self.needs(&declaration.pat);
                    // A closure is cut where it is called.
                    if let Some(init) = declaration.init.as_ref().filter(|it| !matches!(*it.expr, Expr::Closure(_))) {
                        pieces.extend(self.expression(&init.expr).into_iter().filter(|_| !is_needed));
                        if let Some((_, otherwise)) = init.diverge.as_ref() {
                            let dropped = self.dropped;
                            self.unseen(|this| this.expression(otherwise));
                            self.inputs.is_blind |= is_needed && self.is_unseen && self.dropped != dropped;
                            self.inputs.is_blind |= is_needed && !self.flow.inputs([&**otherwise]).locals.is_empty();
                        }
                    }
                    pieces.extend(is_needed.then(|| Piece::Kept(statement.clone().into())));
                    pieces.extend(
                        (!is_needed && self.settles_types(declaration)).then(|| Piece::Typed(statement.clone().into())),
                    );
                }
                Stmt::Item(Item::Use(_) | Item::Const(_) | Item::Fn(_) | Item::Type(_)) => {
                    pieces.push(Piece::Kept(statement.clone().into()))
                }
                Stmt::Item(Item::Macro(definition)) if definition.ident.is_some() => {
                    pieces.push(Piece::Kept(statement.clone().into()));
                    let named = self.flow.body.definitions.iter().flat_map(|it| &it.locals);
                    self.inputs.is_blind |= self.inputs.has_macro && named.count() > 0;
                }
                Stmt::Item(_) | Stmt::Macro(_) => self.inputs.is_blind = true,
                Stmt::Expr(expr, _) => pieces.extend(self.expression(expr)),
            }
        }
        pieces
    }

    fn unseen(&mut self, cut: impl FnOnce(&mut Self) -> Vec<Piece>) -> Vec<Piece> {
        let (was, before) = (std::mem::replace(&mut self.is_unseen, true), (self.found.len(), self.dropped));
        let pieces = cut(self);
        self.is_certain &= before == (self.found.len(), self.dropped);
        self.is_unseen = was;
        pieces
    }

    fn block(&mut self, block: &Block) -> Vec<Piece> {
        let pieces = self.statements(&block.stmts);
        if acts(&pieces) { vec![Piece::Block(None, pieces)] } else { Vec::new() }
    }

    /// `choice` is evaluated, and then one of the `arms`.
    fn branch(&mut self, choice: &Expr, arms: &[(Option<&syn::Arm>, Expr)]) -> Vec<Piece> {
        let guards = arms.iter().filter_map(|(arm, _)| Some(&*arm.as_ref()?.guard.as_ref()?.1));
        let (inputs, body) = (self.flow.inputs(guards.clone().chain([choice])), self.flow.body);
        let is_cheap = !inputs.reads_elements(body) && inputs.uses.iter().all(|&id| body.uses[id].mode != Mode::Maybe);
        let declared = crate::resolve::scope::declared_in(&syn::parse_quote!({ if #choice {} }));
        let binds = declared.iter().any(|name| self.inputs.locals.contains(&local(name)))
            || arms.iter().flat_map(|(arm, _)| arm).any(|arm| self.needs(&arm.pat));
        let is_needed = binds || arms.iter().any(|(_, arm)| self.assigns(arm));
        if !is_needed && (inputs.is_blind || !(is_cheap || self.reads_data)) {
            // The first of two conditions may still be of use.
            if let (
                Expr::Binary(syn::ExprBinary { left, op: op @ (BinOp::And(_) | BinOp::Or(_)), right, .. }),
                [(None, then), (None, otherwise)],
            ) = (crate::syntax::peel(choice), arms)
            {
                let (second, is_and) = (either(right, then, otherwise), matches!(op, BinOp::And(_)));
                let [then, otherwise] = if is_and { [second, otherwise.clone()] } else { [then.clone(), second] };
                return self.branch(left, &[(None, then), (None, otherwise)]);
            }
            let mut pieces = self.expression(choice);
            let rest = guards.chain(arms.iter().map(|(_, arm)| arm));
            pieces.extend(self.unseen(|this| rest.flat_map(|arm| this.expression(arm)).collect()));
            return pieces;
        }
        let head = |arm: &syn::Arm| (arm.pat.clone(), arm.guard.as_ref().map(|(_, guard)| (**guard).clone()));
        let arms: Vec<_> = arms.iter().map(|(arm, value)| (arm.map(head), self.expression(value))).collect();
        if !arms.iter().any(|(_, pieces)| acts(pieces)) {
            return Vec::new();
        }
        self.inputs.add(&inputs);
        vec![Piece::Branch(choice.clone(), arms)]
    }

    /// Whether an expression assigns to a local that is needed.
    fn assigns(&self, expr: &Expr) -> bool {
        let is_needed = assigned(self.flow.body, expr).is_some_and(|name| self.inputs.locals.contains(&name));
        is_needed || children(expr).iter().any(|child| self.assigns(child))
    }

    /// `inputs` are those of the header. It is kept if it `matters` to the indices.
    fn repeat(
        &mut self,
        label: &Option<syn::Label>,
        header: Header,
        inputs: &Inputs,
        matters: bool,
        body: &Expr,
    ) -> Vec<Piece> {
        let (before, dropped, assigns) = (self.inputs.clone(), self.dropped, self.assigns(body));
        let pieces = self.expression(body);
        if !works(&pieces) {
            self.inputs = before;
            return Vec::new();
        }
        let is_kept = assigns || (matters && !matches!(header, Header::While(_)));
        self.inputs.is_blind |= assigns && self.dropped != dropped;
        is_kept.then(|| self.inputs.add(inputs));
        let id = if let Header::For { id, .. } = header { id } else { None };
        let has_bounds =
            id.and_then(|id| self.flow.body.loops[id].counter.as_ref()).is_some_and(|it| it.bounds.is_some());
        // A loop whose length is not known may not run at all.
        self.is_certain &= is_kept || (has_bounds && !inputs.reads_elements(self.flow.body));
        vec![Piece::Loop {
            label: label.clone(),
            header: if is_kept { header } else { Header::Once(id) },
            body: pieces,
        }]
    }

    fn expression(&mut self, expr: &Expr) -> Vec<Piece> {
        let (flow, nothing) = (self.flow, Expr::Verbatim(Default::default()));
        let block =
            |block: &Block| Expr::Block(syn::ExprBlock { attrs: Vec::new(), label: None, block: block.clone() });
        match expr {
            Expr::Call(call) if let Some(closure) = flow.closure(&call.func) => {
                let (mut pieces, found) =
                    (Vec::from_iter(call.args.iter().flat_map(|it| self.expression(it))), self.found.len());
                let (arguments, patterns) = (call.args.iter(), closure.inputs.iter().map(untyped));
                let body = self.expression(&closure.body);
                if self.found.len() > found {
                    self.inputs.add(&flow.inputs(&call.args));
                    self.inputs.is_blind |=
                        crate::resolve::scope::identifiers(&closure.body).iter().any(|it| it == "return");
                    let types = closure
                        .inputs
                        .iter()
                        .map(|it| if let Pat::Type(it) = it { (*it.ty).clone() } else { syn::parse_quote!(_) });
                    let bound: Stmt = syn::parse_quote!(let (#(#patterns,)*): (#(#types,)*) = (#(#arguments,)*););
                    pieces.push(Piece::Block(None, [Piece::Kept(bound.into())].into_iter().chain(body).collect()));
                }
                pieces
            }
            // What else is done with a closure cannot be followed.
            Expr::Path(_) if let Some(closure) = flow.closure(expr) => {
                let found = self.found.len();
                self.expression(&closure.body);
                self.inputs.is_blind |= self.found.len() > found;
                Vec::new()
            }
            _ if let Some(id) = place::use_of(expr) => {
                let mut pieces = Vec::new();
                place::visit_inside(&mut expr.clone(), &mut |index| pieces.extend(self.expression(index)));
                if self.uses.contains(&id) {
                    self.found.push(id);
                    pieces.push(Piece::Probe(id, expr.clone()));
                }
                pieces
            }
            _ if assigned(flow.body, expr).is_some_and(|name| self.inputs.locals.contains(&name)) => {
                self.inputs.is_blind |= self.is_unseen;
                vec![Piece::Kept(Stmt::Expr(expr.clone(), Some(Default::default())).into())]
            }
            _ if let Some((items, pattern, body)) = as_loop(expr) => {
                let header = Header::For {
                    id: None,
                    pattern: untyped(pattern),
                    items: items.clone(),
                    counter: None,
                    has_items: true,
                };
                let mut pieces = self.expression(items);
                pieces.extend(self.repeat(&None, header, &flow.inputs([items]), self.needs(pattern), body));
                pieces
            }
            Expr::ForLoop(found) => {
                let id = place::marked(&found.attrs);
                let source = id.and_then(|id| flow.body.loops[id].source.as_ref());
                let mut pieces = self.expression(&found.expr);
                source
                    .cloned()
                    .into_iter()
                    .for_each(|mut it| it.expressions(&mut |expr, _| pieces.extend(self.expression(expr))));
                let counter = source.and_then(|source| source.counter(&found.pat)).map(|(name, ..)| name);
                let inputs = flow.header(found);
                self.counted.extend(id.filter(|_| self.needs(&found.pat)));
                let matters = self.needs(&found.pat) || id.is_some_and(|id| flow.body.is_parallel(id));
                let has_items = locals(&found.pat)
                    .any(|it| self.inputs.locals.contains(&it) && Some(it) != counter.as_ref().map(local));
                let header =
                    Header::For { id, pattern: (*found.pat).clone(), items: (*found.expr).clone(), counter, has_items };
                pieces.extend(self.repeat(&found.label, header, &inputs, matters, &block(&found.body)));
                pieces
            }
            Expr::While(found) => {
                // Of `j < n && a[j] > 0`, the first part bounds the iterations.
                let (bound, rest) = match &*found.cond {
                    Expr::Binary(syn::ExprBinary { left, op: BinOp::And(_), right, .. })
                        if flow.inputs([&**right]).is_blind && !flow.inputs([&**left]).locals.is_empty() =>
                    {
                        (&**left, Some(&**right))
                    }
                    whole => (whole, None),
                };
                let (header, inputs) = (Header::While(Some(bound.clone())), flow.inputs([bound]));
                let mut pieces = self.expression(bound);
                let mut body = found.body.clone();
                rest.into_iter()
                    .for_each(|rest| body.stmts.insert(0, Stmt::Expr(rest.clone(), Some(Default::default()))));
                self.is_certain &= rest.is_none();
                let declared = crate::resolve::scope::declared_in(&syn::parse_quote!({ #found }));
                let is_own = |name: &Ident| !crate::resolve::scope::declared_in(&found.body).contains(name);
                self.inputs.is_blind |=
                    declared.iter().any(|name| is_own(name) && self.inputs.locals.contains(&local(name)));
                pieces.extend(self.repeat(&found.label, header, &inputs, false, &block(&body)));
                pieces
            }
            Expr::Loop(found) => {
                self.repeat(&found.label, Header::While(None), &Inputs::default(), false, &block(&found.body))
            }
            Expr::If(branch) => {
                let otherwise = branch.else_branch.as_ref().map_or(nothing, |(_, otherwise)| (**otherwise).clone());
                self.branch(&branch.cond, &[(None, block(&branch.then_branch)), (None, otherwise)])
            }
            Expr::Binary(both) if matches!(both.op, BinOp::And(_) | BinOp::Or(_)) => {
                let mut arms = [(None, (*both.right).clone()), (None, nothing)];
                arms.rotate_left(usize::from(matches!(both.op, BinOp::Or(_))));
                self.branch(&both.left, &arms)
            }
            Expr::Match(choice) => {
                let arms: Vec<_> = choice.arms.iter().map(|arm| (Some(arm), (*arm.body).clone())).collect();
                self.branch(&choice.expr, &arms)
            }
            Expr::Block(found) if found.label.is_some() => {
                vec![Piece::Block(found.label.clone(), self.statements(&found.block.stmts))]
            }
            Expr::Block(syn::ExprBlock { block, .. }) | Expr::Unsafe(syn::ExprUnsafe { block, .. }) => {
                self.block(block)
            }
            Expr::Break(_) | Expr::Continue(_) => {
                let mut pieces: Vec<Piece> = children(expr).iter().flat_map(|it| self.expression(it)).collect();
                let mut jump = expr.clone();
                if let Expr::Break(jump) = &mut jump {
                    jump.expr = None;
                }
                self.dropped += usize::from(self.is_unseen);
                pieces.extend((!self.is_unseen).then_some(Piece::Jump(jump)));
                pieces
            }
            Expr::Closure(closure) => self.unseen(|this| this.expression(&closure.body)),
            Expr::Macro(call) => {
                let taken =
                    place::marked(&call.attrs).and_then(|number| flow.extracted.macros[number].arguments.as_ref());
                self.unseen(|this| taken.into_iter().flatten().flat_map(|it| this.expression(it)).collect())
            }
            _ => children(expr).iter().flat_map(|child| self.expression(child)).collect(),
        }
    }
}

/// `if condition { then } else { otherwise }`.
fn either(condition: &Expr, then: &Expr, otherwise: &Expr) -> Expr {
    Expr::If(syn::ExprIf {
        attrs: Vec::new(),
        if_token: Default::default(),
        cond: condition.clone().into(),
        then_branch: Block { brace_token: Default::default(), stmts: vec![Stmt::Expr(then.clone(), None)] },
        else_branch: Some((Default::default(), otherwise.clone().into())),
    })
}

fn untyped(pattern: &Pat) -> Pat {
    if let Pat::Type(typed) = pattern { (*typed.pat).clone() } else { pattern.clone() }
}

/// The expressions that stand directly in another.
fn children(expr: &Expr) -> Vec<&Expr> {
    struct Children<'a>(Vec<&'a Expr>);
    impl<'a> Visit<'a> for Children<'a> {
        fn visit_expr(&mut self, expr: &'a Expr) {
            self.0.push(expr);
        }

        fn visit_attribute(&mut self, _: &syn::Attribute) {}
        fn visit_item(&mut self, _: &Item) {}
    }
    let mut children = Children(Vec::new());
    visit::visit_expr(&mut children, expr);
    children.0
}
