//! From tokens to a directive that keeps the rules.

use proc_macro2::{Ident, Span, TokenStream};

use super::table::Site;
use super::{Directive, Errors, Kind, Name, check, limit, lists, parse};

impl Directive {
    /// Parses and checks `args`, the tokens between the directive's parentheses. Bad clauses are reported and dropped.
    pub fn parse(kind: Kind, on_loop: bool, span: Span, args: TokenStream, errors: &mut Errors) -> Directive {
        Directive { kind, on_loop, span, clauses: Vec::new(), is_broken: false }.filled(None, args, errors)
    }

    /// Parses `#[acc::declare(..)]` on the static `name`, which a clause without a list stands for.
    pub fn parse_on_static(name: &Ident, span: Span, args: TokenStream, errors: &mut Errors) -> Directive {
        Directive { kind: Kind::Declare, on_loop: false, span, clauses: Vec::new(), is_broken: false }.filled(
            Some(name),
            args,
            errors,
        )
    }

    fn filled(mut self, on_static: Option<&Ident>, args: TokenStream, errors: &mut Errors) -> Directive {
        let (before, serious) = (errors.len(), errors.serious());
        let site = Site { kind: self.kind, on_loop: self.on_loop, on_static };
        if errors.keep(limit::check(&args)).is_some() {
            self.clauses = parse::clauses(site, self.span, args, errors);
        }
        lists::check(&mut self, on_static, errors);
        check::clauses(&mut self, errors);
        // A clause that was dropped is probably the one that would be reported as missing.
        if errors.len() == before {
            check::required(&self, errors);
        }
        self.is_broken = errors.serious() > serious;
        self
    }

    /// Applies the rules of a `for_loop` that depend on its parent compute construct, `None` for an orphaned loop:
    /// the arguments of `gang`, `worker` and `vector`, and reductions over several dimensions of gangs.
    pub fn check_inside(&mut self, compute: Option<&Directive>, errors: &mut Errors) {
        let before = errors.len();
        check::inside(self, compute, errors);
        self.is_broken |= errors.len() > before;
    }

    /// Replaces the loop's levels with `seq`.
    pub fn run_in_order(&mut self) {
        let levels = [Name::Gang, Name::Worker, Name::Vector, Name::Auto, Name::Independent];
        self.clauses.retain(|clause| !levels.contains(&clause.name));
        let seq = Directive::parse(Kind::Loop, true, self.span, quote::quote!(seq), &mut Errors::default());
        self.clauses.extend(seq.clauses);
    }
}
