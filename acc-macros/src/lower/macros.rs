//! Macro calls in a body, whose expansion cannot be seen.
//!
//! Arguments that parse as expressions are analysed and rewritten like any others. What a macro does with them is
//! unknown, so the variables that it could declare anew stop being terms of proofs.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::visit_mut::VisitMut;
use syn::{Expr, Lit, Token, parse_quote, parse_quote_spanned};

use super::Collector;
use crate::ir::body::{Guard, Mode, Role, Subscript};
use crate::resolve::place;
use crate::resolve::scope::{self, Origin, Scope};
use crate::resolve::sym::Sym;
use crate::syntax::{Directive, Kind, peel, text};

/// A call with its arguments taken apart.
pub struct MacroCall {
    pub call: syn::Macro,
    /// `None` leaves the tokens as they are.
    pub arguments: Option<Punctuated<Expr, Token![,]>>,
    /// The variables that the call must find under their own names.
    pub by_name: Vec<Expr>,
    /// Its number among the statements that may define a macro.
    pub definition: Option<usize>,
}

/// The formatting macros of `std`, each with the number of arguments before its format string.
const FORMATTING: [(&str, usize); 17] = [
    ("print", 0),
    ("println", 0),
    ("eprint", 0),
    ("eprintln", 0),
    ("panic", 0),
    ("unreachable", 0),
    ("unimplemented", 0),
    ("format", 0),
    ("format_args", 0),
    ("write", 1),
    ("writeln", 1),
    ("assert", 1),
    ("debug_assert", 1),
    ("assert_eq", 2),
    ("assert_ne", 2),
    ("debug_assert_eq", 2),
    ("debug_assert_ne", 2),
];

/// Macros whose arguments are no expressions.
const INERT: [&str; 9] = ["cfg", "column", "concat", "env", "file", "line", "module_path", "option_env", "stringify"];

