//! The code of a loop whose body has been [cut](super::cut) into what comes before, in and after its inner loop.

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use syn::visit_mut::VisitMut;
use syn::{Block, Expr, ExprForLoop, Stmt};

use super::cut::{Cut, is_cache};
use super::inner::with_calls;
use super::uses::verbatim;
use super::{Emitter, code, hidden, pairs, quiet};
use crate::ir::body::LoopId;
use crate::resolve::place;

/// What each part of the body starts with.
pub struct Opening<'a> {
    pub item: &'a TokenStream,
    pub views: TokenStream,
    /// Only the first part has this.
    pub iteration: TokenStream,
    pub bindings: TokenStream,
    pub start: TokenStream,
}

fn as_loop(statement: &mut Stmt) -> &mut ExprForLoop {
    let Stmt::Expr(Expr::ForLoop(found), _) = statement else { unreachable!("the body was cut at a loop") };
    found
}

impl Emitter<'_> {
    /// Visits the parts of `block`, which [`Emitter::run_across`] then takes. Returns the `cache` directives that come
    /// before the inner loop.
    pub(super) fn visit_parts(&mut self, inner: &[LoopId], position: usize, block: &mut Block) -> TokenStream {
        self.interleaves = true;
        let mut caches = TokenStream::new();
        for (index, statement) in block.stmts.iter_mut().enumerate() {
            if index != position {
                let stages = index < position && is_cache(statement);
                self.visit_stmt_mut(statement);
                caches.extend(stages.then(|| statement.to_token_stream()));
                continue;
            }
            let found = as_loop(statement);
            place::take_mark(&mut found.attrs);
            match &inner[1..] {
                [] => self.visit_block_mut(&mut found.body),
                rest => drop(self.visit_parts(rest, found.body.stmts.len() - 1, &mut found.body)),
            }
            if let Some(range) = self.plain_header(inner[0], found) {
                *found.expr = verbatim(with_calls(&range, &found.expr));
            }
        }
        caches
    }

    /// The inner loops as one iterator, the pattern of its items, and the code of one of its iterations.
    fn steps(&self, inner: &[LoopId], mut found: &mut ExprForLoop) -> (TokenStream, TokenStream, TokenStream) {
        let (mut steps, mut items) = (found.expr.to_token_stream(), hidden("item", inner[0]).into_token_stream());
        let mut lead = self.bind(inner[0], &hidden("item", inner[0]), &found.pat);
        // The same without `cache` directives, which may name the outer counters.
        let mut bounds = lead.clone();
        for &id in &inner[1..] {
            let (last, before) = found.body.stmts.split_last_mut().expect("it ends with a loop");
            found = as_loop(last);
            let (header, item) = (&found.expr, hidden("item", id));
            let declarations = before.iter().filter(|statement| matches!(statement, Stmt::Local(_)));
            bounds.extend(code!(#(#declarations)*));
            lead.extend(code!(#(#before)*));
            steps = code!(::core::iter::Iterator::flat_map(::core::iter::IntoIterator::into_iter(#steps), |#items| {
                #bounds
                ::core::iter::Iterator::map(#header, move |#item| (#items, #item))
            }));
            items = code!((#items, #item));
            bounds.extend(self.bind(id, &item, &found.pat));
            lead.extend(self.bind(id, &item, &found.pat));
        }
        let block = self.repeatable(inner[inner.len() - 1], found);
        (steps, items, code!({ #lead #block }))
    }

    /// The call that runs `__loop`.
    pub(super) fn run_across(
        &self,
        head: LoopId,
        (cut, caches): (&Cut, TokenStream),
        block: &mut Block,
        opening: Opening,
    ) -> TokenStream {
        let (Cut { inner, position, carried, again }, Opening { item, views, iteration, bindings, start }) =
            (cut, opening);
        let (steps, at, step) = self.steps(inner, as_loop(&mut block.stmts[*position]));
        let (before, after) = (&block.stmts[..*position], &block.stmts[position + 1..]);
        let counters = self.body.nest(head).filter(|id| !again && self.twins.counters.contains(id));
        let counters: Vec<Ident> = counters.map(|id| hidden("counter", id)).collect();
        let values = pairs(counters.iter().chain(carried.iter().map(|name| &name.ident)));
        let names = counters.iter().map(ToTokens::to_token_stream).chain(carried.iter().map(ToTokens::to_token_stream));
        let names = pairs(names);
        let rebound = again.then(|| code!(let #item = __item.expect("each part gets the item"); #bindings));
        let resume = code!(#views #rebound let #names = __state; #start #caches);
        let sizes = self.tile_sizes(head);
        let sizes = sizes.map_or(code!(::core::option::Option::None), |it| code!(::core::option::Option::Some(#it)));
        let (quiet, inline) = (quiet(), super::inline());
        code! {
            let __sizes = #sizes;
            let __across = unsafe { __loop.across::<#again>(__trust, __sizes) };
            #quiet #[allow(clippy::unused_unit)] __across.run(
                #inline |#item, __views| { #views #iteration #bindings #start #(#before)* #values },
                #inline || #steps,
                #inline |__item, __views, #at, __state| { #resume #step #values },
                #inline |__item, __views, __state| { #resume let (): () = { #(#after)* }; },
            );
        }
    }
}
