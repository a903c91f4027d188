//! A walk over the expressions of a body that knows which variables are declared where.

use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Pat, Token};

use super::path::{Path, same_name};

/// The variables declared so far.
#[derive(Default)]
pub struct Bindings(Vec<Binding>);

struct Binding {
    name: Ident,
    is_mut: bool,
    is_shared_reference: bool,
}

impl Bindings {
    /// Whether the variable is `mut`, or `None` if it was declared before the walk began.
    pub fn is_mut(&self, name: &Ident) -> Option<bool> {
        self.find(name).map(|binding| binding.is_mut)
    }

    /// Whether the variable's declaration shows that it is a `&`.
    pub fn is_shared_reference(&self, name: &Ident) -> bool {
        self.find(name).is_some_and(|binding| binding.is_shared_reference)
    }

    fn find(&self, name: &Ident) -> Option<&Binding> {
        self.0.iter().rev().find(|binding| same_name(&binding.name, name))
    }

    /// Notes that `pattern`, which has just been declared, matches a `&`.
    fn holds_shared_reference(&mut self, pattern: &Pat) {
        if let (Pat::Ident(syn::PatIdent { by_ref: None, subpat: None, .. }), Some(last)) = (pattern, self.0.last_mut())
        {
            last.is_shared_reference = true;
        }
    }
}

/// Calls `visit` on each expression, outermost first. Where that returns true, the walk does not go inside.
pub struct Walk<F> {
    bindings: Bindings,
    visit: F,
    /// Whether the arguments of macros are walked too, as expressions where they parse as such.
    in_macros: bool,
}

impl<F: FnMut(&mut Expr, &Bindings) -> bool> Walk<F> {
    pub fn new(in_macros: bool, visit: F) -> Self {
        Self { bindings: Bindings::default(), visit, in_macros }
    }

    fn scoped(&mut self, work: impl FnOnce(&mut Self)) {
        let mark = self.bindings.0.len();
        work(self);
        self.bindings.0.truncate(mark);
    }

    fn arguments(&mut self, arguments: &mut Punctuated<Expr, Token![,]>) {
        let mut after_format = false;
        for argument in arguments {
            match argument {
                // `name = value` after a format string assigns nothing.
                Expr::Assign(named) if after_format => self.visit_expr_mut(&mut named.right),
                Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(_), .. }) => after_format = true,
                _ => self.visit_expr_mut(argument),
            }
        }
    }

    fn tokens(&mut self, stream: TokenStream) -> TokenStream {
        if let Ok(mut arguments) = Punctuated::parse_terminated.parse2(stream.clone()) {
            let before = arguments.clone();
            self.arguments(&mut arguments);
            return if arguments == before { stream } else { arguments.into_token_stream() };
        }
        let tokens: Vec<TokenTree> = stream.into_iter().collect();
        let (mut walked, mut at) = (TokenStream::new(), 0);
        while at < tokens.len() {
            let names_a_field = matches!(tokens.get(at + 1), Some(TokenTree::Punct(next)) if next.as_char() == ':');
            let path = Path::among(&tokens, at).filter(|_| !names_a_field);
            match (path.and_then(|path| Some((syn::parse2::<Expr>(path.to_token_stream()).ok()?, path))), &tokens[at]) {
                (Some((mut expr, path)), _) => {
                    self.visit_expr_mut(&mut expr);
                    expr.to_tokens(&mut walked);
                    at += 2 * path.fields.len();
                }
                (None, TokenTree::Group(group)) => {
                    let mut inner = Group::new(group.delimiter(), self.tokens(group.stream()));
                    inner.set_span(group.span());
                    inner.to_tokens(&mut walked);
                }
                (None, token) => token.to_tokens(&mut walked),
            }
            at += 1;
        }
        walked
    }
}

impl<F: FnMut(&mut Expr, &Bindings) -> bool> VisitMut for Walk<F> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if (self.visit)(expr, &self.bindings) {
            return;
        }
        match expr {
            Expr::Let(binding) => {
                self.visit_expr_mut(&mut binding.expr);
                self.visit_pat_mut(&mut binding.pat);
            }
            Expr::ForLoop(each) => {
                self.visit_expr_mut(&mut each.expr);
                self.scoped(|walk| {
                    walk.visit_pat_mut(&mut each.pat);
                    walk.visit_block_mut(&mut each.body);
                });
            }
            Expr::If(branch) => {
                self.scoped(|walk| {
                    walk.visit_expr_mut(&mut branch.cond);
                    walk.visit_block_mut(&mut branch.then_branch);
                });
                branch.else_branch.iter_mut().for_each(|(_, other)| self.visit_expr_mut(other));
            }
            Expr::Closure(_) | Expr::While(_) => self.scoped(|walk| visit_mut::visit_expr_mut(walk, expr)),
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        self.scoped(|walk| visit_mut::visit_block_mut(walk, block));
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        self.scoped(|walk| visit_mut::visit_arm_mut(walk, arm));
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        local.init.iter_mut().for_each(|init| self.visit_local_init_mut(init));
        self.visit_pat_mut(&mut local.pat);
        if local.init.as_ref().is_some_and(|init| matches!(&*init.expr, Expr::Reference(it) if it.mutability.is_none()))
        {
            self.bindings.holds_shared_reference(&local.pat);
        }
    }

    fn visit_pat_type_mut(&mut self, typed: &mut syn::PatType) {
        self.visit_pat_mut(&mut typed.pat);
        if matches!(&*typed.ty, syn::Type::Reference(reference) if reference.mutability.is_none()) {
            self.bindings.holds_shared_reference(&typed.pat);
        }
    }

    fn visit_pat_ident_mut(&mut self, name: &mut syn::PatIdent) {
        let is_mut = name.mutability.is_some() && name.by_ref.is_none();
        self.bindings.0.push(Binding { name: name.ident.clone(), is_mut, is_shared_reference: false });
        visit_mut::visit_pat_ident_mut(self, name);
    }

    fn visit_receiver_mut(&mut self, receiver: &mut syn::Receiver) {
        let is_mut = receiver.mutability.is_some() && receiver.reference.is_none();
        let is_shared_reference = receiver.mutability.is_none() && receiver.reference.is_some();
        self.bindings.0.push(Binding {
            name: Ident::new("self", receiver.self_token.span),
            is_mut,
            is_shared_reference,
        });
    }

    /// `Point { x }` needs its colon once `x` has become something else.
    fn visit_field_value_mut(&mut self, field: &mut syn::FieldValue) {
        let before = field.colon_token.is_none().then(|| field.expr.clone());
        self.visit_expr_mut(&mut field.expr);
        if before.is_some_and(|before| before != field.expr) {
            field.colon_token = Some(Default::default());
        }
    }

    fn visit_macro_mut(&mut self, call: &mut syn::Macro) {
        if self.in_macros {
            call.tokens = self.tokens(std::mem::take(&mut call.tokens));
        }
    }

    /// An item cannot see local variables.
    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_attribute_mut(&mut self, _: &mut syn::Attribute) {}
}
