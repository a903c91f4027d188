//! The arguments of each shape of clause.

use std::fmt::Display;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Expr, Lit, Result, Token};

use super::errors::{Culprit, fault};
use super::table::{Row, Shape, Site};
use super::tokens::{alternatives, flatten, is_punct, peel, split_at_colon, stream, text};
use super::{Bind, Collapse, DefaultData, DeviceType, Errors, Gang, Kind, Modifier, Name, ReductionOp, Size, Value};
use super::{Var, Wait, constant, habits};

/// A clause before it is understood.
pub struct Written {
    pub word: Ident,
    /// Between the parentheses, if there are any.
    pub args: Option<TokenStream>,
    pub tokens: TokenStream,
}

const MAX_COLLAPSE: usize = 32;
const MAX_UNROLL: usize = 256;

const DEVICE_TYPES: [(&str, DeviceType); 6] = [
    ("nvidia", DeviceType::Nvidia),
    ("host", DeviceType::Host),
    ("multicore", DeviceType::Host),
    ("discrete", DeviceType::Discrete),
    ("radeon", DeviceType::Radeon),
    ("default", DeviceType::Default),
];

/// The value of a clause, or `None` after an error. A list of variables keeps its good ones.
pub fn value(site: Site, row: &Row, written: &Written, errors: &mut Errors) -> Option<Value> {
    let args = Args { site, row, written };
    let tokens = match (written.args.clone().filter(|args| !args.is_empty()), site.on_static) {
        (Some(tokens), _) => tokens,
        (None, Some(name)) => name.to_token_stream(),
        (None, None) => return errors.keep(args.bare()),
    };
    match row.shape {
        Shape::Vars | Shape::Reduction => args.list(&tokens.into_iter().collect::<Vec<_>>(), errors),
        _ => errors.keep(args.single(tokens)),
    }
}

struct Args<'a> {
    site: Site<'a>,
    row: &'a Row,
    written: &'a Written,
}

