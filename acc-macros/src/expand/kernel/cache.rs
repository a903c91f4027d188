//! The code of a `cache` directive, and of the uses that look in what it stages.

use proc_macro2::{Ident, TokenStream};
use quote::quote_spanned;
use syn::token::Bracket;
use syn::{Expr, ExprForLoop};

use super::integers::When;
use super::{Emitter, code, hidden};
use crate::analyse::Polynomial;
use crate::analyse::cache::{Area, Staging};
use crate::ir::body::{LoopId, UseId};
use crate::resolve::sym::{Op, Sym};
use crate::syntax::Name;
use crate::tokens::near;

/// The value if it is a primitive integer.
fn term(value: TokenStream) -> TokenStream {
    code!((&__acc::kernels::view::staged::Probe(&#value)).acc_term())
}

impl<'a> Emitter<'a> {
    /// Declares the stages of a directive.
    pub(super) fn cache(&mut self, number: usize) -> TokenStream {
        let stagings = self.plan.caching.stagings.iter().enumerate().filter(|(_, staging)| staging.cache == number);
        let (mut before, mut stages, mut loads, mut crew) = (TokenStream::new(), Vec::new(), Vec::new(), None);
        for (key, staging) in stagings {
            let (name, area, view) = (hidden("stage", key), self.area(&staging.area), self.view(staging.variable));
            let (source, key) = (if staging.nested { code!(acc_nested) } else { code!(acc_flat) }, key as u32);
            before.extend(code!(let #name = ((&__acc::kernels::view::staged::Probe(&#view)).#source(), #area);));
            loads.push(code!(__loader.stage(#key, #name.0, #name.1)));
            stages.push(name);
            crew = Some(staging.crew);
        }
        let load = match crew {
            None => return TokenStream::new(),
            Some(None) => code!(__acc::kernels::gpu::cache::Crew::whole),
            Some(Some(head)) => {
                let crew = hidden("crew", head);
                code!(#crew.get().in_step)
            }
        };
        code!(#before let (#(#stages,)*) = unsafe { #load(#[inline(always)] |__loader| (#(#loads,)*)) };)
    }

    fn area(&mut self, Area { rows, columns, pitch }: &Area) -> TokenStream {
        let [row, column, pitch, height, width] =
            [&rows.first, &columns.first, pitch, &rows.count, &columns.count].map(|value| self.wrapping(&value.sym()));
        let [down, along] = [rows.slides, columns.slides].map(|slides| slides.map(|slide| slide as usize));
        code!(__acc::kernels::gpu::cache::Area {
            row: #row,
            column: #column,
            pitch: #pitch,
            rows: #height,
            width: #width,
            row_slides: [#(#down),*],
            column_slides: [#(#along),*],
        })
    }

    /// What the launch checks before a use is taken to lie in its area: that the area's size does not wrap.
    pub(super) fn area_checks(&mut self) -> Vec<TokenStream> {
        let stagings = self.plan.caching.stagings.iter().filter(|staging| !staging.inside.is_empty());
        let counts = stagings.flat_map(|staging| [&staging.area.rows.count, &staging.area.columns.count]);
        let check = |count: &Polynomial| {
            let values = self.interval(&count.sym(), When::Launch, false);
            code!(#values.is_known())
        };
        counts.filter(|count| count.literal().is_none()).map(check).collect()
    }

    /// `sym` as a `usize` that cannot panic, since a range may reach past the ends of its array.
    fn wrapping(&mut self, sym: &Sym) -> TokenStream {
        let Sym::Binary(op, left, right) = sym else {
            return match sym {
                Sym::Literal(value) => {
                    let bits = *value as u64;
                    code!((#bits as ::core::primitive::usize))
                }
                Sym::Cast(inner, _) => self.wrapping(inner),
                leaf => {
                    let value = term(self.twin(leaf));
                    code!(#value.unwrap_or(0))
                }
            };
        };
        let (left, right) = (self.wrapping(left), self.wrapping(right));
        match op {
            Op::Add => code!(#left.wrapping_add(#right)),
            Op::Sub => code!(#left.wrapping_sub(#right)),
            Op::Mul => code!(#left.wrapping_mul(#right)),
            Op::Div => code!(#left.checked_div(#right).unwrap_or(0)),
            Op::Rem => code!(#left.checked_rem(#right).unwrap_or(0)),
            Op::Min => code!(::core::cmp::min(#left, #right)),
            Op::Max => code!(::core::cmp::max(#left, #right)),
        }
    }

    /// For a vector loop with a directive inside, declares the cell in which its schedule tells each thread its crew.
    /// The second part is the schedule's field.
    pub(super) fn crew(&self, head: LoopId) -> (TokenStream, TokenStream) {
        let mut stagings = self.plan.caching.stagings.iter().filter(|staging| staging.crew == Some(head)).peekable();
        if stagings.peek().is_none() {
            return (TokenStream::new(), code!(::core::ptr::null()));
        }
        let sizes = [Name::NumWorkers, Name::VectorLength, Name::Worker, Name::Vector];
        let is_sized = sizes.into_iter().any(|name| self.body.directive.expr(name).is_some());
        let (crew, most) = (hidden("crew", head), if is_sized { code!(MAX_THREADS) } else { code!(DEFAULT_THREADS) });
        let start = code!(__acc::kernels::gpu::cache::Crew::up_to(__acc::kernels::gpu::team::#most));
        // An operator of the user's could give each lane its own bound for a loop around a directive.
        let between = stagings.flat_map(|it| &self.body.caches[it.cache].loops).filter(|&&id| id > head);
        let counters =
            between.filter(|&&id| self.body.loops[id].head != head).flat_map(|&id| &self.body.loops[id].counter);
        let bounds = counters.flat_map(|it| it.bounds.iter().flat_map(|(start, end, _)| [start, end]).chain(&it.step));
        let locals = bounds.flat_map(Sym::nodes).filter_map(|node| match node {
            Sym::Local { ident, .. } => Some(term(code!(#ident))),
            _ => None,
        });
        let field = code!(if true #(&& #locals.is_some())* { &raw const #crew } else { ::core::ptr::null() });
        (code!(let #crew = ::core::cell::Cell::new(#start);), field)
    }

    /// A finished loop over a stage, once for its full count and once for the edge, if it has such a count.
    pub(super) fn over_stage(&mut self, id: LoopId, found: &ExprForLoop) -> Option<TokenStream> {
        let count = self.wrapping(&self.plan.caching.runs.iter().find(|run| run.0 == id)?.1);
        let (library, ExprForLoop { attrs, label, pat, body, expr: range, .. }) =
            (code!(__acc::kernels::gpu::cache), found);
        Some(code!(#(#attrs)* {
            let (__range, __count) = (#range, #count);
            if __trust.holds() && #library::is_full(&__range, __count) {
                #label for #pat in #library::full(__range, __count) #body
            } else {
                #label for #pat in __range #body
            }
        }))
    }

    /// The stage that a use looks in, and its row there.
    pub(super) fn staging(&self, id: UseId) -> Option<(usize, &'a Staging, &'a Option<Sym>)> {
        self.plan.caching.stagings.iter().enumerate().find_map(|(key, staging)| {
            staging.uses.iter().find(|found| found.0 == id).map(|(_, row)| (key, staging, row))
        })
    }

    /// The element that a use's first one or two `indices` name, from its stage if that has it.
    pub(super) fn fetch(&mut self, id: UseId, view: Ident, indices: &[Expr], brackets: Bracket) -> TokenStream {
        let (key, staging, row) = self.staging(id).expect("the use is staged");
        let (stage, at, first) = (hidden("stage", key), self.at(id, 0, &indices[0]), term(code!(*__at.index())));
        let watch = self.watch_index(id, brackets.span.join());
        let located = near(view.span());
        // The user's own brackets give a failed check its place.
        let indexed = |mut array: TokenStream, index: TokenStream| {
            brackets.surround(&mut array, |inside| inside.extend(index));
            array
        };
        let element = indexed(code!(#view), code!(__at));
        let (evaluate, element) = match (staging.nested, row) {
            (true, _) => {
                let (second, index) = (&indices[1], term(code!(__column)));
                (
                    code!(let __column = #second; let (__row, __index) = (#first, #index);),
                    indexed(element, code!(__column)),
                )
            }
            (false, row) => {
                let row = row.as_ref().map_or(code!(#stage.row()), |row| self.wrapping(row));
                (code!(let (__row, __index) = (::core::option::Option::Some(#row), #first);), element)
            }
        };
        let inside =
            if staging.inside.contains(&id) { code!(__trust) } else { code!(__acc::kernels::view::Trust::NONE) };
        quote_spanned!(located=> (*{
            let __at = #at #watch;
            #evaluate
            (&__acc::kernels::view::staged::Lookup(&#stage, &#element)).acc_fetch(__row, __index, #inside)
        }))
    }
}
