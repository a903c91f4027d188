//! Place expressions, such as `self.rows[i][j].x`, and the marks that tie the tree to its analysis.

use proc_macro2::Ident;
use syn::visit_mut::VisitMut;
use syn::{Attribute, Expr, Member, parse_quote};

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    Field(Member),
    Deref,
}

/// One step of a place, from its root outwards.
#[derive(Clone)]
pub enum Link<'a> {
    Step(Step),
    Index(&'a syn::ExprIndex),
}

/// What a place is directly made from. Parentheses count as no step.
pub fn base(expr: &Expr) -> Option<(&Expr, Option<Link<'_>>)> {
    match expr {
        Expr::Paren(paren) => Some((&paren.expr, None)),
        Expr::Group(group) => Some((&group.expr, None)),
        Expr::Field(field) => Some((&field.base, Some(Link::Step(Step::Field(field.member.clone()))))),
        Expr::Index(index) => Some((&index.expr, Some(Link::Index(index)))),
        Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), expr, .. }) => {
            Some((expr, Some(Link::Step(Step::Deref))))
        }
        _ => None,
    }
}

pub fn base_mut(expr: &mut Expr) -> Option<&mut Expr> {
    match expr {
        Expr::Paren(syn::ExprParen { expr, .. })
        | Expr::Group(syn::ExprGroup { expr, .. })
        | Expr::Field(syn::ExprField { base: expr, .. })
        | Expr::Index(syn::ExprIndex { expr, .. })
        | Expr::Unary(syn::ExprUnary { op: syn::UnOp::Deref(_), expr, .. }) => Some(expr),
        _ => None,
    }
}

/// The expression at the root of a place, and the links that lead from it.
pub fn links(mut expr: &Expr) -> (&Expr, Vec<Link<'_>>) {
    let mut links = Vec::new();
    while let Some((inner, link)) = base(expr) {
        links.extend(link);
        expr = inner;
    }
    links.reverse();
    (expr, links)
}

/// The steps of a place without `*`, which Rust supplies where it is missing.
pub fn fields(steps: &[Step]) -> Vec<Step> {
    steps.iter().filter(|step| **step != Step::Deref).cloned().collect()
}

/// The name at the root of a place.
pub fn root(expr: &Expr) -> Option<&Ident> {
    match links(expr).0 {
        Expr::Path(syn::ExprPath { qself: None, path, .. }) if path.leading_colon.is_none() => {
            // To rustc `x::<>` is `x`.
            path.segments
                .first()
                .filter(|only| path.segments.len() == 1 && only.arguments.is_empty())
                .map(|it| &it.ident)
        }
        _ => None,
    }
}

/// The variable that `expr` is, whole.
pub fn bare_name(expr: &Expr) -> Option<&Ident> {
    root(expr).filter(|_| links(expr).1.is_empty())
}

/// The method and the receiver of a call such as `Self::f(self, k)` or `Grid::f(&grid, k)`.
pub fn qualified_call(call: &syn::ExprCall) -> Option<(&Ident, &Expr)> {
    let Expr::Path(function) = &*call.func else { return None };
    let mut names = function.path.segments.iter().rev().map(|segment| &segment.ident);
    let method = names.next()?;
    let is_type = |name: &Ident| name.to_string().starts_with(char::is_uppercase);
    let receiver = match call.args.first()? {
        Expr::Reference(syn::ExprReference { mutability: None, expr, .. }) => expr,
        other => other,
    };
    (function.qself.is_some() || names.next().is_some_and(is_type)).then_some((method, receiver))
}

/// The fields and `*` before the first index.
pub fn steps(expr: &Expr) -> Vec<Step> {
    let step = |link| if let Link::Step(step) = link { Some(step) } else { None };
    links(expr).1.into_iter().map_while(step).collect()
}

/// The part of a place that has the first `count` links.
pub fn prefix(mut expr: &mut Expr, count: usize) -> &mut Expr {
    while links(expr).1.len() > count || matches!(expr, Expr::Paren(_) | Expr::Group(_)) {
        expr = base_mut(expr).expect("a place with links has a base");
    }
    expr
}

/// Calls `visit` on each index of a place, and on its root if that is no name.
pub fn visit_inside(expr: &mut Expr, visit: &mut impl FnMut(&mut Expr)) {
    let is_name = matches!(expr, Expr::Path(_));
    match base_mut(expr) {
        Some(inner) => visit_inside(inner, visit),
        None if is_name => {}
        None => return visit(expr),
    }
    if let Expr::Index(index) = expr {
        visit(&mut index.index);
    }
}

/// Numbers a node with an attribute, which the generator removes again.
pub fn mark(attributes: &mut Vec<Attribute>, number: usize) {
    attributes.push(parse_quote!(#[acc_mark = #number]));
}

pub fn marked(attributes: &[Attribute]) -> Option<usize> {
    let mark = attributes.last().filter(|attribute| attribute.path().is_ident("acc_mark"))?;
    match &mark.meta.require_name_value().ok()?.value {
        Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(number), .. }) => number.base10_parse().ok(),
        _ => None,
    }
}

/// The expression as the user wrote it.
pub fn unmarked(expr: &Expr) -> Expr {
    struct Unmark;
    impl VisitMut for Unmark {
        fn visit_attributes_mut(&mut self, attributes: &mut Vec<Attribute>) {
            take_mark(attributes);
        }
    }
    let mut expr = expr.clone();
    Unmark.visit_expr_mut(&mut expr);
    expr
}

pub fn take_mark(attributes: &mut Vec<Attribute>) -> Option<usize> {
    let number = marked(attributes)?;
    attributes.pop();
    Some(number)
}

/// The number of the use that a place is.
pub fn use_of(expr: &Expr) -> Option<usize> {
    if let Expr::Path(path) = links(expr).0 { marked(&path.attrs) } else { None }
}

/// Defines functions that reach the outer attributes of an expression.
macro_rules! attributes {
    ($($variant:ident)*) => {
        /// The attributes written before an expression. syn hangs those of `a += b` on `a`.
        pub fn attributes(expr: &mut Expr) -> Option<&mut Vec<Attribute>> {
            match expr {
                Expr::Assign(syn::ExprAssign { attrs, left: first, .. })
                | Expr::Binary(syn::ExprBinary { attrs, left: first, .. })
                | Expr::Cast(syn::ExprCast { attrs, expr: first, .. })
                | Expr::Group(syn::ExprGroup { attrs, expr: first, .. }) => {
                    if attrs.is_empty() { attributes(first) } else { Some(attrs) }
                }
                $(Expr::$variant(inner) => Some(&mut inner.attrs),)*
                _ => None,
            }
        }
    };
}

attributes!(Array Async Await Block Break Call Closure Const Continue Field ForLoop If Index
    Let Lit Loop Macro Match MethodCall Paren Path Range Reference Repeat Return Struct Try Tuple Unary Unsafe While);
