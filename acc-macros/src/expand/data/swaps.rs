//! Turns assignments that only permute the variables of a data region into `mem::swap`, since nothing can be moved out
//! of the region's guards.

use quote::{ToTokens, quote_spanned};
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Pat, Stmt};

use super::find::{constructs, is_compute};
use super::path::{Path, same_name};
use crate::syntax::Name;
use crate::tokens::near;

pub fn rewrite(body: &mut Block) {
    Swaps { guarded: Vec::new() }.visit_block_mut(body);
}

struct Swaps {
    /// What the enclosing regions copy out, and whether the clause goes on from there with a `*`.
    guarded: Vec<(Path, bool)>,
}

impl Swaps {
    /// A guard borrows all of a struct if the region names it whole, so that covers the other fields too.
    fn is_guarded(&self, path: &Path) -> bool {
        self.guarded.iter().any(|(named, is_pointer)| {
            let is_behind = *is_pointer && path.starts_with(named) && !path.is(named);
            same_name(&named.root, &path.root) && !is_behind
        })
    }

    /// The swaps that give each of `to` the value that its partner in `from` has, if that is a permutation.
    fn swaps(&self, to: &[Path], from: &[Path]) -> Option<Expr> {
        let is_distinct = to.iter().enumerate().all(|(at, path)| !to[..at].iter().any(|other| other.overlaps(path)));
        if !is_distinct || to.len() != from.len() || !to.iter().any(|path| self.is_guarded(path)) {
            return None;
        }
        // For each of `to`, the variable whose old value it holds by now.
        let (mut holds, mut swaps): (Vec<&Path>, _) = (to.iter().collect(), Vec::new());
        for (at, wanted) in from.iter().enumerate() {
            let other = (at..to.len()).find(|&other| holds[other].is(wanted))?;
            holds.swap(at, other);
            let (a, b) = (&to[at], &to[other]);
            swaps.extend(
                (at != other).then(|| quote_spanned!(near(a.root.span())=> ::core::mem::swap(&mut #a, &mut #b);)),
            );
        }
        Some(syn::parse_quote_spanned!(near(to[0].root.span())=> { #(#swaps)* }))
    }

    /// For `(a, b, c) = (b, c, a)`.
    fn by_tuples(&self, expr: &Expr) -> Option<Expr> {
        let paths = |side: &Expr| match side {
            Expr::Tuple(tuple) if tuple.attrs.is_empty() => {
                tuple.elems.iter().map(Path::of).collect::<Option<Vec<_>>>()
            }
            _ => None,
        };
        let (left, right) = sides(expr)?;
        self.swaps(&paths(left)?, &paths(right)?)
    }

    /// For statements that start with `let t = a; a = b; b = t;`. Returns how many of them the swaps replace.
    fn by_temporary(&self, statements: &[Stmt]) -> Option<(Expr, usize)> {
        let Stmt::Local(local) = statements.first()? else { return None };
        let Pat::Ident(syn::PatIdent { ident, by_ref: None, subpat: None, .. }) = &local.pat else { return None };
        let first = local.init.as_ref().filter(|init| init.diverge.is_none() && local.attrs.is_empty())?;
        let (mut to, temporary) = (vec![Path::of(&first.expr)?], Path { root: ident.clone(), fields: Vec::new() });
        loop {
            let Stmt::Expr(expr, _) = statements.get(to.len())? else { return None };
            let (left, right) = sides(expr)?;
            let right = Path::of(left).filter(|left| left.is(&to[to.len() - 1])).and(Path::of(right))?;
            if right.is(&temporary) {
                break;
            }
            to.push(right);
        }
        // A temporary that is used again is `Copy`, and then nothing is moved.
        let count = to.len() + 1;
        if to.iter().any(|path| path.overlaps(&temporary)) || statements[count..].iter().any(|it| mentions(it, ident)) {
            return None;
        }
        Some((self.swaps(&to, &[&to[1..], &to[..1]].concat())?, count))
    }
}

/// The two sides of an assignment that has no attribute.
fn sides(expr: &Expr) -> Option<(&Expr, &Expr)> {
    let Expr::Assign(assign) = expr else { return None };
    let is_bare = crate::resolve::place::attributes(&mut expr.clone()).is_none_or(|attributes| attributes.is_empty());
    is_bare.then_some((&assign.left, &assign.right))
}

/// Whether the name occurs, in a format string too.
fn mentions(statement: &Stmt, name: &syn::Ident) -> bool {
    let (text, name) = (statement.to_token_stream().to_string(), syn::ext::IdentExt::unraw(name));
    text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| name == word)
}

impl VisitMut for Swaps {
    fn visit_block_mut(&mut self, block: &mut Block) {
        // From the end, since a later swap may declare the same temporary.
        for at in (0..block.stmts.len()).rev().filter(|_| !self.guarded.is_empty()) {
            if let Some((swaps, count)) = self.by_temporary(&block.stmts[at..]) {
                block.stmts.splice(at..at + count, [Stmt::Expr(swaps, None)]);
            }
        }
        visit_mut::visit_block_mut(self, block);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Some(swaps) = self.by_tuples(expr) {
            *expr = swaps;
        } else if !is_compute(expr) {
            let outer = self.guarded.len();
            for region in constructs(expr) {
                let vars = region.vars(Name::Copy).chain(region.vars(Name::Copyout));
                self.guarded
                    .extend(vars.filter_map(|var| Some((Path::start_of(&var.path)?, Path::of(&var.path).is_none()))));
            }
            visit_mut::visit_expr_mut(self, expr);
            self.guarded.truncate(outer);
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
