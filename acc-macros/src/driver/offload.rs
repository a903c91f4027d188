//! `#[acc::offload]`: finds the directives in an item, since stable Rust expands no attribute on a statement.

use proc_macro2::{Delimiter, Group, LineColumn, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Block, Expr, Signature, Stmt};

use crate::expand::{self, recorder::Recorder};
use crate::ir::Context;
use crate::resolve::place;
use crate::resolve::scope::{Origin, Scope};
use crate::syntax::{self, Directive, Errors, Kind, Name};

pub struct Walker {
    pub context: Context,
    pub errors: Errors,
    /// The `const` of the enclosing function.
    constness: Option<syn::Token![const]>,
    /// The next expression is the value of a `let`.
    initialises: bool,
}

impl Walker {
    pub fn new(scope: Scope) -> Self {
        Self {
            context: Context { crate_name: crate::tokens::crate_name(), scope, ..Context::default() },
            errors: Errors::default(),
            constness: None,
            initialises: false,
        }
    }

    /// Expands the directives in a function, and `routine` on it.
    fn function(
        &mut self,
        routine: Option<Directive>,
        attributes: &mut Vec<Attribute>,
        signature: &Signature,
        block: &mut Block,
    ) {
        // Under an `offload` of its own the function is expanded later.
        if routine.is_none() && attributes.iter().any(|attribute| self.is_offload(attribute)) {
            return;
        }
        attributes.retain(|attribute| !self.is_offload(attribute));
        let directives = self.context.take_directives(attributes, false, &mut self.errors);
        let (routines, others): (Vec<_>, Vec<_>) =
            routine.into_iter().chain(directives).partition(|d| d.kind == Kind::Routine);
        others.iter().for_each(|directive| self.errors.error(directive.span, misplaced_on_item(directive.kind)));
        for extra in routines.iter().skip(1) {
            self.errors
                .error(extra.span, "a function takes one `routine` directive (2.15.1)\nhelp: join their clauses");
        }
        if let Some(directive) = routines.first() {
            return expand::routine(directive, (attributes, signature, block), &self.context, &mut self.errors);
        }
        let inner = Context {
            function: signature.ident.to_string(),
            crate_name: self.context.crate_name.clone(),
            methods: self.context.methods.clone(),
            ..Context::default()
        };
        let outer = std::mem::replace(&mut self.context, inner);
        self.context.scope.declare_parameters(signature, Origin::Outside);
        let constness = std::mem::replace(&mut self.constness, signature.constness);
        crate::expand::data::prepare(signature, block, &mut self.errors);
        self.visit_block_mut(block);
        (self.context, self.constness) = (outer, constness);
    }

    fn is_offload(&self, attribute: &Attribute) -> bool {
        attribute
            .path()
            .segments
            .iter()
            .map(|segment| segment.ident.to_string())
            .eq([&self.context.crate_name, "offload"])
    }

