//! What data directives need of their whole function, done before any construct in it is expanded.

use quote::ToTokens;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Block, Expr, Signature, Stmt, parse_quote, parse_quote_spanned};

use super::find::{attributes, constructs, is_compute, kind_of, macro_call};
use super::path::Path;
use super::walk::{Bindings, Walk};
use super::{deliver, emit, expand_executable, guard, routines, swaps};
use crate::syntax::{Directive, Errors, Kind, Name};
use crate::tokens::near;

/// Plans the delivery of async downloads, tells data regions which variables are `mut`, and expands the
/// function-like directives other than `declare!`, which becomes a construct on the rest of its block.
pub fn prepare(signature: &Signature, body: &mut Block, errors: &mut Errors) {
    let function = signature.ident.to_string();
    Declarations.visit_block_mut(body);
    swaps::rewrite(body);
    deliver::plan(body, &function);
    let mut walk = Walk::new(false, show_mut);
    signature.inputs.clone().iter_mut().for_each(|input| walk.visit_fn_arg_mut(input));
    walk.visit_block_mut(body);
    Executables { function: &function, errors }.visit_block_mut(body);
    routines::drop_double_references(signature, body);
}

struct Declarations;

impl VisitMut for Declarations {
    fn visit_block_mut(&mut self, block: &mut Block) {
        let is_declare =
            |statement: &Stmt| macro_call(statement).is_some_and(|call| kind_of(&call.path) == Some(Kind::Declare));
        if let Some(at) = block.stmts.iter().position(is_declare) {
            // Items stay where the statements before the directive can see them.
            let (items, rest): (Vec<_>, Vec<_>) = block
                .stmts
                .drain(at + 1..)
                .partition(|statement| matches!(statement, Stmt::Item(item) if !matches!(item, syn::Item::Macro(_))));
            let syn::Macro { path, tokens, .. } = macro_call(&block.stmts[at]).expect("it was found as a macro");
            block.stmts[at] = Stmt::Expr(parse_quote!(#[#path(#tokens)] { #(#rest)* }), None);
            block.stmts.splice(at..at, items);
        }
        visit_mut::visit_block_mut(self, block);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if !is_compute(expr) {
            visit_mut::visit_expr_mut(self, expr);
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}

/// Gives a data region a body of its own, with a hint for each `mut` variable that it copies out.
fn show_mut(expr: &mut Expr, bindings: &Bindings) -> bool {
    let directives = constructs(expr);
    let Some(region) = directives.first().filter(|it| matches!(it.kind, Kind::Data | Kind::Declare)) else {
        return is_compute(expr);
    };
    let copied_out =
        region.vars(Name::Copy).chain(region.vars(Name::Copyout)).filter_map(|var| Path::start_of(&var.path));
    let roots = copied_out.map(|path| path.root).filter(|root| bindings.is_mut(root) == Some(true));
    let hints = roots.map(|root| guard::mut_hint(&root));
    let attributes = attributes(expr).expect("it has a construct");
    let count = attributes.iter().position(|attribute| kind_of(attribute.path()).is_some()).unwrap_or(0) + 1;
    let outer: Vec<Attribute> = attributes.drain(..count).collect();
    emit::adopt_braces(expr);
    let whole = expr.to_token_stream().into_iter().last().map_or(region.span, |last| last.span());
    *expr = parse_quote_spanned!(near(whole)=> #(#outer)* { #(#hints)* #expr });
    false
}

struct Executables<'a> {
    function: &'a str,
    errors: &'a mut Errors,
}

impl Executables<'_> {
    fn expand(&mut self, call: &syn::Macro, attributes: &[Attribute]) -> Option<Expr> {
        let executable = |kind: &Kind| {
            matches!(
                kind,
                Kind::EnterData | Kind::ExitData | Kind::Update | Kind::Wait | Kind::Init | Kind::Shutdown | Kind::Set
            )
        };
        let (kind, span) = (kind_of(&call.path).filter(executable)?, call.path.segments.last()?.ident.span());
        let directive = Directive::parse(kind, false, span, call.tokens.clone(), self.errors);
        let block = expand_executable(&directive, self.function, self.errors);
        Some(parse_quote!(#(#attributes)* #block))
    }
}

impl VisitMut for Executables<'_> {
    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        match statement {
            Stmt::Macro(call) => {
                if let Some(block) = self.expand(&call.mac, &call.attrs) {
                    *statement = Stmt::Expr(block, None);
                }
            }
            Stmt::Item(_) => {}
            _ => visit_mut::visit_stmt_mut(self, statement),
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if let Expr::Macro(call) = expr {
            if let Some(block) = self.expand(&call.mac, &call.attrs) {
                *expr = block;
            }
        } else if !is_compute(expr) {
            visit_mut::visit_expr_mut(self, expr);
        }
    }
}
