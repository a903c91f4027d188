//! Cuts the body of a vector loop at its inner loop, so that the host can take neighbouring iterations through that
//! loop together. `acc_kernels::schedule::across` says why.
//!
//! The three parts become closures, so the cut is made only where that cannot change what compiles.

use syn::visit::{self, Visit};
use syn::{Block, Expr, Pat, PatIdent, Stmt};

use super::{Emitter, code};
use crate::analyse::{Access, Polynomial};
use crate::ir::body::{LoopId, Role, Subscript, Use, VECTOR};
use crate::ir::header::Source;
use crate::resolve::place;
use crate::resolve::scope::{self, Origin};
use crate::resolve::sym::Sym;
use crate::syntax::Name;

/// Methods whose result borrows nothing.
const NUMERIC: [&str; 13] =
    ["abs", "clamp", "cos", "exp", "floor", "len", "ln", "max", "min", "powi", "recip", "sin", "sqrt"];
/// Functions that make a value from others.
const CONSTRUCTORS: [&str; 6] = ["default", "from", "new", "one", "splat", "zero"];

pub struct Cut {
    /// The inner loop and those nested in it, each the last statement of the one before.
    pub inner: Vec<LoopId>,
    /// Its place among the statements.
    pub position: usize,
    /// The variables that go from one part to the next.
    pub carried: Vec<PatIdent>,
    /// The items are integers, which each part can have anew.
    pub again: bool,
}

/// Whether a statement stands for a `cache` directive.
pub fn is_cache(statement: &Stmt) -> bool {
    matches!(statement, Stmt::Expr(Expr::Block(block), _) if block.block.stmts.is_empty())
}

/// Whether an expression, by its looks, has no effect and gives a value that borrows nothing.
fn is_plain(expr: &Expr) -> bool {
    struct Plain(bool);
    impl Visit<'_> for Plain {
        fn visit_expr(&mut self, expr: &Expr) {
            self.0 &= match expr {
                Expr::MethodCall(call) => NUMERIC.iter().any(|name| call.method == name),
                Expr::Call(call) => {
                    matches!(&*call.func, Expr::Path(path) if path.path.segments.last().is_some_and(|last| {
                        !scope::looks_like_variable(&last.ident) || CONSTRUCTORS.iter().any(|name| last.ident == name)
                    }))
                }
                Expr::Binary(binary) => !crate::syntax::text(&binary.op).ends_with('='),
                Expr::Array(_) | Expr::Cast(_) | Expr::Field(_) | Expr::Group(_) | Expr::Index(_) | Expr::Lit(_) => {
                    true
                }
                Expr::Paren(_)
                | Expr::Path(_)
                | Expr::Repeat(_)
                | Expr::Struct(_)
                | Expr::Tuple(_)
                | Expr::Unary(_) => true,
                _ => false,
            };
            visit::visit_expr(self, expr);
        }
    }
    let mut plain = Plain(true);
    plain.visit_expr(expr);
    plain.0
}

/// The variables that the statements declare, if they do nothing else.
fn declared(statements: &[Stmt]) -> Option<Vec<PatIdent>> {
    let mut names = Vec::new();
    for statement in statements.iter().filter(|statement| !is_cache(statement)) {
        let Stmt::Local(local) = statement else { return None };
        local.init.as_ref().filter(|init| init.diverge.is_none() && local.attrs.is_empty() && is_plain(&init.expr))?;
        if crate::syntax::text(&local.pat).contains('&') {
            return None;
        }
        names.extend(scope::names(&local.pat));
    }
    Some(names)
}

/// Whether a header gives every iteration the same items, given the names that differ between iterations.
fn is_uniform(header: &Expr, varying: &[PatIdent]) -> bool {
    let Ok(mut source) = Source::parse(header) else { return false };
    let mut plain = !source.parts().iter().any(|part| matches!(part, Source::Other(_)));
    source.expressions(&mut |expr, array| plain &= array != Some(true) && is_plain(expr));
    plain && !mentions(header, varying)
}

fn mentions(tokens: &impl quote::ToTokens, names: &[PatIdent]) -> bool {
    scope::identifiers(tokens).iter().any(|name| names.iter().any(|other| other.ident == *name))
}

