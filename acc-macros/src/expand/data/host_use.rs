//! Whether a statement could notice that a download has not been delivered yet. In doubt it could.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Stmt};

use super::find::{arguments, attributes, constructs, is_compute, kind_of, peek};
use super::path::Path;
use crate::syntax::{Directive, Kind, Name};

/// Macros that hide no `return`, `?` or `break` of their own.
const TRANSPARENT: [&str; 15] = [
    "print",
    "println",
    "eprint",
    "eprintln",
    "format",
    "write",
    "writeln",
    "vec",
    "matches",
    "assert",
    "assert_eq",
    "assert_ne",
    "debug_assert",
    "debug_assert_eq",
    "debug_assert_ne",
];

/// Methods by which a compute construct's loop goes over an array on the device.
const ITERATORS: [&str; 3] = ["iter", "chunks", "windows"];

/// Whether the host may use `array` in `statement`, or control may leave the block there.
pub fn interferes(statement: &mut Stmt, array: &Path) -> bool {
    let mut search = Search { array, found: false, loops: 0 };
    search.visit_stmt_mut(statement);
    search.found
}

/// Whether `statement` names `array` for more than its length, even in a directive.
pub fn is_mentioned(statement: &Stmt, array: &Path) -> bool {
    !mentions(statement.to_token_stream(), array).is_empty()
}

struct Search<'a> {
    array: &'a Path,
    found: bool,
    loops: usize,
}

/// Each mention in `stream` that overlaps `array`, other than for its length, with the method called on it.
fn mentions(stream: TokenStream, array: &Path) -> Vec<(bool, String)> {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    let at_token = |(at, token): (usize, &TokenTree)| match token {
        TokenTree::Group(group) => mentions(group.stream(), array),
        TokenTree::Literal(text) if text.to_string().contains(&format!("{{{}", array.root)) => {
            vec![(false, String::new())]
        }
        _ => {
            let Some(path) = Path::among(&tokens, at).filter(|path| path.overlaps(array)) else { return Vec::new() };
            let method = match &tokens[at + 1 + 2 * path.fields.len()..] {
                [TokenTree::Punct(dot), TokenTree::Ident(name), ..] if dot.as_char() == '.' => name.to_string(),
                // The clause `self(..)`.
                [TokenTree::Group(list), ..]
                    if path.fields.is_empty() && list.to_string().starts_with('(') && path.root == "self" =>
                {
                    return Vec::new();
                }
                _ => String::new(),
            };
            if path.is(array) && method == "len" { Vec::new() } else { vec![(path.is(array), method)] }
        }
    };
    tokens.iter().enumerate().flat_map(at_token).collect()
}

fn has_jump(stream: TokenStream) -> bool {
    stream.into_iter().any(|token| match token {
        TokenTree::Group(group) => has_jump(group.stream()),
        token => ["return", "break", "continue", "await", "?"].contains(&&*token.to_string()),
    })
}

/// Whether `stream` calls a macro that could hide a jump, or a use of a variable.
fn has_unknown_macro(stream: TokenStream) -> bool {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    (0..tokens.len()).any(|at| match &tokens[at..] {
        [TokenTree::Group(group), ..] => has_unknown_macro(group.stream()),
        [TokenTree::Ident(name), TokenTree::Punct(bang), TokenTree::Group(_), ..] => {
            bang.as_char() == '!' && !TRANSPARENT.iter().any(|known| name == known)
        }
        _ => false,
    })
}

