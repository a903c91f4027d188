//! What a declaration shows of a variable's type. It only words errors and reports, or picks between right codes.

use syn::{Expr, GenericArgument, Ident, Lit, Pat, PathArguments, Type};

use crate::syntax::peel;

#[derive(Clone, Copy, Debug, Default)]
pub struct Declared {
    /// It is a reference, and whether a mutable one.
    pub reference: Option<bool>,
    pub form: Option<Form>,
    /// Its elements or fields are references.
    pub holds_reference: bool,
    /// Its elements are vectors.
    pub has_rows: bool,
    /// It is a slice, or a reference to one.
    pub is_slice: bool,
    /// It is not `mut`.
    pub is_fixed: bool,
    /// It has no value, and nothing has named it since.
    pub is_unset: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Scalar,
    /// `start..end`.
    Range,
    Array,
    /// A vector, or a slice behind a pointer.
    Vector,
}

impl Declared {
    /// For one `name` of a pattern that is matched against `value`.
    pub fn of(name: &Ident, pattern: &Pat, value: Option<&Expr>) -> Self {
        match (pattern, value) {
            (Pat::Type(typed), _) if is_name(&typed.pat, name) => Self::of_type(&typed.ty),
            (Pat::Type(typed), _) if let (Pat::Tuple(parts), Type::Tuple(types)) = (&*typed.pat, &*typed.ty) => {
                let own = parts.elems.iter().zip(&types.elems).find(|(part, _)| is_name(part, name));
                own.filter(|_| parts.elems.len() == types.elems.len())
                    .map_or_else(Self::default, |(_, it)| Self::of_type(it))
            }
            (_, Some(value)) if is_name(pattern, name) => Self::of_value(value),
            (Pat::Tuple(parts), Some(Expr::Tuple(values))) if parts.elems.len() == values.elems.len() => {
                let own = parts.elems.iter().zip(&values.elems).find(|(part, _)| is_name(part, name));
                own.map_or_else(Self::default, |(_, value)| Self::of_value(value))
            }
            _ => Self::default(),
        }
    }

    pub fn of_type(declared: &Type) -> Self {
        let (form, holds_reference) = match declared {
            Type::Group(syn::TypeGroup { elem, .. }) | Type::Paren(syn::TypeParen { elem, .. }) => {
                return Self::of_type(elem);
            }
            Type::Reference(reference) => {
                let target = Self::of_type(&reference.elem);
                let form = target.form.filter(|form| matches!(form, Form::Array | Form::Vector));
                return Self { reference: Some(reference.mutability.is_some()), form, ..target };
            }
            Type::Array(array) => return Self::holding(Form::Array, Self::of_type(&array.elem)),
            Type::Slice(slice) => {
                return Self { is_slice: true, ..Self::holding(Form::Vector, Self::of_type(&slice.elem)) };
            }
            Type::Tuple(tuple) => (None, tuple.elems.iter().any(|field| Self::of_type(field).has_reference())),
            Type::Path(path) if let Some(last) = path.path.segments.last() => {
                let item = first_argument(&last.arguments).map(Self::of_type).unwrap_or_default();
                match last.ident.to_string().as_str() {
                    "Vec" => return Self::holding(Form::Vector, item),
                    "Option" => (None, item.has_reference()),
                    "Range" if path.path.segments.len() > 1 => (Some(Form::Range), false),
                    name => (is_scalar(name).then_some(Form::Scalar), false),
                }
            }
            _ => (None, false),
        };
        Self { form, holds_reference, ..Self::default() }
    }

    fn of_value(value: &Expr) -> Self {
        let any = |values: &mut dyn Iterator<Item = &Expr>| values.map(Self::of_value).any(Self::has_reference);
        let (form, holds_reference) = match peel(value) {
            Expr::Reference(borrow) => return Self { reference: Some(borrow.mutability.is_some()), ..Self::default() },
            Expr::MethodCall(call) if call.method == "as_str" => {
                return Self { reference: Some(false), ..Self::default() };
            }
            Expr::Unary(syn::ExprUnary { op: syn::UnOp::Neg(_), expr, .. }) => return Self::of_value(expr),
            // `f64::MAX` and its kin.
            Expr::Path(path) if let [owner, _] = &Vec::from_iter(&path.path.segments)[..] => {
                (is_scalar(&owner.ident.to_string()).then_some(Form::Scalar), false)
            }
            Expr::Cast(cast) => return Self::of_type(&cast.ty),
            Expr::Lit(syn::ExprLit { lit: Lit::Int(_) | Lit::Float(_) | Lit::Bool(_), .. }) => {
                (Some(Form::Scalar), false)
            }
            Expr::Range(syn::ExprRange {
                start: Some(_), end: Some(_), limits: syn::RangeLimits::HalfOpen(_), ..
            }) => (Some(Form::Range), false),
            Expr::Array(array) => (Some(Form::Array), any(&mut array.elems.iter())),
            Expr::Repeat(repeat) => return Self::holding(Form::Array, Self::of_value(&repeat.expr)),
            Expr::Tuple(tuple) => (None, any(&mut tuple.elems.iter())),
            Expr::Struct(fields) => (None, any(&mut fields.fields.iter().map(|field| &field.expr))),
            Expr::Call(call) if matches!(&*call.func, Expr::Path(it) if it.path.is_ident("Some")) => {
                (None, any(&mut call.args.iter()))
            }
            Expr::Macro(call) if call.mac.path.is_ident("vec") => {
                let elements = &call.mac.tokens;
                let array = syn::parse2(quote::quote!([#elements]));
                return Self {
                    form: Some(Form::Vector),
                    ..array.map(|array| Self::of_value(&array)).unwrap_or_default()
                };
            }
            _ => (None, false),
        };
        Self { form, holds_reference, ..Self::default() }
    }

    fn holding(form: Form, item: Self) -> Self {
        let has_rows = item.form == Some(Form::Vector);
        Self { form: Some(form), holds_reference: item.has_reference(), has_rows, ..Self::default() }
    }

    fn has_reference(self) -> bool {
        self.reference.is_some() || self.holds_reference
    }
}

fn is_scalar(name: &str) -> bool {
    "bool char f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize".split(' ').any(|scalar| scalar == name)
}

fn is_name(pattern: &Pat, name: &Ident) -> bool {
    matches!(pattern, Pat::Ident(syn::PatIdent { by_ref: None, subpat: None, ident, .. }) if ident == name)
}

fn first_argument(arguments: &PathArguments) -> Option<&Type> {
    let PathArguments::AngleBracketed(list) = arguments else { return None };
    if let GenericArgument::Type(first) = list.args.first()? { Some(first) } else { None }
}