/// The loop, and those that it holds if all iterations of the outer loop go through them alike.
fn chain(mut found: &syn::ExprForLoop, varying: &[PatIdent]) -> Option<Vec<LoopId>> {
    let mut loops = Vec::new();
    loop {
        loops.push(place::marked(&found.attrs).filter(|_| found.attrs.len() == 1 && is_uniform(&found.expr, varying))?);
        let [before @ .., Stmt::Expr(Expr::ForLoop(next), _)] = &found.body.stmts[..] else { return Some(loops) };
        let is_range = matches!(Source::parse(&next.expr), Ok(Source::Range { .. }));
        let names = [declared(before)?, scope::names(&found.pat)].concat();
        let is_fixed = |name: &PatIdent| name.mutability.is_none() && name.by_ref.is_none();
        if !is_range || mentions(&code!(#(#before)*), varying) || !names.iter().all(is_fixed) {
            return None;
        }
        found = next;
    }
}

impl Emitter<'_> {
    /// Where to cut `block`, the body of the nest with these patterns, if that pays.
    pub(super) fn cut(&self, nest: &[LoopId], patterns: &[Pat], block: &Block) -> Option<Cut> {
        let (body, head, lane) = (self.body, nest[0], *nest.last().filter(|_| !crate::side::is_kernel_pass())?);
        let position = block.stmts.iter().position(|it| !matches!(it, Stmt::Local(_)) && !is_cache(it))?;
        let Stmt::Expr(Expr::ForLoop(found), _) = &block.stmts[position] else { return None };
        let again = nest
            .iter()
            .all(|&id| matches!(body.loops[id].source, Some(Source::Range { .. })) && body.loops[id].counter.is_some());
        let (locals, items) = (declared(&block.stmts[..position])?, patterns.iter().flat_map(scope::names));
        let all: Vec<PatIdent> = items.chain(locals.iter().cloned()).collect();
        let is_unique = |name: &PatIdent| all.iter().filter(|other| other.ident == name.ident).count() == 1;
        let is_variable = |name: &PatIdent| name.by_ref.is_none() && name.subpat.is_none();
        // The headers are evaluated outside the iterations, where a reduction's name is not that of their copy.
        let reduced = body.loops[head].reductions.iter().map(|(_, variable, _)| body.variables[*variable].root());
        let reduced = reduced.flat_map(|name| scope::names(&syn::parse_quote!(#name)));
        let inner = chain(found, &all.iter().cloned().chain(reduced).collect::<Vec<_>>())?;
        let can_carry = all.iter().all(|name| is_unique(name) && is_variable(name));
        let is_long = inner.iter().any(|&id| !self.is_short(id));
        // An item is in scope in all of its block.
        let has_item = block.stmts.iter().any(|statement| matches!(statement, Stmt::Item(_)));
        if has_item || !(can_carry && is_long && self.may_interleave(head, &inner) && self.pays(lane, &inner, again)) {
            return None;
        }
        // A format string names variables too.
        let later = &block.stmts[position..];
        let later = code!(#(#later)*).to_string();
        let mut carried = if again { locals } else { all };
        carried.retain(|name| later.contains(name.ident.to_string().trim_start_matches("r#")));
        Some(Cut { inner, position, carried, again })
    }

    /// Whether the iterations of `head` share nothing that their order could show in, and `inner` is a plain loop.
    fn may_interleave(&self, head: LoopId, inner: &[LoopId]) -> bool {
        let (body, plan, found, last) = (self.body, self.plan, &self.body.loops[head], inner[inner.len() - 1]);
        let dealt = found.directive.as_ref().and_then(|directive| directive.gang()?.chunk.as_ref()).is_some();
        let nested = body
            .inside(head)
            .any(|id| body.loops[id].head != head && (body.is_parallel(id) || !body.loops[id].privates.is_empty()));
        let jumps = body
            .jumps
            .iter()
            .any(|jump| jump.leaves.contains(&last) || jump.continues.is_some_and(|id| body.loops[id].head == head));
        let conditional = plan.conditions.iter().any(|c| !c.at_launch && body.loops[c.of].head == head);
        let promised = self.uses_in(head).any(|(id, _)| self.access(id) == Some(Access::Exclusive));
        let hints = [Name::Unroll, Name::Fastmath, Name::Collapse, Name::Tile]
            .iter()
            .any(|&name| inner.iter().any(|&id| body.has_clause(id, name)));
        found.schedule.levels & VECTOR != 0
            && found.privates.is_empty()
            && body.is_innermost(last)
            && !(body.is_routine() || body.has_unknown_macro || body.hidden_jump(head).is_some() || found.ordered)
            && !(dealt || nested || jumps || conditional || promised || hints)
    }

    /// Whether the inner loop cannot be vectorised along itself as well as across the counter `lane`.
    fn pays(&self, lane: LoopId, chain: &[LoopId], again: bool) -> bool {
        let (body, inner) = (self.body, chain[0]);
        let depth = body.around(inner).count();
        let is_own = |found: &Use| {
            let variable = &body.variables[found.variable];
            matches!(variable.role, Role::Local) && variable.binding.origin == Origin::Inside(depth)
        };
        let varies = |index: &Sym| index.any(|node| matches!(node, Sym::Local { depth: at, .. } if *at >= depth));
        let (mut carries, mut walks) = (false, false);
        for (id, found) in self.uses_in(inner) {
            let treatment = &self.plan.treatments[id];
            if treatment.at_entry || self.access(id) == Some(Access::Relaxed) {
                return false;
            }
            carries |= is_own(found) && found.mode.writes();
            let subscripts = found.along_axes();
            for (position, subscript) in subscripts.iter().enumerate() {
                let Subscript::Element(index) = subscript else { return false };
                let across = index.mentions(lane);
                let next_door = again
                    && treatment.hoisted
                    && position + 1 == subscripts.len()
                    && Polynomial::steps_with(index, lane);
                if varies(index) || (across && !next_door) || (is_own(found) && !matches!(index, Sym::Literal(_))) {
                    return false;
                }
                walks |= across
                    && subscripts
                        .iter()
                        .any(|it| matches!(it, Subscript::Element(index) if index.mentions(chain[chain.len() - 1])));
            }
        }
        carries || walks
    }
}