impl Search<'_> {
    fn tokens(&mut self, tokens: &impl ToTokens) {
        self.found |= !mentions(tokens.to_token_stream(), self.array).is_empty();
    }

    /// A directive may name the array in its data clauses, where the runtime knows of the downloads.
    fn directive(&mut self, directive: &Directive, arguments: TokenStream) {
        let moved =
            directive.data().map(|(_, var)| var).chain(directive.vars(Name::Host)).chain(directive.vars(Name::Device));
        let allowed = moved.filter(|var| Path::of(&var.path).is_some_and(|path| path.is(self.array))).count();
        self.found |= mentions(arguments.clone(), self.array).len() > allowed || has_jump(arguments);
        self.found |= directive.kind == Kind::Shutdown
            || directive.has(Name::DeviceType) && matches!(directive.kind, Kind::Set | Kind::Init);
    }

    /// The body runs on the device, unless a clause can keep it on the host. Loop bounds may be evaluated here.
    fn compute(&mut self, directives: &[Directive], body: &mut Expr) {
        struct Bounds<'a, 'b>(&'a mut Search<'b>);
        impl VisitMut for Bounds<'_, '_> {
            fn visit_expr_for_loop_mut(&mut self, each: &mut syn::ExprForLoop) {
                let iterates = |method: &str| ITERATORS.iter().any(|start| method.starts_with(start));
                self.0.found |=
                    mentions(each.expr.to_token_stream(), self.0.array).iter().any(|(_, method)| !iterates(method));
                Counts(self.0).visit_expr_mut(&mut each.expr);
                visit_mut::visit_expr_for_loop_mut(self, each);
            }

            fn visit_attribute_mut(&mut self, attribute: &mut syn::Attribute) {
                if kind_of(attribute.path()) == Some(Kind::Loop) {
                    self.0.tokens(attribute);
                }
            }
        }
        let used = mentions(body.to_token_stream(), self.array);
        let may_stay = directives.iter().any(|directive| directive.has(Name::If) || directive.has(Name::OnSelf));
        self.found |= used.iter().any(|(exactly, _)| may_stay || !exactly);
        Bounds(self).visit_expr_mut(body);
        if directives.iter().any(|directive| directive.kind == Kind::Kernels) {
            Values(self).visit_expr_mut(body);
        }
    }
}

/// Finds the array in the numbers of a loop's header, as in `0..a.iter().sum()`.
struct Counts<'a, 'b>(&'a mut Search<'b>);

impl VisitMut for Counts<'_, '_> {
    fn visit_expr_range_mut(&mut self, range: &mut syn::ExprRange) {
        self.0.tokens(range);
    }

    fn visit_expr_method_call_mut(&mut self, call: &mut syn::ExprMethodCall) {
        if call.method != "zip" {
            self.0.tokens(&call.args);
        }
        visit_mut::visit_expr_method_call_mut(self, call);
    }
}

/// Finds the array taken by value, which between the kernels of `kernels` the host may do: `let [x, y] = a`.
struct Values<'a, 'b>(&'a mut Search<'b>);

impl VisitMut for Values<'_, '_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Index(element) if Path::of(&element.expr).is_some() => self.visit_expr_mut(&mut element.index),
            Expr::MethodCall(call) if Path::of(&call.receiver).is_some() => {
                call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument))
            }
            Expr::Reference(borrow) if Path::of(&borrow.expr).is_some() => {}
            _ if Path::of(expr).is_some() => self.0.tokens(expr),
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }
}

impl VisitMut for Search<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let directives = constructs(expr);
        let lists = attributes(expr).into_iter().flatten().filter(|attribute| kind_of(attribute.path()).is_some());
        directives.iter().zip(lists).for_each(|(directive, attribute)| self.directive(directive, arguments(attribute)));
        if is_compute(expr) {
            return self.compute(&directives, expr);
        }
        match expr {
            Expr::Return(_) | Expr::Try(_) | Expr::Await(_) | Expr::Yield(_) => self.found = true,
            Expr::Break(syn::ExprBreak { label, .. }) | Expr::Continue(syn::ExprContinue { label, .. })
                if label.is_some() || self.loops == 0 =>
            {
                self.found = true;
            }
            Expr::MethodCall(call)
                if call.method == "len" && Path::of(&call.receiver).is_some_and(|path| path.is(self.array)) => {}
            Expr::Path(path) if path.path.segments.iter().any(|segment| changes_device(&segment.ident.to_string())) => {
                self.found = true
            }
            Expr::Path(_) | Expr::Field(_) if Path::of(expr).is_some() => self.tokens(expr),
            // A closure's directives could run after the delivery.
            Expr::Closure(_) | Expr::Async(_) | Expr::Verbatim(_) => self.tokens(expr),
            Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_) => {
                self.loops += 1;
                visit_mut::visit_expr_mut(self, expr);
                self.loops -= 1;
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_pat_ident_mut(&mut self, name: &mut syn::PatIdent) {
        self.found |= name.ident == self.array.root;
        visit_mut::visit_pat_ident_mut(self, name);
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        if let Some(directive) = peek(&call.path, call.tokens.clone(), false) {
            return self.directive(&directive, call.tokens.clone());
        }
        self.found |= !TRANSPARENT.iter().any(|name| call.path.is_ident(name)) || has_jump(call.tokens.clone());
        self.found |= has_unknown_macro(call.tokens.clone());
        self.tokens(&call.tokens);
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}

/// Routines that cannot be called while a download is on its way.
fn changes_device(name: &str) -> bool {
    ["set_device_type", "shutdown", "shutdown_device"].contains(&name)
}