impl Collector<'_> {
    pub(super) fn macro_call(&mut self, expr: &mut Expr, is_statement: bool) {
        let Expr::Macro(found) = expr else { return };
        let call = found.mac.clone();
        if let Some(error) = Kind::unknown_macro(&call.path, &self.context.crate_name) {
            self.errors.push(error);
            return *expr = parse_quote!({});
        }
        if let Some(kind) = Kind::of_path(&call.path, &self.context.crate_name) {
            let directive =
                Directive::parse(kind, false, crate::syntax::name_span(&call.path), call.tokens, self.errors);
            *expr = self.executable(directive, is_statement);
            return;
        }
        let name = call.path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default();
        if name == "matches"
            && let Ok(expanded) = expand_matches.parse2(call.tokens.clone())
        {
            *expr = expanded;
            return self.visit_expr_mut(expr);
        }
        if INERT.contains(&name.as_str()) {
            return;
        }
        if name.contains("print") {
            self.loops.iter().for_each(|&id| self.body.loops[id].ordered = true);
        }
        let arguments = call.parse_body_with(Punctuated::parse_terminated).ok();
        let taken = match (FORMATTING.iter().find(|(known, _)| *known == name), arguments) {
            (Some(&(_, before)), Some(arguments)) => self.formatting(call, arguments, before),
            (_, arguments) => self.unknown(call, arguments, is_statement),
        };
        place::mark(&mut found.attrs, self.extracted.macros.len());
        self.extracted.macros.push(taken);
    }

    /// A macro that is defined in the body would reach the view of a variable unseen.
    pub(super) fn macro_definition(&mut self, definition: &syn::Macro) {
        let mut streams = vec![definition.tokens.clone()];
        while let Some(stream) = streams.pop() {
            let mut is_qualified = false;
            for token in stream {
                match &token {
                    TokenTree::Group(group) => streams.push(group.stream()),
                    TokenTree::Ident(name) if !is_qualified && self.may_change(name) => {
                        let message = format!(
                            "a macro that is defined in a compute construct cannot name `{name}`, since its uses \
                             could not be checked for races\nhelp: pass `{name}`'s elements to it as arguments"
                        );
                        self.errors.error(name, message);
                    }
                    TokenTree::Ident(name) if !is_qualified && let Some(id) = self.local(name) => {
                        self.in_macros.push((name.clone(), id));
                    }
                    _ => {}
                }
                is_qualified =
                    matches!(&token, TokenTree::Punct(mark) if mark.as_char() == '$' || mark.as_char() == '.');
            }
        }
    }

    /// The binding of a name that is declared in the body.
    pub(super) fn local(&self, name: &Ident) -> Option<usize> {
        self.scope.find(name).filter(|binding| matches!(binding.origin, Origin::Inside(_))).map(|binding| binding.id)
    }

    /// Records the locals that a call may use unseen, so that a loop asks whether its lanes can share them.
    fn reach_locals(&mut self, names: &[Ident]) {
        let named = names.iter().filter_map(|name| Some((name.clone(), self.local(name)?)));
        for (name, id) in named.chain(self.in_macros.clone()).collect::<Vec<_>>() {
            if self.local(&name) == Some(id) {
                self.record(&mut parse_quote!(#name), Mode::Read, true);
            } else if self.loops.iter().any(|&at| self.body.loops[at].directive.is_some()) {
                let message = format!(
                    "a macro that is defined in a compute construct cannot name `{name}` if that is declared again \
                     before a macro is called in a loop\nhelp: pass `{name}` to it as an argument"
                );
                self.errors.error(&name, message);
            }
        }
    }

    fn may_change(&self, name: &Ident) -> bool {
        self.scope.find(name).is_some_and(|binding| {
            let is_named = self.named.iter().any(|&id| self.body.variables[id].binding.id == binding.id);
            binding.origin == Origin::Outside && (binding.writable || is_named)
        })
    }

    fn executable(&mut self, directive: Directive, is_statement: bool) -> Expr {
        if directive.kind != Kind::Cache {
            self.misplaced(&directive);
        } else if self.loops.is_empty() {
            self.errors
                .error(directive.span, "`cache!` belongs at the top of a loop's body (2.10)\nhelp: move it there");
        } else {
            return self.cache(&directive, is_statement);
        }
        parse_quote!({})
    }

    fn formatting(&mut self, call: syn::Macro, mut arguments: Punctuated<Expr, Token![,]>, before: usize) -> MacroCall {
        let span = crate::syntax::name_span(&call.path);
        if before == 1 && arguments.len() == 1 && text(&call.path).contains("assert") {
            // The message would otherwise show the condition as rewritten.
            let message = format!("assertion failed: {}", text(&arguments[0])).replace('{', "{{").replace('}', "}}");
            arguments.push(parse_quote_spanned!(span=> #message));
        }
        let is_named = |argument: &Expr, name: &Ident| matches!(argument, Expr::Assign(named) if place::root(&named.left).is_some_and(|it| it.unraw() == name.unraw()));
        for name in arguments.get(before).map(|format| interpolated(format, &self.scope)).unwrap_or_default() {
            if self.scope.variable(&name).is_some() && !arguments.iter().any(|argument| is_named(argument, &name)) {
                arguments.push(parse_quote!(#name = #name));
            }
        }
        for (index, argument) in arguments.iter_mut().enumerate() {
            match argument {
                Expr::Assign(named) if index > before => self.visit_expr_mut(&mut named.right),
                _ if index < before => self.visit_expr_mut(argument),
                _ => self.guarded(Guard { on_counter: true, ..Guard::ARBITRARY }, |this| this.visit_expr_mut(argument)),
            }
        }
        MacroCall { call, arguments: Some(arguments), by_name: Vec::new(), definition: None }
    }

    fn unknown(
        &mut self,
        call: syn::Macro,
        mut arguments: Option<Punctuated<Expr, Token![,]>>,
        is_statement: bool,
    ) -> MacroCall {
        if let Some(name) = self.scope.hidden_by(&call.path) {
            let message = format!(
                "this macro uses `{name}` where the construct cannot see it, so it can be neither moved nor checked\n\
                 help: name `{name}` in the construct itself, and leave only an index or a value to the macro"
            );
            self.errors.error(&call, message);
        }
        self.note_call();
        self.body.has_unknown_macro |= is_statement;
        self.body.has_opaque_macro = true;
        if self.closures == 0 {
            self.body.hidden_jumps.push((crate::syntax::name_span(&call.path), self.loops.clone()));
        }
        let mut names: Vec<Ident> = match &arguments {
            Some(arguments) => arguments.iter().filter_map(|argument| place::bare_name(argument).cloned()).collect(),
            None => scope::identifiers(&call.tokens),
        };
        names.extend(literals(call.tokens.clone()).iter().flat_map(|format| interpolated(format, &self.scope)));
        self.reach_locals(&names);
        self.may_call_defined();
        let definition = is_statement.then(|| self.may_define_macro(&call.tokens)).flatten();
        let follows_macro = std::mem::replace(&mut self.follows_macro, true);
        let mark = self.scope.mark();
        let mut by_name = Vec::new();
        for name in names {
            let Some(binding) = self.scope.find(&name).filter(|binding| binding.origin != Origin::Item).cloned() else {
                continue;
            };
            let mut expr: Expr = parse_quote!(#name);
            let variable = self.variable(binding.clone(), &expr, Vec::new());
            if matches!(self.body.variables[variable].role, Role::Captured) && !self.named.contains(&variable) {
                self.record(&mut expr, Mode::Read, true);
                by_name.push(expr);
            } else if binding.value.is_none() {
                continue;
            }
            self.scope.declare(&name, false, self.origin(), None);
        }
        let guard = Guard { on_counter: true, equality: true, ..Guard::ARBITRARY };
        let first = self.body.uses.len();
        self.guarded(guard, |this| {
            for argument in arguments.iter_mut().flatten() {
                match place::root(argument) {
                    Some(_) => this.place(argument, Mode::Maybe),
                    None => this.visit_expr_mut(argument),
                }
            }
        });
        self.follows_macro = follows_macro || is_statement;
        // Even an expression can declare a name anew, around one of its own arguments.
        let is_local = |index: &Sym| index.any(|node| matches!(node, Sym::Local { .. }));
        self.body.has_unknown_macro |=
            self.body.uses[first..].iter().flat_map(|found| &found.subscripts).any(|subscript| match subscript {
                Subscript::Element(index) => is_local(index),
                Subscript::Range(start, end) => is_local(start) || is_local(end),
                _ => false,
            });
        // A call that gets variables by name is wrapped in a block, so it declares nothing.
        if !is_statement || !by_name.is_empty() {
            self.scope.restore(mark);
        }
        MacroCall { call, arguments, by_name, definition }
    }
}

pub fn is_formatting(call: &syn::Macro) -> bool {
    call.path.segments.last().is_some_and(|last| FORMATTING.iter().any(|(name, _)| last.ident == name))
}

fn expand_matches(input: ParseStream) -> syn::Result<Expr> {
    let value: Expr = input.parse()?;
    input.parse::<Token![,]>()?;
    let pattern = syn::Pat::parse_multi_with_leading_vert(input)?;
    let guard: Option<Expr> = input.parse::<Option<Token![if]>>()?.map(|_| input.parse()).transpose()?;
    input.parse::<Option<Token![,]>>()?;
    let guard = guard.into_iter();
    Ok(parse_quote!((match #value { #pattern #(if #guard)* => true, _ => false })))
}

pub(super) fn literals(tokens: TokenStream) -> Vec<Expr> {
    let literal = |token: TokenTree| match token {
        TokenTree::Literal(literal) => syn::parse2(literal.into_token_stream()).into_iter().collect(),
        TokenTree::Group(group) => literals(group.stream()),
        _ => Vec::new(),
    };
    tokens.into_iter().flat_map(literal).collect()
}

/// The names that a format string takes from its surroundings, as in `{x:width$}`.
pub(super) fn interpolated(format: &Expr, scope: &Scope) -> Vec<Ident> {
    let Expr::Lit(syn::ExprLit { lit: Lit::Str(format), .. }) = peel(format) else { return Vec::new() };
    let text = format.value().replace("{{", "");
    let mut names = Vec::new();
    for field in text.split('{').skip(1).filter_map(|rest| rest.split('}').next()) {
        let (value, style) = field.split_once(':').unwrap_or((field, ""));
        let counts = style.split_inclusive('$').filter_map(|part| part.strip_suffix('$'));
        let counts = counts.filter_map(|part| part.rsplit(|c: char| !c.is_alphanumeric() && c != '_').next());
        for name in counts.map(|name| name.trim_start_matches(|c: char| c.is_ascii_digit())).chain([value.trim()]) {
            // A format string leaves out the `r#` of a raw identifier.
            let raw = syn::parse_str::<Ident>(&format!("r#{name}")).ok().filter(|raw| scope.find(raw).is_some());
            if let Some(mut name) = raw.or_else(|| syn::parse_str(name).ok()) {
                name.set_span(format.span());
                names.extend((!names.contains(&name)).then_some(name));
            }
        }
    }
    names
}