impl Args<'_> {
    fn fault(&self, culprit: impl Culprit, what: impl Display, help: impl Display) -> syn::Error {
        let section = match self.row.name {
            _ if self.site.kind == Kind::Routine && !self.row.section.is_empty() => Kind::Routine.section(),
            Name::If | Name::IfPresent if !self.site.kind.is_compute() => self.site.kind.section(),
            _ => self.row.section,
        };
        fault(culprit, what, section, help)
    }

    /// An error whose help is an example of the clause.
    fn malformed(&self, culprit: impl Culprit, what: impl Display) -> syn::Error {
        self.fault(culprit, what, format!("write it as in `{}`", self.row.usage()))
    }

    fn bare(&self) -> Result<Value> {
        match self.row.shape {
            _ if !self.row.may_be_bare() => {
                Err(self.malformed(&self.written.tokens, format!("`{}` needs an argument", self.written.word)))
            }
            Shape::Wait => Ok(Value::Wait(Box::default())),
            Shape::Gang => Ok(Value::Gang(Box::default())),
            _ => Ok(Value::None),
        }
    }

    fn list(&self, tokens: &[TokenTree], errors: &mut Errors) -> Option<Value> {
        let prefixed = split_at_colon(tokens).filter(|(prefix, _)| !prefix.iter().any(|token| is_punct(token, ',')));
        let prefix = prefixed.map(|(prefix, _)| stream(prefix));
        let list = prefixed.map_or(tokens, |(_, list)| list);
        if self.row.shape == Shape::Reduction {
            let op = errors.keep(self.operator(prefix.filter(|op| !op.is_empty())));
            let vars = prefixed.and_then(|_| self.vars(list, errors));
            Some(Value::Reduction(op?, vars?))
        } else {
            let modifier = prefix.and_then(|prefix| errors.keep(self.modifier(&prefix)));
            Some(Value::Vars(modifier, self.vars(list, errors)?))
        }
    }

    fn vars(&self, list: &[TokenTree], errors: &mut Errors) -> Option<Vec<Var>> {
        let list = list.split_last().filter(|(last, _)| is_punct(last, ',')).map_or(list, |(_, list)| list);
        let tokens = |var: &[TokenTree]| match var {
            [] => Err(self.malformed(&self.written.tokens, format!("`{}` lacks a variable", self.written.word))),
            _ if split_at_colon(var).is_some() => {
                let what = "a modifier or operator applies to the whole list";
                Err(self.fault(
                    &stream(var),
                    what,
                    format!("start another clause: `{}({})`", self.written.word, text(&stream(var))),
                ))
            }
            _ => Ok(stream(var)),
        };
        let each = list.split(|token| is_punct(token, ','));
        let vars: Vec<_> = each.filter_map(|var| Var::parse(errors.keep(tokens(var))?, errors)).collect();
        (!vars.is_empty()).then_some(vars)
    }

    fn modifier(&self, prefix: &TokenStream) -> Result<Modifier> {
        let kind = self.site.kind;
        let structured = kind.is_compute() || kind == Kind::Data;
        let allowed = match self.row.name {
            Name::Copyin | Name::Cache if kind != Kind::EnterData => Some(("readonly", Modifier::Readonly)),
            Name::Copyout if structured => Some(("zero", Modifier::Zero)),
            Name::Create if kind != Kind::Declare => Some(("zero", Modifier::Zero)),
            _ => None,
        };
        let (written, clause) = (text(prefix), &self.written.word);
        let help = match allowed {
            Some((name, modifier)) if name == written => return Ok(modifier),
            Some((name, _)) => format!("its only modifier is `{name}:`"),
            None => format!("remove `{written}:`"),
        };
        let what = format!("`{written}:` is not a modifier of `{clause}` on `{}`", kind.name());
        Err(self.fault(if prefix.is_empty() { &self.written.tokens } else { prefix }, what, help))
    }

    fn operator(&self, op: Option<TokenStream>) -> Result<ReductionOp> {
        let op = op.ok_or_else(|| self.malformed(&self.written.tokens, "`reduction` needs an operator and a colon"))?;
        let symbol: String = flatten(op.clone()).iter().map(TokenTree::to_string).collect();
        ReductionOp::ALL.into_iter().find(|op| op.symbol() == symbol).ok_or_else(|| {
            let choose = || format!("write {}", alternatives(ReductionOp::ALL.map(ReductionOp::symbol)));
            let help = habits::reduction(&symbol).map_or_else(choose, str::to_owned);
            self.fault(&op, format!("`{symbol}` is not a reduction operator"), help)
        })
    }

    /// The arguments of a clause that lists no variables.
    fn single(&self, tokens: TokenStream) -> Result<Value> {
        if self.row.shape == Shape::Condition
            && let Some((fortran, rust)) = habits::condition(&tokens)
        {
            return Err(self.fault(&fortran, format!("`{}` is Fortran", text(&fortran)), format!("write `{rust}`")));
        }
        let whole = |input: ParseStream| {
            let value = self.shaped(input)?;
            input.parse::<Option<Token![,]>>()?;
            let rest: TokenStream = input.parse()?;
            if rest.is_empty() {
                return Ok(value);
            }
            Err(self.malformed(&rest, format!("unexpected `{}` in `{}`", text(&rest), self.written.word)))
        };
        whole.parse2(tokens.clone()).map_err(|error| {
            if error.to_string().contains("\nhelp: ") {
                return error;
            }
            // At the end of its input `syn` would point at the whole attribute.
            self.malformed(&tokens, format!("cannot read the arguments of `{}`: {error}", self.written.word))
        })
    }

    fn shaped(&self, input: ParseStream) -> Result<Value> {
        Ok(match self.row.shape {
            Shape::Condition => Value::Expr(self.condition(input)?),
            Shape::Integer => Value::Expr(self.integer(input)?),
            Shape::Count => Value::Expr(self.count(input)?),
            Shape::Width(keyword) => {
                self.keyword(input, &[keyword])?;
                Value::Expr(self.count(input)?)
            }
            Shape::Wait => Value::Wait(Box::new(self.wait(input)?)),
            Shape::NumGangs => Value::NumGangs(separated(input, |input| self.count(input))?),
            Shape::Default => {
                Value::Default(self.word(input, &[("none", DefaultData::None), ("present", DefaultData::Present)])?)
            }
            Shape::Collapse => {
                let force = self.keyword(input, &["force"])?.is_some();
                Value::Collapse(Collapse { force, count: self.literal(input, "collapse", MAX_COLLAPSE)? })
            }
            Shape::Gang => Value::Gang(Box::new(self.gang(input)?)),
            Shape::Tile => Value::Tile(separated(input, |input| self.tile_size(input))?),
            Shape::Unroll => Value::Unroll(self.literal(input, "unroll", MAX_UNROLL)?),
            Shape::Bind if input.peek(syn::LitStr) => Value::Bind(Bind::Symbol(self.symbol(input)?)),
            Shape::Bind => Value::Bind(Bind::Path(input.parse()?)),
            Shape::DeviceType => Value::DeviceType(self.device_types(input)?),
            Shape::Unsafe => self.word(input, &[("independent", ())]).map(|()| Value::None)?,
            Shape::Flag | Shape::Vars | Shape::Reduction => {
                return Err(self.malformed(&self.written.tokens, format!("`{}` takes no argument", self.written.word)));
            }
        })
    }

    fn condition(&self, input: ParseStream) -> Result<Expr> {
        let expr = input.parse()?;
        match constant::value(&expr) {
            Some(value) => Err(self.fault(&expr, "a condition is a `bool`", format!("write `{}`", value != 0))),
            None => Ok(expr),
        }
    }

    fn integer(&self, input: ParseStream) -> Result<Expr> {
        let expr = input.parse()?;
        match peel(&expr) {
            Expr::Lit(syn::ExprLit { lit: Lit::Int(_), .. }) => Ok(expr),
            Expr::Lit(_) | Expr::Tuple(_) | Expr::Array(_) | Expr::Range(_) | Expr::Assign(_) => {
                Err(self.malformed(&expr, format!("`{}` is not an integer", text(&expr))))
            }
            _ => Ok(expr),
        }
    }

    fn count(&self, input: ParseStream) -> Result<Expr> {
        let expr = self.integer(input)?;
        match constant::value(&expr) {
            Some(value) if value < 1 => {
                let what = format!("`{}` needs a positive number, not {value}", self.written.word);
                let otherwise = if self.row.shape == Shape::Tile { "write `*`" } else { "omit it" };
                Err(self.fault(
                    &expr,
                    what,
                    format!("write at least 1, or {otherwise} to leave the choice to the device"),
                ))
            }
            _ => Ok(expr),
        }
    }

    /// A number from 1 to `max` that shapes the expansion, so that the macro must know it.
    fn literal(&self, input: ParseStream, of: &str, max: usize) -> Result<usize> {
        let expr = self.integer(input)?;
        let Some(value) = constant::value(&expr) else {
            let what = format!("`{of}` needs a constant that a macro can read, not `{}`", text(&expr));
            return Err(self.fault(&expr, what, format!("write a literal, as in `{}`", self.row.usage())));
        };
        let in_range = usize::try_from(value).ok().filter(|value| (1..=max).contains(value));
        in_range.ok_or_else(|| {
            self.fault(&expr, format!("`{of}` cannot be {value}"), format!("write a number from 1 to {max}"))
        })
    }

    fn size(&self, input: ParseStream) -> Result<Size> {
        // `*n` is an expression.
        let ahead = input.fork();
        if ahead.parse::<Token![*]>().is_ok() && (ahead.is_empty() || ahead.peek(Token![,])) {
            return input.parse::<Token![*]>().map(|_| Size::Any);
        }
        Ok(Size::Expr(Box::new(self.count(input)?)))
    }

    fn tile_size(&self, input: ParseStream) -> Result<Size> {
        let size = self.size(input)?;
        if let Size::Expr(expr) = &size
            && let Some(name) = constant::variable(expr)
        {
            let what = format!("a tile size must be a constant, and `{name}` is a variable");
            return Err(self.fault(name, what, "write a literal, a `const` or `*`"));
        }
        Ok(size)
    }

    fn symbol(&self, input: ParseStream) -> Result<syn::LitStr> {
        let symbol: syn::LitStr = input.parse()?;
        if symbol.value().is_empty() || symbol.value().contains(|c: char| c.is_whitespace() || c.is_control()) {
            return Err(self.malformed(&symbol, format!("{} is not the name of a function", symbol.token())));
        }
        Ok(symbol)
    }

    /// One of a few words.
    fn word<T: Copy>(&self, input: ParseStream, known: &[(&str, T)]) -> Result<T> {
        let word = Ident::parse_any(input)?;
        let name = word.unraw().to_string();
        // The standard recommends that device types ignore case (A.1.2).
        let name = if self.row.shape == Shape::DeviceType { name.to_lowercase() } else { name };
        known.iter().find(|(known, _)| *known == name).map(|&(_, value)| value).ok_or_else(|| {
            let help = habits::choose(name.trim_start_matches("acc_device_"), known.iter().map(|&(name, _)| name));
            self.fault(&word, format!("`{word}` is not an argument of `{}`", self.written.word), help)
        })
    }

    /// An optional `keyword:`.
    fn keyword(&self, input: ParseStream, known: &[&'static str]) -> Result<Option<&'static str>> {
        if !input.peek(Ident::peek_any) || !input.peek2(Token![:]) || input.peek2(Token![::]) {
            return Ok(None);
        }
        let known: Vec<_> = known.iter().map(|&keyword| (keyword, keyword)).collect();
        let keyword = self.word(input, &known)?;
        input.parse::<Token![:]>().map(|_| Some(keyword))
    }

    /// `[devnum: n :] [queues:] list`.
    fn wait(&self, input: ParseStream) -> Result<Wait> {
        let mut wait = Wait::default();
        if self.keyword(input, &["devnum", "queues"])? == Some("devnum") {
            wait.devnum = Some(self.integer(input)?);
            let ahead = input.fork();
            ahead.parse::<Option<Token![,]>>()?;
            if ahead.is_empty() {
                return Ok(wait);
            }
            if input.parse::<Token![:]>().is_err() {
                let help = "write it as in `devnum: 1: queues: 2, 3`";
                return Err(self.fault(input.span(), "a colon must follow the number of the device", help));
            }
            self.keyword(input, &["queues"])?;
        }
        wait.queues = separated(input, |input| self.integer(input))?;
        Ok(wait)
    }

    fn gang(&self, input: ParseStream) -> Result<Gang> {
        let mut gang = Gang::default();
        separated(input, |input| {
            let span = input.span();
            let keyword = self.keyword(input, &["num", "dim", "static"])?.unwrap_or("num");
            let repeated = match keyword {
                "dim" => gang.dim.replace(self.literal(input, "dim", 3)?).is_some(),
                "static" => gang.chunk.replace(self.size(input)?).is_some(),
                _ => gang.num.replace(self.count(input)?).is_some(),
            };
            if repeated {
                return Err(self.fault(span, format!("`gang` has more than one `{keyword}` argument"), "keep one"));
            }
            Ok(())
        })?;
        Ok(gang)
    }

    fn device_types(&self, input: ParseStream) -> Result<Vec<DeviceType>> {
        let groups = self.site.kind.has_device_groups();
        let known: Vec<_> = DEVICE_TYPES.into_iter().filter(|&(_, ty)| !groups || ty != DeviceType::Default).collect();
        let types = separated(input, |input| match input.parse::<Option<Token![*]>>()? {
            Some(_) => Ok(DeviceType::Any),
            None => self.word(input, &known),
        })?;
        if types.len() > 1 && types.contains(&DeviceType::Any) {
            return Err(self.fault(
                &self.written.tokens,
                "`*` cannot be part of a list",
                "write `device_type(*)` alone",
            ));
        }
        Ok(types)
    }
}

/// One or more items with commas between them, and perhaps after them.
fn separated<T>(input: ParseStream, mut item: impl FnMut(ParseStream) -> Result<T>) -> Result<Vec<T>> {
    let mut items = vec![item(input)?];
    while input.parse::<Option<Token![,]>>()?.is_some() && !input.is_empty() {
        items.push(item(input)?);
    }
    Ok(items)
}
