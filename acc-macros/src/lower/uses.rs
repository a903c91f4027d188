//! Records each use of a variable, and guesses whether it writes.

use quote::{ToTokens, quote_spanned};
use syn::visit_mut::VisitMut;
use syn::{Expr, parse_quote_spanned};

use super::Collector;
use crate::ir::body::{Mode, Role, Step, Subscript, Use, Variable, VariableId};
use crate::resolve::place::{self, Link};
use crate::resolve::scope::{self, Binding, Origin};
use crate::resolve::sym::{Op, Sym};
use crate::syntax::{Kind, Name, peel, text};
use crate::tokens::near;

/// Methods of the standard library that only read their receiver, and contain no loop of a routine. A user's
/// `&mut self` method of such a name meets a read-only view, which is a compile error.
const READING: &str = "abs abs_diff acos acosh as_ptr as_ref as_slice asin asinh atan atan2 atanh binary_search cbrt \
    ceil checked_add checked_div checked_mul checked_sub chunks chunks_exact clamp clone cloned cmp conj contains \
    copied copysign cos cosh count_ones div_ceil div_euclid enumerate eq exp exp2 exp_m1 first floor fold fract get \
    hypot ilog2 into is_empty is_finite is_infinite is_nan is_none is_some isqrt iter last leading_zeros len ln \
    ln_1p log log10 log2 map map_or max min mul_add norm norm_sqr partial_cmp partition_point pow powf powi recip \
    rem_euclid rev rotate_left rotate_right round saturating_add saturating_mul saturating_sub signum sin sin_cos \
    sinh skip split_at sqrt step_by sum tan tanh to_bits to_degrees to_radians total_cmp trailing_zeros trunc \
    unsigned_abs unwrap unwrap_or windows wrapping_add wrapping_mul wrapping_neg wrapping_shl wrapping_shr \
    wrapping_sub zip";

/// Methods of slices and vectors that change them. `rotate_left` does so only as a statement, and is left to `READING`.
const WRITING: &str = "clone_from_slice copy_from_slice copy_within fill fill_with pop push reverse sort_unstable \
    sort_unstable_by sort_unstable_by_key swap swap_with_slice";

/// How the names of the routines of chapter 3 start, but for `on_device`.
const HOST_ROUTINES: &str = "get_ set_ init shutdown async_test wait malloc free copyin create copyout delete update_ \
    map_data unmap_data deviceptr hostptr is_present memcpy_ attach detach";

fn listed(list: &str, name: &str) -> bool {
    list.split(' ').any(|entry| entry == name)
}

