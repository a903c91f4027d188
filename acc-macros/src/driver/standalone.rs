//! A directive that rustc expands itself: on a statement under the unstable features, or by mistake.

use std::process::Command;
use std::sync::OnceLock;

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;
use syn::{Block, Expr, Stmt, parse_quote};

use super::offload::{Walker, misplaced_on_item};
use crate::resolve::scope::{self, Scope};
use crate::syntax::{self, Kind};

pub fn expand(kind: Kind, clauses: TokenStream, target: TokenStream) -> TokenStream {
    if let Err(error) = syntax::check_item(&target) {
        return error.into_compile_error();
    }
    let statements = syn::parse::Parser::parse2(Block::parse_within, target.clone());
    let Ok([Stmt::Expr(expr, semicolon)]) = statements.as_deref() else {
        let error = syn::Error::new(Span::call_site(), misplaced_on_item(kind)).into_compile_error();
        return quote!(#target #error);
    };
    let mut walker = Walker::new(Scope::unknown());
    if is_stable_compiler() {
        let message = format!(
            "`{0}` needs `#[acc::offload]` on the enclosing function, since stable Rust expands no attribute here\n\
             help: add it; it finds `#[acc::{0}]` under that full name, and outside the arguments of macros",
            kind.name()
        );
        let error = syn::Error::new(Span::call_site(), message).into_compile_error();
        let serial = walker.context.stripped(expr);
        return quote!({ #error #serial } #semicolon);
    }
    // The statement is expanded as if it were the body of a function under `offload`.
    let [root, name] = [&walker.context.crate_name, kind.name()].map(|name| Ident::new(name, Span::call_site()));
    let mut body: Block = parse_quote!({ #[#root::#name(#clauses)] #expr });
    let mut values = Values::default();
    values.visit_expr(expr);
    let values = values.0;
    crate::expand::data::prepare(&parse_quote!(fn unknown(#(mut #values: _),*)), &mut body, &mut walker.errors);
    walker.visit_block_mut(&mut body);
    let (errors, statements) = (walker.errors.into_tokens(), body.stmts);
    quote!({ #errors #(#statements)* } #semicolon)
}

/// The variables that are operands as a whole, and so are no `&mut`. One that a region copies out must then be `mut`.
#[derive(Default)]
struct Values(Vec<Ident>);

impl Visit<'_> for Values {
    fn visit_expr(&mut self, expr: &Expr) {
        let operands = match expr {
            Expr::Binary(syn::ExprBinary { left, right, .. }) | Expr::Assign(syn::ExprAssign { left, right, .. }) => {
                vec![left, right]
            }
            Expr::Cast(syn::ExprCast { expr, .. }) | Expr::Index(syn::ExprIndex { index: expr, .. }) => vec![expr],
            _ => Vec::new(),
        };
        for operand in operands {
            if let Expr::Path(path) = syntax::peel(operand) {
                let name = path.path.get_ident().filter(|name| scope::looks_like_variable(name) && *name != "self");
                self.0.extend(name.cloned());
            }
        }
        visit::visit_expr(self, expr);
    }
}

/// Whether this compiler is known to refuse the features that let an attribute stand on a statement.
fn is_stable_compiler() -> bool {
    static STABLE: OnceLock<bool> = OnceLock::new();
    *STABLE.get_or_init(|| {
        let rustc = std::env::current_exe().ok().filter(|path| path.file_stem().is_some_and(|name| name == "rustc"));
        let version = rustc.and_then(|rustc| Command::new(rustc).arg("-V").output().ok());
        let version = version.map(|output| String::from_utf8_lossy(&output.stdout).into_owned());
        std::env::var_os("RUSTC_BOOTSTRAP").is_none()
            && version.is_some_and(|version| !version.contains("-nightly") && !version.contains("-dev"))
    })
}