    /// Puts the directives that follow a compute construct on the same statement inside it, where C has them.
    fn unstack(&self, expr: &mut Expr) {
        let Some(attributes) = place::attributes(expr) else { return };
        let kind = |attribute: &Attribute| Kind::of_path(attribute.path(), &self.context.crate_name);
        if let Some(at) = attributes.iter().position(|attribute| kind(attribute).is_some_and(Kind::is_compute))
            && attributes[at + 1..].iter().any(|attribute| kind(attribute).is_some())
        {
            let outer: Vec<Attribute> = attributes.drain(..=at).collect();
            *expr = syn::parse_quote_spanned!(Span::mixed_site()=> #(#outer)* { #expr; });
        }
    }

    /// Expands `expr` under its directives, the outermost first.
    fn directed(&mut self, directives: &[Directive], expr: &mut Expr) {
        let is_used = std::mem::take(&mut self.initialises);
        let Some((directive, inner)) = directives.split_first() else { return self.undirected(expr) };
        // Where the declarations are out of sight, a clause that lets the device change a variable shows that it can.
        for var in [Name::Copy, Name::Copyout, Name::Create].into_iter().flat_map(|name| directive.vars(name)) {
            self.context.scope.presume_writable(var.root());
        }
        let name = directive.kind.name();
        let message = match directive.kind {
            _ if self.constness.is_some() => {
                format!("`{name}` needs a device, which a `const fn` does not have\nhelp: remove `const`")
            }
            kind if kind.is_compute() => return self.compute(directive, expr, is_used),
            Kind::Data | Kind::HostData | Kind::Declare => return self.data(directive, inner, expr),
            Kind::Loop => format!(
                "`{name}` must be inside a compute construct or a routine (2.9)\n\
                 help: write `#[acc::parallel]` on this loop, or `#[acc::routine(vector)]` on the function"
            ),
            Kind::Atomic => format!(
                "`{name}` must be inside a compute construct or a routine (2.12)\n\
                 help: if a kernel calls this function, write `#[acc::routine(seq)]` on it; else remove the directive"
            ),
            Kind::Routine => "`routine` belongs on a function (2.15.1)\nhelp: move it to the `fn`".into(),
            _ => format!("`{name}` is a statement of its own, not an attribute\nhelp: write `acc::{name}!(..);`"),
        };
        self.errors.error(directive.span, message);
        *expr = Expr::Verbatim(self.context.stripped(expr).into_token_stream());
    }

    fn compute(&mut self, directive: &Directive, expr: &mut Expr, is_used: bool) {
        let attributes = place::attributes(expr).map(std::mem::take).unwrap_or_default();
        crate::expand::data::adopt_braces(expr);
        let expanded = match self.errors.keep(super::target::check(directive, expr, is_used)) {
            Some(()) => {
                let construct = expand::construct(directive, expr, &self.context, &mut self.errors);
                let construct = off_the_attribute(construct, directive.span);
                // Where a value is wanted of the construct, rustc points at these braces.
                quote::quote_spanned!(crate::tokens::near(expr.span())=> { #construct; })
            }
            None => self.context.stripped(expr).into_token_stream(),
        };
        self.context.scope.presume_set(expr);
        *expr = Expr::Verbatim(quote::quote!(#(#attributes)* #expanded));
    }

    fn data(&mut self, directive: &Directive, inner: &[Directive], expr: &mut Expr) {
        self.check_declared_once(directive);
        self.context.visible.push((directive.clone(), self.context.scope.declared()));
        self.directed(inner, expr);
        self.context.visible.pop();
        let attributes = place::attributes(expr).map(std::mem::take).unwrap_or_default();
        let expanded = crate::expand::data::expand_construct(directive, expr.clone(), &self.context.function);
        *expr = Expr::Verbatim(quote::quote!(#(#attributes)* #expanded));
    }

    fn check_declared_once(&mut self, directive: &Directive) {
        for (_, var) in directive.data().filter(|_| directive.kind == Kind::Declare) {
            let Some(binding) = self.context.scope.find(var.root()) else { continue };
            let earlier =
                self.context.visible.iter().filter(|(it, count)| it.kind == Kind::Declare && *count >= binding.id);
            if earlier.flat_map(|(it, _)| it.data()).any(|(_, other)| other.root() == var.root()) {
                let message =
                    format!("`{var}` is already in a `declare` directive of this function (2.13)\nhelp: keep one");
                self.errors.error(var, message);
            }
        }
    }

    /// Visits an expression, keeping track of the variables that it declares.
    fn undirected(&mut self, expr: &mut Expr) {
        let mark = self.context.scope.mark();
        match expr {
            Expr::ForLoop(found) => {
                self.visit_expr_mut(&mut found.expr);
                self.context.scope.declare_pattern(&found.pat, Some(&found.expr), Origin::Outside);
                self.visit_block_mut(&mut found.body);
            }
            Expr::Closure(closure) => {
                closure
                    .inputs
                    .iter()
                    .for_each(|input| self.context.scope.declare_pattern(input, None, Origin::Outside));
                self.visit_expr_mut(&mut closure.body);
            }
            Expr::If(branch) => {
                self.visit_expr_mut(&mut branch.cond);
                self.visit_block_mut(&mut branch.then_branch);
                self.context.scope.restore(mark);
                branch.else_branch.iter_mut().for_each(|(_, otherwise)| self.visit_expr_mut(otherwise));
            }
            Expr::Match(choice) => {
                self.visit_expr_mut(&mut choice.expr);
                for arm in &mut choice.arms {
                    self.context.scope.declare_pattern(&arm.pat, Some(&choice.expr), Origin::Outside);
                    self.visit_arm_mut(arm);
                    self.context.scope.restore(mark);
                }
            }
            Expr::Let(binding) => {
                self.visit_expr_mut(&mut binding.expr);
                return self.context.scope.declare_pattern(&binding.pat, Some(&binding.expr), Origin::Outside);
            }
            Expr::Path(_) | Expr::Macro(_) => self.context.scope.presume_set(expr),
            // The bindings of a `let` chain reach beyond it.
            Expr::Binary(_) => return visit_mut::visit_expr_mut(self, expr),
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        self.context.scope.restore(mark);
    }
}

/// Makes errors in generated tokens that have no place of their own point at `span`, and not at `#[acc::offload]`.
fn off_the_attribute(tokens: TokenStream, span: Span) -> TokenStream {
    fn moved(tokens: TokenStream, from: LineColumn, to: Span) -> TokenStream {
        let each = |mut token: TokenTree| {
            let own = token.span();
            if let TokenTree::Group(group) = &token {
                token = Group::new(group.delimiter(), moved(group.stream(), from, to)).into();
            }
            token.set_span(if own.start() == from { own.located_at(to) } else { own });
            token
        };
        tokens.into_iter().map(each).collect()
    }
    moved(tokens, Span::call_site().start(), span)
}

pub fn misplaced_on_item(kind: Kind) -> String {
    format!(
        "`{}` belongs on a loop or block\nhelp: write `#[acc::offload]` on the function, and the directive inside it",
        kind.name()
    )
}

impl VisitMut for Walker {
    fn visit_item_fn_mut(&mut self, item: &mut syn::ItemFn) {
        self.function(None, &mut item.attrs, &item.sig, &mut item.block);
    }

    fn visit_item_mut(&mut self, item: &mut syn::Item) {
        let twins = if let syn::Item::Impl(header) = item { expand::twin::twins(header) } else { None };
        visit_mut::visit_item_mut(self, item);
        if let Some(twins) = twins {
            *item = syn::Item::Verbatim(quote::quote!(#item #twins));
        }
    }

    fn visit_item_impl_mut(&mut self, item: &mut syn::ItemImpl) {
        let reaches = |it: &_| if let syn::ImplItem::Fn(it) = it { expand::recorder::reaches(item, it) } else { None };
        let methods = item.items.iter().filter_map(reaches).collect::<Vec<_>>().into();
        let outer = std::mem::replace(&mut self.context.methods, methods);
        super::recorders::record(item, |item| visit_mut::visit_item_impl_mut(self, item));
        self.context.methods = outer;
    }

    fn visit_impl_item_fn_mut(&mut self, item: &mut syn::ImplItemFn) {
        self.function(None, &mut item.attrs, &item.sig, &mut item.block);
    }

    fn visit_trait_item_fn_mut(&mut self, item: &mut syn::TraitItemFn) {
        if let Some(block) = &mut item.default {
            self.function(None, &mut item.attrs, &item.sig, block);
        }
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        let mark = self.context.scope.mark();
        visit_mut::visit_block_mut(self, block);
        self.context.scope.restore(mark);
    }

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        match statement {
            Stmt::Local(local) => {
                for directive in self.context.take_directives(&mut local.attrs, false, &mut self.errors) {
                    let message = format!(
                        "`{}` cannot stand on a `let`\nhelp: declare the variable first, and put the directive on a \
                         block or `for` loop that assigns to it",
                        directive.kind.name()
                    );
                    self.errors.error(directive.span, message);
                }
                if let Some(init) = &mut local.init {
                    self.initialises = !matches!(local.pat, syn::Pat::Wild(_) | syn::Pat::Tuple(_));
                    self.visit_local_init_mut(init);
                }
                let value = local.init.as_ref().map(|init| &*init.expr);
                let mark = self.context.scope.mark();
                self.context.scope.declare_pattern(&local.pat, value, Origin::Outside);
                if value.is_none() {
                    self.context.scope.leave_unset(mark);
                }
            }
            Stmt::Macro(call) if let Some(error) = Kind::unknown_macro(&call.mac.path, &self.context.crate_name) => {
                self.errors.push(error);
                *statement = Stmt::Expr(Expr::Verbatim(TokenStream::new()), None);
            }
            Stmt::Macro(call)
                if call.attrs.iter().any(|it| Kind::of_path(it.path(), &self.context.crate_name).is_some()) =>
            {
                let mut expr = Expr::Macro(syn::ExprMacro { attrs: call.attrs.clone(), mac: call.mac.clone() });
                self.visit_expr_mut(&mut expr);
                *statement = Stmt::Expr(expr, call.semi_token);
            }
            Stmt::Item(syn::Item::Macro(syn::ItemMacro { ident: Some(name), mac, .. })) => {
                self.context.scope.define_macro(name, mac.tokens.clone())
            }
            // A macro may declare the variables that it is given.
            Stmt::Macro(call) => self.context.scope.presume(&call.mac),
            _ => visit_mut::visit_stmt_mut(self, statement),
        }
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        self.unstack(expr);
        let on_loop = matches!(expr, Expr::ForLoop(_));
        let directives = place::attributes(expr)
            .map(|attributes| self.context.take_directives(attributes, on_loop, &mut self.errors));
        self.directed(&directives.unwrap_or_default(), expr);
    }
}

/// The item with its directives expanded, followed by their errors.
pub fn expand(item: TokenStream, routine: Option<TokenStream>) -> TokenStream {
    if let Err(error) = syntax::check_item(&item) {
        return refused(item, error);
    }
    let root = crate::tokens::root();
    let again = match &routine {
        Some(clauses) => quote::quote!(#[#root::routine(#clauses)]),
        None => quote::quote!(#[#root::offload]),
    };
    if let Some(versions) = super::conditional::split(&item, &again) {
        return versions;
    }
    let mut walker = Walker::new(Scope::default());
    let name = if routine.is_some() { "routine" } else { "offload" };
    let routine =
        routine.map(|clauses| Directive::parse(Kind::Routine, false, Span::call_site(), clauses, &mut walker.errors));
    // It also gives the kernels of other crates' generic loops their PTX.
    let pass: Stmt = syn::parse_quote!(const _: () = { #root::__private::kernel_pass!(#root); };);
    let is_routine = routine.is_some();
    let parsed = syn::parse2::<syn::Item>(item.clone());
    if let (Ok(item), false) = (&parsed, is_routine) {
        super::calls::check_calls(item, &walker.context, &mut walker.errors);
    }
    let expanded = match parsed {
        Ok(syn::Item::Fn(mut function)) => {
            walker.function(routine, &mut function.attrs, &function.sig, &mut function.block);
            // Errors go inside, since a method has no room for an item beside it.
            let errors = std::mem::take(&mut walker.errors).into_tokens();
            let pass = (!is_routine).then_some(pass);
            function.block.stmts.insert(0, Stmt::Expr(Expr::Verbatim(quote::quote!(#errors #pass)), None));
            match super::recorders::record_alone(&item) {
                Some(Recorder::Sibling(sibling)) => return quote::quote!(#function #sibling),
                Some(Recorder::Statement(statement)) => function.block.stmts.insert(0, statement),
                None => {}
            }
            function.into_token_stream()
        }
        Ok(
            mut
            item @ (syn::Item::Impl(_) | syn::Item::Trait(_) | syn::Item::Mod(syn::ItemMod { content: Some(_), .. })),
        ) if !is_routine => {
            walker.visit_item_mut(&mut item);
            quote::quote!(#item #pass)
        }
        // A method of a trait may have no body. Its level is that of each implementation.
        _ if is_routine && syn::parse2::<syn::TraitItemFn>(item.clone()).is_ok() => item,
        Ok(_) => {
            let places =
                if is_routine { "a function or method" } else { "a function, an `impl`, a trait or an inline `mod`" };
            walker.errors.error(Span::call_site(), format!("`{name}` belongs on {places}\nhelp: move it there"));
            item
        }
        Err(_) => super::unparsed::strip(item, &walker.context.crate_name, &mut walker.errors),
    };
    let errors = walker.errors.into_tokens();
    quote::quote!(#expanded #errors)
}

/// An item that is too deep to parse, with the error in place of its body.
fn refused(item: TokenStream, error: syn::Error) -> TokenStream {
    let (mut tokens, error): (Vec<_>, _) = (item.into_iter().collect(), error.into_compile_error());
    match tokens.pop() {
        Some(TokenTree::Group(body)) if body.delimiter() == Delimiter::Brace => quote::quote!(#(#tokens)* { #error }),
        _ => error,
    }
}