impl Collector<'_> {
    /// The variable that the place `expr` belongs to.
    pub(super) fn variable(&mut self, binding: Binding, expr: &Expr, steps: Vec<Step>) -> VariableId {
        let variables = &self.body.variables;
        let named = self.named.iter().rev().copied().find(|&id| variables[id].covers(&binding, &steps));
        let same = || variables.iter().position(|known| known.covers(&binding, &steps) && known.steps == steps);
        if let Some(id) = named.or_else(same) {
            return id;
        }
        let path = place::prefix(&mut expr.clone(), steps.len()).clone();
        let role = match binding.origin {
            Origin::Outside => Role::Captured,
            _ if self.context.shared_parameters.contains(&binding.id) => Role::SharedParameter,
            _ => Role::Local,
        };
        self.body.variables.push(Variable { binding, steps, text: text(&path), path, role });
        self.body.variables.len() - 1
    }

    /// Records `expr` if it is a place in a variable, and visits what is inside it.
    pub(super) fn place(&mut self, expr: &mut Expr, mode: Mode) {
        self.record(expr, mode, false);
        if let (Expr::Macro(call), true) = (place::links(expr).0, mode.writes())
            && let Some(name) = place::marked(&call.attrs).and_then(|at| self.extracted.macros[at].by_name.first())
        {
            let name = place::root(name).map(ToString::to_string).unwrap_or_default();
            let message = format!(
                "a macro hides which part of `{name}` is written, so it cannot be checked for races\n\
                 help: leave only the index to the macro, as in `{name}[index!(i, j)]`"
            );
            self.errors.error(&call.mac, message);
        }
    }

    pub(super) fn record(&mut self, expr: &mut Expr, mode: Mode, by_name: bool) {
        if let Some(binding) = place::root(expr).and_then(|root| self.scope.variable(root)) {
            let tokens = expr.to_token_stream();
            let steps = place::steps(expr);
            self.join_slices(expr, steps.len());
            let index = |link: &Link| if let Link::Index(index) = link { Some(index.index.clone()) } else { None };
            let indices: Vec<_> = place::links(expr).1[steps.len()..].iter().map_while(index).collect();
            let field = match place::links(expr).1.get(steps.len() + indices.len()) {
                Some(Link::Step(Step::Field(member))) => Some(member.clone()),
                _ => None,
            };
            let subscripts = indices.iter().map(|index| self.subscript(index)).collect();
            let further: Vec<_> =
                place::links(expr).1[steps.len() + indices.len()..].iter().filter_map(index).collect();
            let inner = further.iter().map(|index| self.subscript(index)).collect();
            let axes = indices.first().filter(|_| binding.origin == Origin::Outside).and_then(|first| self.axes(first));
            let (loops, guard, count) = (self.loops.clone(), self.guard.or(self.after_jump), steps.len());
            let variable = self.variable(binding, expr, steps);
            // rustc's errors on borrowing the variable mutably should point at the first write.
            if mode.writes() && !self.body.uses_of(variable).any(|(_, earlier)| earlier.mode.writes()) {
                let known = &mut self.body.variables[variable];
                known.path = place::prefix(&mut expr.clone(), known.steps.len()).clone();
            }
            if let Expr::Path(root) = place::prefix(expr, 0) {
                place::mark(&mut root.attrs, self.body.uses.len());
            }
            self.body.uses.push(Use {
                variable,
                tokens,
                steps: count,
                subscripts,
                field,
                inner,
                axes,
                mode,
                method: None,
                loops,
                guard,
                by_name,
                is_statement: false,
                is_doubtful: self.follows_macro,
                combines: false,
            });
        }
        place::visit_inside(expr, &mut |inner| self.visit_expr_mut(inner));
    }

    /// Turns `a[start..][..len]` into `a[start..start + len]`, whose extent shows.
    fn join_slices(&mut self, expr: &mut Expr, steps: usize) {
        let Expr::Index(outer) = place::prefix(expr, steps + 2) else { return };
        let Expr::Index(inner) = &mut *outer.expr else { return };
        if let Expr::Range(syn::ExprRange { start: Some(start), end: None, .. }) = peel(&inner.index)
            && let Expr::Range(syn::ExprRange { start: None, end: Some(len), limits, .. }) = peel(&outer.index)
            && self.integer(start).is_some()
        {
            *outer.index = parse_quote_spanned!(proc_macro2::Span::mixed_site()=> (#start) #limits (#start) + (#len));
            outer.expr = inner.expr.clone();
        }
    }

    fn axes(&mut self, index: &Expr) -> Option<Vec<Subscript>> {
        let part = |part| self.integer(part).map_or(Subscript::OtherElement, Subscript::Element);
        Some(crate::lower::extents::parts(index)?.into_iter().map(part).collect())
    }

    fn subscript(&mut self, index: &Expr) -> Subscript {
        let Expr::Range(range) = peel(index) else {
            return self.integer(index).map_or(Subscript::OtherElement, Subscript::Element);
        };
        let start = range.start.as_ref().map_or(Some(Sym::Literal(0)), |start| self.integer(start));
        let end = range.end.as_ref().and_then(|end| self.integer(end));
        match (start, end, range.limits) {
            (Some(start), Some(end), syn::RangeLimits::HalfOpen(_)) => Subscript::Range(start, end),
            (Some(start), Some(last), _) => Subscript::Range(start, Sym::binary(Op::Add, last, Sym::Literal(1))),
            _ => Subscript::OtherRange,
        }
    }

    pub(super) fn assignment(&mut self, assign: &mut syn::ExprAssign, mode: Mode) {
        self.check_replacement(&assign.left);
        let first = self.body.uses.len();
        self.visit_expr_mut(&mut assign.right);
        self.assignee(&mut assign.left, mode);
        self.body.stores.extend(place::use_of(&assign.left).map(|target| (target, first..self.body.uses.len())));
    }

    fn assignee(&mut self, expr: &mut Expr, mode: Mode) {
        match expr {
            Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Array(syn::ExprArray { elems, .. })
            | Expr::Call(syn::ExprCall { args: elems, .. }) => elems.iter_mut().for_each(|e| self.assignee(e, mode)),
            Expr::Struct(fields) => fields.fields.iter_mut().for_each(|field| self.assignee(&mut field.expr, mode)),
            _ => self.place(expr, mode),
        }
    }

    /// `a.swap(x, y)` as the two reads and two writes that it is, where iterations share `a`.
    pub(super) fn swap(&mut self, call: &syn::ExprMethodCall) -> Option<Expr> {
        let (array, [x, y]) = (&call.receiver, <[&Expr; 2]>::try_from(Vec::from_iter(&call.args)).ok()?);
        let binding = self.scope.variable(place::root(array).filter(|_| call.method == "swap")?)?;
        let says = |name: Name| self.loops.iter().any(|&id| self.body.has_clause(id, name));
        let is_parallel = |&id: &usize| {
            self.body.loops[id].directive.as_ref().is_some_and(|it| !it.has(Name::Seq) && !it.has(Name::Auto))
        };
        let is_private = self.named.iter().any(|&id| self.body.variables[id].binding.id == binding.id);
        let is_shared = self.body.directive.kind == Kind::Parallel && self.loops.iter().any(is_parallel);
        let is_element = |index: &Expr| !scope::identifiers(index).iter().any(|name| name == "Ordering");
        let is_fit = binding.origin == Origin::Outside && binding.declared.reference != Some(false) && is_element(y);
        (is_fit && is_shared && !is_private && !says(Name::UnsafeIndependent)).then_some(())?;
        (place::steps(array).len() == place::links(array).1.len()).then_some(())?;
        if self.integer(x).is_some() && self.integer(y).is_some() {
            return Some(
                parse_quote_spanned!(call.method.span()=> (#array[#x], #array[#y]) = (#array[#y], #array[#x])),
            );
        }
        let [one, other] = ["__one", "__other"].map(|name| syn::Ident::new(name, near(call.method.span())));
        let [first, second] = [&one, &other].map(|index| quote_spanned!(call.method.span()=> #array[#index]));
        Some(parse_quote_spanned!(near(call.method.span())=> {
            let #one = #x;
            let #other = #y;
            (#first, #second) = (#second, #first);
        }))
    }

    pub(super) fn method_call(&mut self, call: &mut syn::ExprMethodCall) {
        self.check_growth(call);
        let name = call.method.to_string();
        let whole = place::links(&call.receiver).1.iter().all(|link| matches!(link, Link::Step(_)));
        // Through a `&`, a method with a name like `swap` is the user's own, or else rustc refuses it.
        let binding = place::root(&call.receiver).and_then(|root| self.scope.find(root));
        let is_shared = !whole && binding.is_some_and(|it| it.declared.reference == Some(false));
        let mode = match name.as_str() {
            "len" | "is_empty" if whole => Mode::Length,
            _ if listed(READING, &name) => Mode::Read,
            _ if is_shared => Mode::Maybe,
            _ if listed(WRITING, &name) || name.ends_with("_mut") => Mode::BorrowMut,
            _ => Mode::Maybe,
        };
        if mode == Mode::Maybe {
            self.note_call();
        }
        self.body.weight += if ["exp", "ln", "sin", "cos", "tanh", "powf"].contains(&name.as_str()) { 40 } else { 0 };
        self.place(&mut call.receiver, mode);
        self.note_method(&call.method, &call.receiver);
        call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
    }

    pub(super) fn call(&mut self, call: &mut syn::ExprCall) {
        if let Some(array) = shared_array(call) {
            self.body.shares = true;
            return self.place(array, Mode::Share);
        }
        self.check_swap(call);
        let path = if let Expr::Path(path) = peel(&call.func) { Some(path) } else { None };
        let names: Vec<String> =
            path.iter().flat_map(|path| &path.path.segments).map(|s| s.ident.to_string()).collect();
        if let (Some(path), [root, routine]) = (path, &names[..])
            && *root == self.context.crate_name
            && HOST_ROUTINES.split(' ').any(|start| routine.starts_with(start))
            && !(self.guard.any || self.body.is_routine())
        {
            let message = format!(
                "`{routine}` is available only on the host, like all runtime routines but `on_device` (3.2)\n\
                 help: call it before or after the compute construct"
            );
            self.errors.error(path, message);
        }
        // `Some(x)`, `f64::from(x)` and `Complex::new(x, y)` do no work to speak of.
        let simple = |name: &String| name.starts_with(char::is_uppercase) || ["from", "new"].contains(&name.as_str());
        if !names.last().is_some_and(|name| simple(name) || (names.len() > 1 && listed(READING, name))) {
            self.note_call();
        }
        // In an open scope a name that is called is a function, not a presumed variable.
        if place::root(&call.func).is_none_or(|name| self.scope.find(name).is_some()) {
            self.visit_expr_mut(&mut call.func);
        }
        for argument in &mut call.args {
            // A `&mut` that is passed on is borrowed again.
            let binding = place::root(argument).and_then(|name| self.scope.find(name));
            if matches!(peel(argument), Expr::Path(_)) && binding.is_some_and(|binding| binding.lends) {
                self.place(argument, Mode::Maybe);
            } else {
                self.visit_expr_mut(argument);
            }
        }
        place::qualified_call(call).inspect(|(method, receiver)| self.note_method(method, receiver));
    }

    fn note_method(&mut self, method: &syn::Ident, receiver: &Expr) {
        place::use_of(receiver).inspect(|&id| self.body.uses[id].method = Some(method.clone()));
    }
}

/// The `a` of `Shared::new(&mut a)` or `Shared::new(a)`.
pub fn shared_array(call: &mut syn::ExprCall) -> Option<&mut Expr> {
    let Expr::Path(function) = &*call.func else { return None };
    let mut names = function.path.segments.iter().rev().map(|segment| &segment.ident);
    if names.next()? != "new" || names.next()? != "Shared" || call.args.len() != 1 {
        return None;
    }
    let array = match &mut call.args[0] {
        Expr::Reference(reference) => &mut *reference.expr,
        other => other,
    };
    (place::steps(array).len() == place::links(array).1.len()).then_some(array)
}
