//! Lets async downloads run on after their directive.
//!
//! The borrow of a directive ends with it, so the runtime may not write to the array later. Where only directives
//! use the array up to a wait, or up to the end of a data region, an inbox takes the downloads, and the array is
//! borrowed again there to receive them. Anywhere else a download waits for its queue, which 2.16 allows.

use quote::quote;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Stmt, parse_quote};

use super::emit::{self, Taking, local, runtime};
use super::find::{constructs, is_compute, macro_call, peek};
use super::host_use::{interferes, is_mentioned};
use super::path::Path;
use crate::syntax::{Directive, Kind, Name};

pub fn plan(body: &mut Block, function: &str) {
    Planner { function, inboxes: 0 }.block(body, false);
}

struct Planner<'a> {
    function: &'a str,
    inboxes: usize,
}

impl Planner<'_> {
    fn block(&mut self, block: &mut Block, ends_region: bool) {
        let mut stretches: Vec<Stretch> = Vec::new();
        for first in 0..block.stmts.len() {
            let mut downloads = Downloads(Vec::new());
            downloads.visit_stmt_mut(&mut block.stmts[first]);
            for array in downloads.0 {
                if !stretches.iter().any(|open| open.array.overlaps(&array) && open.last >= first) {
                    stretches.extend(Stretch::find(&mut block.stmts, first, array, ends_region));
                }
            }
        }
        block.stmts.iter_mut().for_each(|statement| self.visit_stmt_mut(statement));
        let mut slots: Vec<_> = block.stmts.drain(..).map(|statement| (Vec::new(), statement, Vec::new())).collect();
        for Stretch { array, first, last, alone } in stretches {
            let (open, deliver) = self.inbox(&array, alone);
            slots[first].0.push(open);
            slots[last].2.push(deliver);
        }
        for (before, mut statement, after) in slots {
            if let Stmt::Expr(_, end) | Stmt::Macro(syn::StmtMacro { semi_token: end, .. }) = &mut statement
                && !after.is_empty()
            {
                end.get_or_insert_default();
            }
            block.stmts.extend(before.into_iter().chain([statement]).chain(after));
        }
    }

    fn inbox(&mut self, array: &Path, alone: bool) -> (Stmt, Stmt) {
        self.inboxes += 1;
        let (runtime, inbox, span) = (runtime(), local(&format!("inbox{}", self.inboxes)), array.root.span());
        let (site, place) = (emit::site("wait", span, None, self.function), quote!(#array));
        let open = |elements: &_| quote!(#runtime::directive::Inbox::open(#site, #elements, #alone));
        let open = emit::with_elements(&place, span, Taking::Shared, open);
        let deliver = emit::with_elements(&place, span, Taking::Mutable, |elements| quote!(#inbox.deliver(#elements)));
        (parse_quote!(let #inbox = #open;), parse_quote!(#deliver;))
    }
}

impl VisitMut for Planner<'_> {
    fn visit_block_mut(&mut self, block: &mut Block) {
        self.block(block, false);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if is_compute(expr) {
            return;
        }
        let is_region = constructs(expr).iter().any(|directive| matches!(directive.kind, Kind::Data | Kind::Declare));
        match expr {
            Expr::Block(body) => self.block(&mut body.block, is_region),
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}

/// The statements over which an inbox is open.
struct Stretch {
    array: Path,
    first: usize,
    last: usize,
    /// The first statement is one transfer or one kernel, and no other mentions the variable.
    alone: bool,
}

impl Stretch {
    fn find(statements: &mut [Stmt], first: usize, array: Path, ends_region: bool) -> Option<Self> {
        let shared = delivery(&mut statements[first..], ends_region, |it| interferes(it, &array)).map(|at| first + at);
        let constructs = if let Stmt::Expr(expr, _) = &mut statements[first] { constructs(expr) } else { Vec::new() };
        let is_single = matches!(&constructs[..], [it] if matches!(it.kind, Kind::Parallel | Kind::Serial))
            || macro_call(&statements[first]).is_some();
        let disturbs = |it: &mut Stmt| interferes(it, &array) || is_mentioned(it, &array);
        let alone = delivery(&mut statements[first + 1..], ends_region, disturbs).filter(|_| is_single);
        let alone = alone.map(|at| first + 1 + at);
        let last = shared.or(alone)?;
        Some(Self { array, first, last, alone: alone == Some(last) })
    }
}

/// The statement after which to deliver: the first wait for all queues, or else the last wait or end of a region
/// that comes before the host needs the array.
fn delivery(statements: &mut [Stmt], ends_region: bool, needs_array: impl Fn(&mut Stmt) -> bool) -> Option<usize> {
    let mut found = None;
    for (at, statement) in statements.iter_mut().enumerate() {
        if needs_array(statement) {
            return found;
        }
        match waits_for_all(statement) {
            Some(true) => return Some(at),
            Some(false) => found = Some(at),
            None => {}
        }
    }
    let has_value =
        matches!(statements.last()?, Stmt::Expr(value, None) if !matches!(value, Expr::ForLoop(_) | Expr::While(_)));
    found.or((ends_region && !has_value).then(|| statements.len() - 1))
}

/// `None` unless the statement blocks the host until some queues have run.
fn waits_for_all(statement: &Stmt) -> Option<bool> {
    if let Stmt::Expr(Expr::Call(call), _) = statement
        && let Expr::Path(routine) = &*call.func
        && let [root, name] =
            &routine.path.segments.iter().map(|segment| segment.ident.to_string()).collect::<Vec<_>>()[..]
        && root == "acc"
    {
        return ["wait_all", "wait", "wait_device", "wait_all_device"]
            .iter()
            .position(|known| known == name)
            .map(|at| at == 0);
    }
    let call = macro_call(statement)?;
    let wait =
        peek(&call.path, call.tokens.clone(), false).filter(|it| it.kind == Kind::Wait && !it.has(Name::Async))?;
    Some(wait.waits().all(|wait| wait.queues.is_empty() && wait.devnum.is_none()))
}

/// The local variables that async directives copy to the host.
struct Downloads(Vec<Path>);

impl Downloads {
    fn add(&mut self, directive: &Directive, is_mutable: impl Fn(&Path) -> bool) {
        if directive.has(Name::Async) {
            let vars = [Name::Host, Name::Copy, Name::Copyout].into_iter().flat_map(|name| directive.vars(name));
            let paths = vars.filter_map(|var| Path::of(&var.path).and(Path::start_of(&var.path)));
            self.0.extend(paths.filter(is_mutable));
            let reduced = directive.reductions().map(|(_, var)| &var.path);
            self.0.extend(reduced.filter_map(|path| Path::of(path).and(Path::start_of(path))));
        }
    }
}

impl VisitMut for Downloads {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        for directive in constructs(expr) {
            // A compute construct takes `copy` of data that is not mutable, so there the body must show that it is.
            let mut stores = Stores(Vec::new());
            stores.visit_expr_mut(expr);
            self.add(&directive, |path| !directive.kind.is_compute() || stores.0.iter().any(|stored| stored.is(path)));
        }
        if !is_compute(expr) {
            visit_mut::visit_expr_mut(self, expr);
        }
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        peek(&call.path, call.tokens.clone(), false).iter().for_each(|directive| self.add(directive, |_| true));
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}

/// The variables to which, or to whose elements, a body assigns.
struct Stores(Vec<Path>);

impl VisitMut for Stores {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let target = match &*expr {
            Expr::Assign(assign) => Some(&*assign.left),
            Expr::Binary(update) if is_compound(&update.op) => Some(&*update.left),
            _ => None,
        };
        self.0.extend(target.and_then(|it| Path::of(if let Expr::Index(element) = it { &element.expr } else { it })));
        visit_mut::visit_expr_mut(self, expr);
    }
}

fn is_compound(op: &syn::BinOp) -> bool {
    let text = quote!(#op).to_string();
    text.ends_with('=') && !["==", "!=", "<=", ">="].contains(&&*text)
}
