//! The host's side of a compute construct: its description, its geometry, its checks and its launch.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, quote_spanned};
use syn::visit_mut::VisitMut;

use super::fragments::{joined, receiver, record, shape};
use super::header::Header;
use super::integers::When;
use super::variables::{Passed, Stages};
use super::{Emitter, code, hidden, imports, pairs, quiet};
use crate::ir::Context;
use crate::ir::body::{Role, VECTOR, WORKER};
use crate::resolve::sym::Sym;
use crate::syntax::{DefaultData, Directive, Kind, Name};
use crate::tokens::near;

pub fn construct(mut emitter: Emitter, block: &mut syn::Block, end_line: u32) -> TokenStream {
    let (body, directive) = (emitter.body, &emitter.body.directive);
    emitter.survey = super::watch::Survey::of(block, &emitter);
    let combined = body.loops.first().is_some_and(|first| first.on_host);
    let Header { evaluate, map, build, finish, declared, .. } =
        if combined { emitter.header(0) } else { Header::default() };
    let (mut in_order, count) = (Vec::from_iter(emitter.disagreement()), emitter.gang_count());
    in_order.extend((!body.receivers.is_empty()).then(|| code!(__needs_order)));
    let (repeats, trusted) = (emitter.repeats(), emitter.area_checks());
    let mut stages = Stages { trusted, ..Stages::default() };
    let (mut claim, mut judge, frame) = (TokenStream::new(), TokenStream::new(), emitter.frame_at(None));
    if let Some((index, frame)) = frame {
        let ((guess, make), claims) = (emitter.guess(index), hidden("claims", index));
        let (remarks, inspect) = (emitter.remarks(frame), emitter.inspect(index));
        (claim, judge) = (
            code!(#guess #remarks let mut #claims = #make; #inspect),
            emitter.judge(index, joined(in_order, code!(||))),
        );
        in_order = Vec::new();
        stages.open.extend(emitter.open_frame(index, code!(__trust.holds())));
        stages.arguments.push(Passed { pattern: code!(#claims), value: claims, name: String::new() });
    }
    emitter.visit_block_mut(block);
    emitter.variables(&mut stages);
    let formats = super::watch::formats(stages.written.iter().chain(declared.iter().map(|it| &it.0)));
    stages.arguments.extend(declared.into_iter().map(|(value, name)| Passed { value, pattern: code!(_), name }));
    let Stages { early, borrow, map: windows, tally, finish: exits, arguments, open, reopened, own, trusted, .. } =
        stages;
    let (reopened, values): (Vec<_>, Vec<_>) = reopened.into_iter().unzip();
    let reopen = (!values.is_empty()).then(quiet).map(|quiet| code!(#quiet let (#(mut #reopened,)*) = (#(#values,)*);));
    let (enter, exit) = emitter.data_clauses();
    let (begin, sizes) = (emitter.begin(), emitter.sizes());
    let (imports, quiet, constants) = (imports(), quiet(), emitter.twin_constants());
    let twins = emitter.twins.variables.iter().map(|&id| {
        let (twin, view) = (hidden("twin", id), emitter.view(id));
        code!(let #twin = unsafe { #view.alias::<__acc::kernels::view::ReadOnly>() };)
    });
    let nest = if combined { code!(__nest) } else { code!(()) };
    let [values, own_values] = [&arguments, &own].map(|list| pairs(list.iter().map(|it| &it.value)));
    let [views, own_views] = [&arguments, &own].map(|list| pairs(list.iter().map(|it| &it.pattern)));
    let stores = pairs(arguments.iter().map(|_| code!(&mut __compute::store())));
    let own_names = own.iter().map(|it| &it.pattern);
    let open_own = (!own.is_empty()).then(|| {
        code! {
            let __scope = ();
            #quiet let #own_views = __own;
            #(#quiet let mut #own_names = #own_names.acc_within(&__scope);)*
        }
    });
    let fastmath = (directive.has(Name::Fastmath)).then(|| code!(let __fastmath = __acc::kernels::gpu::fastmath();));

    let (layout, notes, signals) =
        (emitter.layout(frame.is_some() || !trusted.is_empty()), emitter.notes(), emitter.watch_kernel());
    let names = [("NAMES", &arguments), ("OWN_NAMES", &own)].into_iter().filter(|(_, list)| !list.is_empty());
    let names = names.map(|(constant, list)| {
        let (constant, names) = (Ident::new(constant, Span::mixed_site()), list.iter().map(|it| &it.name));
        code!(const #constant: &[&str] = &[#(#names),*];)
    });
    let (description, inline) =
        (emitter.description(end_line, layout, names.chain(signals).collect()), super::inline());
    let is_judged = (frame.is_some() && !trusted.is_empty()).then(|| code!(__verdict.trusted));
    let request = record(
        code!(__compute::Request),
        if frame.is_some() { code!(__verdict) } else { code!(__compute::Request::NONE) },
        &[
            ("sizes", sizes.as_ref().map(|_| code!(__sizes))),
            ("count", count),
            ("repeats", repeats),
            ("in_order", joined(in_order, code!(||))),
            ("trusted", joined(is_judged.into_iter().chain(trusted), code!(&))),
        ],
    );
    let (sizes, terms) = (sizes.into_iter(), emitter.terms());
    let statements = &block.stmts;
    let block = if combined { code!(#(#statements)*) } else { code!(let (): () = #block;) };
    let block = match body.hidden_jumps.first().filter(|_| !combined) {
        Some((span, _)) => super::refusals::without_return(block, *span),
        None => block,
    };
    let settle =
        frame.filter(|(index, _)| emitter.has_doubt(*index)).map(|_| quote_spanned!(near(directive.span)=> settle()));
    let settle = settle.map(|call| code!(__doubt.#call;));
    let with_body = quote_spanned!(near(directive.span)=> __launch.body);
    code!({
        #imports
        #description
        #notes
        #begin
        #(let __sizes = #sizes;)*
        #enter
        #evaluate
        #early
        #map
        #build
        #terms
        #claim
        #borrow
        #windows
        #judge
        let __request = #request;
        #tally
        let __arguments = #values;
        let __launch = unsafe { __compute::launch(__Construct, #nest, __arguments, #own_values) };
        #with_body(#inline move |__gang, __trust, __watch, #nest, __arguments, __own| {
            let __stores = #stores;
            #quiet let #views = unsafe { __compute::Open::open(__arguments, __stores, &__gang, __trust) };
            #reopen
            #open_own
            #open
            #(#twins)*
            #constants
            #fastmath
            #block
            #settle
        })
        .run(&__region, &__request, &[#(#formats),*]);
        #finish
        #exits
        #exit
        __region.end();
    })
}

/// Keeps the arrays of a `kernels` construct present around its `kernels`.
pub fn enclose(emitter: &Emitter, kernels: TokenStream, end_line: u32) -> TokenStream {
    let (body, present) = (emitter.body, emitter.must_be_present());
    let (mut map, mut finish) = (TokenStream::new(), TokenStream::new());
    for (id, variable) in
        body.variables.iter().enumerate().filter(|(_, variable)| matches!(variable.role, Role::Captured))
    {
        if body.uses_of(id).all(|(_, found)| found.subscripts.is_empty()) {
            continue;
        }
        let (path, name, span, hold) =
            (receiver(&variable.path), &variable.text, variable.root().span(), hidden("window", id));
        let (written, shared, lent) =
            (emitter.plan.written.contains(&id), shape(&path, span), shape(&code!(*__lent), span));
        let usage = code!(__acc::runtime::region::Use { written: #written, must_be_present: #present, ..::core::default::Default::default() });
        map.extend(
            quote_spanned!(near(span)=> let (_, #hold) = __region.window(#name, #shared.elements(&#path), #usage);),
        );
        finish.extend(written.then(|| {
            quote_spanned!(near(span)=> { let __lent = #path.acc_reborrow(); __region.exit(#hold, #lent.elements_mut(__lent)); })
        }));
    }
    let description = emitter.description(end_line, code!(__compute::Layout::NONE), TokenStream::new());
    let (imports, begin, (enter, exit)) = (imports(), emitter.begin(), emitter.data_clauses());
    code!({
        #imports #description #begin #enter #map
        __region.enclose();
        let __dispatch = __compute::Dispatch::open();
        #kernels;
        ::core::mem::drop(__dispatch);
        #finish #exit __region.end();
    })
}

/// A reference to the `Site` of a directive.
pub fn site(directive: &Directive, context: &Context, end_line: u32) -> TokenStream {
    let (name, function) = (directive.kind.name(), &context.function);
    let (file, [line, end_line]) =
        (directive.span.file(), [directive.span.start().line as u32, end_line].map(Literal::u32_unsuffixed));
    code!(&__compute::site(#name, #file, [#line, #end_line], #function))
}

impl Emitter<'_> {
    /// The type `__Construct`, and the call that reports the kernel pass's errors at the directive.
    fn description(&self, end_line: u32, layout: TokenStream, constants: TokenStream) -> TokenStream {
        let directive = &self.body.directive;
        let (root, site) = (crate::tokens::root(), site(directive, self.context, end_line));
        let (file, start) = (directive.span.file(), directive.span.start());
        let crate_name = std::env::var("CARGO_CRATE_NAME").unwrap_or_default();
        let place =
            syn::LitStr::new(&format!("{crate_name}:{file}:{}:{}", start.line, start.column + 1), directive.span);
        let sides = crate::side::sides();
        code! {
            const _: () = { __acc::kernel_pass!(#root, #place); };
            struct __Construct;
            impl __compute::Construct for __Construct {
                const SITE: &__compute::Site = #site;
                const PLACE: &str = #place;
                const LAYOUT: __compute::Layout = #layout;
                const SIDES: __acc::kernels::kernel::Sides = #sides;
                #constants
            }
        }
    }

    pub(super) fn must_be_present(&self) -> bool {
        self.context.default_data(&self.body.directive) == Some(DefaultData::Present)
    }

    fn begin(&self) -> TokenStream {
        let directive = &self.body.directive;
        let queue = code!(__acc::runtime::region::Queue);
        let condition = directive.expr(Name::If);
        let local =
            directive.find(Name::OnSelf).map(|clause| clause.expr().map_or(code!(true), ToTokens::to_token_stream));
        let asynchronous = match directive.find(Name::Async).map(|clause| clause.expr()) {
            None => code!(::core::option::Option::None),
            Some(None) => code!(::core::option::Option::Some(#queue::DEFAULT)),
            Some(Some(number)) => code!(::core::option::Option::Some(#queue::new(#number))),
        };
        let waits = directive.waits().map(|wait| {
            let numbers = &wait.queues;
            let device = wait.devnum.as_ref().map_or(
                code!(::core::option::Option::None),
                |number| code!(::core::option::Option::Some(__compute::wide(#number))),
            );
            code!(__region.wait(#device, &[#(#queue::new(#numbers)),*]);)
        });
        let conditions = condition.map(|condition| code!({ let __holds: bool = #condition; __holds }));
        let local = local.map(|local| code!(!{ let __holds: bool = #local; __holds }));
        let on_device = joined(conditions.into_iter().chain(local), code!(&&)).unwrap_or(code!(true));
        code! {
            let __on_device = #on_device;
            let __region = __compute::Region::begin(__Construct::SITE, __on_device, #asynchronous);
            #(#waits)*
        }
    }

    /// The gangs, workers and lanes that were asked for, if any were; 0 leaves the choice to the launch.
    fn sizes(&self) -> Option<TokenStream> {
        let (directive, mut is_given) = (&self.body.directive, false);
        let mut size = |name: &str, value: Option<&syn::Expr>| {
            is_given |= value.is_some();
            value.map_or(
                code!(0),
                |value| quote_spanned!(near(syn::spanned::Spanned::span(value))=> __compute::positive(#name, #value)),
            )
        };
        // In `kernels` the loop's own clauses may give the sizes (2.9.2 to 2.9.4).
        let own = directive.gang().and_then(|gang| gang.num.as_ref());
        let gangs = [0, 1, 2].map(|dim| size("num_gangs", directive.num_gangs().get(dim).or(own.filter(|_| dim == 0))));
        let workers = size("num_workers", directive.expr(Name::NumWorkers).or(directive.expr(Name::Worker)));
        let lanes = size("vector_length", directive.expr(Name::VectorLength).or(directive.expr(Name::Vector)));
        is_given.then(|| code!(__compute::Sizes { gangs: [#(#gangs),*], workers: #workers, lanes: #lanes }))
    }

    fn layout(&self, checks_at_launch: bool) -> TokenStream {
        let body = self.body;
        let schedules = || body.loops.iter().map(|found| &found.schedule);
        let levels = schedules().fold(0, |all, schedule| all | schedule.levels);
        let gang_levels = schedules().find(|schedule| schedule.gang == Some(0)).map_or(0, |schedule| schedule.levels);
        let has_workers = schedules().any(|schedule| schedule.levels & (WORKER | VECTOR) == WORKER);
        let divided = body.loops.first().filter(|first| first.on_host && first.schedule.gang == Some(0));
        let dealt = divided.and_then(|first| first.directive.as_ref()?.gang()?.chunk.as_ref()).is_some();
        let keeps_state = self.plan.written.iter().any(|&id| matches!(body.variables[id].role, Role::GangPrivate(_)));
        let mergeable = divided.is_some() && !dealt && !keeps_state;
        let flat = divided.is_some() && schedules().filter(|schedule| schedule.is_parallel()).count() == 1;
        let weight = if body.has_calls { 0 } else { body.weight.max(1) };
        let sets_lanes = [Name::VectorLength, Name::Vector].iter().any(|&name| body.directive.expr(name).is_some());
        // A reduction that no gang loop divides counts once per gang, so it gives the serial result only in one (2.9.11).
        let redundant = body.heads().any(|(id, _)| {
            let shared = body.loops[id].reductions.iter().any(|r| matches!(body.variables[r.1].role, Role::Total(..)));
            shared && body.around(id).chain([id]).all(|at| body.schedule(at).gang.is_none())
        });
        let has_gang_loop = (schedules().any(|schedule| schedule.gang.is_some()) || body.shares) && !redundant;
        let flags = [
            ("one_gang", self.plan.one_gang),
            ("is_serial", body.directive.kind == Kind::Serial),
            ("has_gang_loop", has_gang_loop),
            ("mergeable", mergeable),
            ("flat", flat),
            ("has_workers", has_workers),
            ("has_calls", body.has_calls),
            ("hoists", checks_at_launch),
            ("sets_lanes", sets_lanes),
        ];
        let flags = flags.into_iter().filter(|flag| flag.1).map(|flag| Ident::new(flag.0, Span::mixed_site()));
        let [weight, levels, gang_levels] = [weight, levels as usize, gang_levels as usize].map(super::claims::number);
        code!(__compute::Layout::of(#weight, #levels, #gang_levels) #(.#flags())*)
    }

    /// How much there is to divide among gangs, if the launch can know.
    fn gang_count(&mut self) -> Option<TokenStream> {
        let body = self.body;
        let heads: Vec<_> = body.heads().map(|(id, _)| id).filter(|&id| body.schedule(id).gang == Some(0)).collect();
        let mut counts = Vec::new();
        for head in heads {
            if body.loops[head].on_host {
                let tiles = self.tile_sizes(head).map(|sizes| code!(tiles(&__nest, #sizes)));
                let count = tiles.unwrap_or(code!(Iterations(__nest.count())));
                return Some(code!(__compute::Count::#count));
            }
            if !body.nest(head).all(|id| self.facts().is_bounded(id)) {
                return None;
            }
            let each: Vec<_> =
                body.nest(head).map(|id| self.interval(&Sym::Counter(id), When::Launch, false)).collect();
            counts.push(code!(1usize #(.saturating_mul(#each.count()))*));
        }
        Some(code!(__compute::Count::about(0usize #(.max(#counts))*)))
    }

    /// How often the innermost code runs for one iteration of the gang loop, if the launch can know.
    fn repeats(&mut self) -> Option<TokenStream> {
        let body = self.body;
        let others = |id: &usize| body.schedule(*id).gang != Some(0);
        let mut all = (0..body.loops.len()).filter(others);
        if body.has_calls || !all.all(|id| self.facts().is_bounded(id) && body.loops[id].counter.is_some()) {
            return None;
        }
        let mut most = Vec::new();
        for id in (0..body.loops.len()).filter(|&id| body.is_innermost(id)) {
            let chain = body.around(id).chain([id]).filter(others);
            let each: Vec<_> = chain.map(|id| self.interval(&Sym::Counter(id), When::Launch, false)).collect();
            most.push(code!(1usize #(.saturating_mul(#each.count()))*));
        }
        Some(if most.len() == 1 { most.remove(0) } else { code!(__compute::most([#(#most),*])) })
    }

    /// Whether gangs could disagree on the header of a loop, because a term of it is no primitive integer.
    fn disagreement(&mut self) -> Option<TokenStream> {
        let (body, plan) = (self.body, self.plan);
        let can_run_in_order = body.directive.on_loop || plan.one_gang || body.directive.num_gangs().is_empty();
        let fails = |(variable, term): &(usize, Sym)| {
            let (values, name) = (self.interval(term, When::Launch, false), &body.variables[*variable].text);
            let refusal = (!can_run_in_order).then(|| code!(&& __compute::ownership::refuse(&__region, #name)));
            code!(!#values.is_known() #refusal)
        };
        joined(plan.agreed.iter().map(fails).collect::<Vec<_>>(), code!(||))
    }
}
