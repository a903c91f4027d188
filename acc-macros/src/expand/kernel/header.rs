//! Builds the space of a parallel loop from its header: on the host for a combined construct, else in the kernel.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;

use super::fragments::same_type;
use super::{Emitter, code, hidden};
use crate::analyse::Access;
use crate::expand::host_reads::Fetch;
use crate::ir::body::LoopId;
use crate::ir::header::{Call, Source};
use crate::resolve::place;
use crate::syntax::{Size, peel, text};
use crate::tokens::near;

/// The tile sizes for `*`: a warp's width along a row, and a few rows.
const TILE: [usize; 2] = [32, 8];

/// The code of a nest's headers.
#[derive(Default)]
pub struct Header {
    /// Evaluates the user's expressions.
    pub evaluate: TokenStream,
    /// Moves the arrays that the host borrowed to the device.
    pub map: TokenStream,
    /// Builds `__nest`.
    pub build: TokenStream,
    /// Copies those arrays out.
    pub finish: TokenStream,
    /// The arguments by which the kernel declares their element types, and the arrays' names.
    pub declared: Vec<(syn::Ident, String)>,
    parts: usize,
}

impl Emitter<'_> {
    pub(super) fn header(&mut self, head: LoopId) -> Header {
        let mut header = Header::default();
        let tiled = self.body.loops[head].directive.as_ref().is_some_and(|directive| !directive.tile().is_empty());
        let mut spaces = Vec::new();
        for id in self.body.nest(head) {
            let source = self.body.loops[id].source.as_ref().expect("a parallel loop is countable");
            spaces.push(self.space(id, source, &mut header));
        }
        let library = code!(__acc::kernels::space);
        let (inner, span) = (spaces.pop(), self.body.loops[head].span);
        let located = |call: TokenStream, arguments: TokenStream| quote_spanned!(span=> #call(#arguments));
        let one = located(code!(#library::One::<_, #tiled>::new), code!(#inner));
        let nest = spaces
            .iter()
            .rfold(one, |inner, outer| located(code!(#library::Within::<_, _, #tiled>::new), code!(#outer, #inner)));
        let is_divided = self.body.schedule(head).gang.is_some();
        let nest = if is_divided { located(code!(#library::among_gangs), nest) } else { nest };
        header.build.extend(code!(let __nest = #nest;));
        header
    }

    /// Refuses a size of a `tile` clause that is not positive. The sizes are used in several places, and checked in one.
    pub(super) fn tile_checks(&self, head: LoopId) -> TokenStream {
        let sizes = self.body.loops[head].directive.iter().flat_map(|directive| directive.tile());
        let check = |size: &Size| {
            let Size::Expr(size) = size else { return None };
            Some(quote_spanned!(near(size.span())=> let _ = const { __compute::tile_size((#size) as i128) };))
        };
        sizes.filter_map(check).collect()
    }

    /// The sizes of a `tile` clause as nested pairs, outermost first.
    pub(super) fn tile_sizes(&self, head: LoopId) -> Option<TokenStream> {
        let sizes = self.body.loops[head].directive.as_ref()?.tile().iter().take(self.body.nest(head).count());
        let size = |(position, size): (usize, &Size)| match size {
            Size::Any => TILE.get(position).unwrap_or(&1).to_token_stream(),
            Size::Expr(size) => quote_spanned!(near(size.span())=> const { (#size) as i128 as usize }),
        };
        sizes.enumerate().map(size).reduce(|inner, outer| code!((#outer, #inner)))
    }

    fn space(&mut self, id: LoopId, source: &Source, header: &mut Header) -> TokenStream {
        let found = &self.body.loops[id];
        let all = found.source.as_ref().map(Source::parts).unwrap_or_default();
        let counts = found.counter.as_ref().is_some_and(|counter| std::ptr::eq(all[counter.origin], source));
        let (name, counting) = (hidden("part", header.parts), hidden("counting", id));
        header.parts += 1;
        match source {
            Source::Range { range, calls } => {
                let (range, calls) = self.range(id, range, calls, counts);
                let space = quote_spanned!(range.span()=> (#range).into_space());
                header.evaluate.extend(code!(let #name = #space #(#calls)*;));
                header.build.extend(counts.then(|| code!(let #counting = #name;)));
            }
            Source::Array { array, mutable } => {
                let space = self.array(id, &self.located(id, array), *mutable);
                self.evaluate_array(id, &name, space, array, header);
            }
            Source::Other(other) => {
                let mut iterator = self.receiver(&self.located(id, other));
                // It is named twice below, and must be evaluated once. An element stays where it is, as device data.
                let value = quote::format_ident!("{name}_value", span = name.span().located_at(other.span()));
                if place::root(other).is_none() {
                    let operand = peel(&iterator);
                    header.evaluate.extend(code!(let #value = #operand;));
                    iterator = Expr::Verbatim(value.into_token_stream());
                } else if place::steps(other).len() < place::links(other).1.len() {
                    header.evaluate.extend(code!(let #value = &#iterator;));
                    iterator = Expr::Verbatim(quote_spanned!(near(other.span())=> (*#value)));
                }
                let (items, library) = (quote::format_ident!("{name}_items"), code!(__acc::kernels::space));
                header.evaluate.extend(code!(let #items = (&&#library::Header::of(&#iterator)).items();));
                self.evaluate_array(id, &name, quote_spanned!(other.span()=> #iterator.into_space()), other, header);
                return code!(#items.of(#name));
            }
            Source::Adapter(inner, Call { method, argument }) => {
                let inner = self.space(id, inner, header);
                let value = argument.as_ref().map(|argument| self.argument(id, argument));
                header.evaluate.extend(value.map(|value| code!(let #name = #value;)));
                let argument = argument.as_ref().map(|argument| super::standing_for(&code!(#name), argument));
                return quote_spanned!(method.span()=> #inner.#method(#argument));
            }
            Source::Zip(left, right) => {
                let (left, right) = (self.space(id, left, header), self.space(id, right, header));
                return code!(#left.zip(#right));
            }
            Source::Enumerate(inner) => {
                let inner = self.space(id, inner, header);
                header.build.extend(code!(let #name = #inner.enumerate();));
                header.build.extend(counts.then(|| code!(let #counting = (0..#name.count()).into_space();)));
            }
        }
        name.into_token_stream()
    }

    fn evaluate_array(&mut self, id: LoopId, name: &syn::Ident, space: TokenStream, array: &Expr, header: &mut Header) {
        header.evaluate.extend(code!(let #name = #space;));
        if self.body.loops[id].on_host {
            let (host, label) = (quote::format_ident!("{name}_on_host"), text(array));
            let present = self.must_be_present();
            let map = quote_spanned!(near(array.span())=> __compute::source(&__region, #host, #label, #present));
            let admitted = quote_spanned!(near(array.span())=> #name.acc_admit());
            header.map.extend(code!(let #host = #admitted; let #name = #map;));
            let declared = quote::format_ident!("{name}_declared");
            header.map.extend(code!(let #declared = __compute::Declared::of(#host);));
            header.declared.push((declared, label.clone()));
            header.finish.extend(code!(unsafe { __compute::finish_source(&__region, #host, #label) };));
        }
    }

    fn array(&mut self, id: LoopId, array: &Expr, mutable: bool) -> TokenStream {
        let span = array.span();
        let divided = place::use_of(array).filter(|&found| {
            let group = self.plan.treatments[found].group.map(|group| &self.plan.groups[group]);
            mutable
                && self.body.schedule(id).gang.is_some()
                && group.is_some_and(|g| g.scope.is_none() && g.access == Access::Exclusive)
        });
        let range = match peel(array) {
            Expr::Index(index) => matches!(peel(&index.index), Expr::Range(_)).then(|| (*index.index).clone()),
            _ => Some(syn::parse_quote!(..)),
        };
        // Every gang evaluates the header, so none may borrow the whole array.
        if let (Some(found), Some(mut range)) = (divided, range) {
            self.visit_expr_mut(&mut range);
            let view = self.view_at(self.body.uses[found].variable, span);
            return code!({ let __range = #range; unsafe { #view.items_mut(__range) } });
        }
        let array = self.receiver(array);
        let space = if mutable {
            quote_spanned!(span=> #array.iter_mut().into_space())
        } else {
            quote_spanned!(span=> #array.iter().into_space())
        };
        code!({ #[allow(unused_imports)] use __compute::RowMajor as _; #space })
    }

    /// A range and its calls. The bounds of a counter on which threads must agree are their twins.
    pub(super) fn range(
        &mut self,
        id: LoopId,
        range: &syn::ExprRange,
        calls: &[Call],
        counts: bool,
    ) -> (syn::ExprRange, Vec<TokenStream>) {
        let (mut range, found) = (range.clone(), &self.body.loops[id]);
        let is_measured = self.facts().is_bounded(id);
        let counter = found.counter.as_ref().filter(|_| counts && !found.on_host && is_measured);
        let counter = counter.filter(|_| self.twins.counters.contains(&id) || self.body.schedule(id).gang.is_some());
        let twins = counter
            .and_then(|counter| counter.bounds.as_ref())
            .map(|(start, end, _)| [self.twin(start), self.twin(end)]);
        for (position, bound) in [&mut range.start, &mut range.end].into_iter().enumerate() {
            let Some(bound) = bound else { continue };
            let value = self.argument(id, bound);
            **bound = Expr::Verbatim(match &twins {
                Some(twins) => same_type(value, &twins[position]),
                None => value,
            });
        }
        let step = counter.and_then(|counter| counter.step.as_ref()).filter(|step| self.facts().is_measurable(step));
        let step = step.filter(|_| calls.iter().filter(|call| call.argument.is_some()).count() == 1);
        let mut rewritten = Vec::new();
        for Call { method, argument } in calls {
            let argument = argument.as_ref().map(|argument| self.argument(id, argument));
            let argument = argument.map(|value| step.map_or(value.clone(), |step| same_type(value, &self.twin(step))));
            rewritten.push(quote_spanned!(method.span()=> .#method(#argument)));
        }
        (range, rewritten)
    }

    /// An integer in a header. On the host it is the device's value if a kernel may have changed that.
    fn argument(&mut self, id: LoopId, argument: &Expr) -> TokenStream {
        let mut argument = argument.clone();
        if self.body.loops[id].on_host {
            Fetch::new(self.context, &self.body.directive).visit_expr_mut(&mut argument);
        } else {
            self.visit_expr_mut(&mut argument);
        }
        argument.into_token_stream()
    }

    /// An array in a header. On the host its subscripts have the device's values.
    fn located(&self, id: LoopId, array: &Expr) -> Expr {
        let mut array = array.clone();
        if self.body.loops[id].on_host && place::root(&array).is_some() {
            let mut fetch = Fetch::new(self.context, &self.body.directive);
            place::visit_inside(&mut array, &mut |index| fetch.visit_expr_mut(index));
        }
        array
    }
}
