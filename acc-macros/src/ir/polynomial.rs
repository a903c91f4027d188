//! Integer expressions as sums of products, in which equal things look equal.

use crate::resolve::sym::{Op, Sym};

/// A product of factors that are no sums, products or casts, in no particular order.
#[derive(Clone, Debug, Default)]
pub struct Monomial(pub Vec<Sym>);

/// Each monomial appears once, and no coefficient is 0.
#[derive(Clone, Debug, Default)]
pub struct Polynomial(pub Vec<(i64, Monomial)>);

const MOST_TERMS: usize = 64;

impl Monomial {
    /// What remains when the factors of `divisor` are taken out.
    pub fn over(&self, divisor: &Monomial) -> Option<Monomial> {
        let mut rest = self.0.clone();
        for factor in &divisor.0 {
            rest.remove(rest.iter().position(|own| own == factor)?);
        }
        Some(Monomial(rest))
    }
}

impl PartialEq for Monomial {
    fn eq(&self, other: &Self) -> bool {
        self.0.len() == other.0.len() && self.over(other).is_some()
    }
}

impl PartialEq for Polynomial {
    fn eq(&self, other: &Self) -> bool {
        self.0.len() == other.0.len() && self.0.iter().all(|term| other.0.contains(term))
    }
}

impl Polynomial {
    pub fn term(coefficient: i64, monomial: Monomial) -> Self {
        Self((coefficient != 0).then_some((coefficient, monomial)).into_iter().collect())
    }

    /// `None` if a coefficient overflows or there are too many terms.
    pub fn of(sym: &Sym) -> Option<Self> {
        match sym {
            Sym::Literal(value) => Some(Self::term(*value, Monomial::default())),
            Sym::Cast(inner, _) => Self::of(inner),
            Sym::Binary(Op::Add, left, right) => Self::of(left)?.plus(&Self::of(right)?),
            Sym::Binary(Op::Sub, left, right) => Self::of(left)?.minus(&Self::of(right)?),
            Sym::Binary(Op::Mul, left, right) => Self::of(left)?.times(&Self::of(right)?),
            factor => Some(Self::term(1, Monomial(vec![factor.clone()]))),
        }
    }

    /// `start..end` as `start` plus something below an extent, if one `is_fit`.
    pub fn shifted(start: &Sym, end: &Sym, is_fit: &dyn Fn(&Sym) -> bool) -> Option<Sym> {
        if let Sym::Binary(Op::Min, left, right) = end {
            return Self::shifted(start, left, is_fit).or_else(|| Self::shifted(start, right, is_fit));
        }
        let extent = Self::of(end)?.minus(&Self::of(start)?)?.sym();
        is_fit(&extent).then(|| Sym::binary(Op::Add, start.clone(), Sym::Below(Box::new(extent))))
    }

    pub fn plus(&self, other: &Self) -> Option<Self> {
        let mut sum = self.0.clone();
        for (coefficient, monomial) in &other.0 {
            match sum.iter_mut().find(|(_, own)| own == monomial) {
                Some((own, _)) => *own = own.checked_add(*coefficient)?,
                None => sum.push((*coefficient, monomial.clone())),
            }
        }
        sum.retain(|(coefficient, _)| *coefficient != 0);
        (sum.len() <= MOST_TERMS).then_some(Self(sum))
    }

    pub fn minus(&self, other: &Self) -> Option<Self> {
        self.plus(&other.times(&Self::term(-1, Monomial::default()))?)
    }

    pub fn times(&self, other: &Self) -> Option<Self> {
        let mut pairs = self.0.iter().flat_map(|left| other.0.iter().map(move |right| (left, right)));
        pairs.try_fold(Self::default(), |sum, ((a, left), (b, right))| {
            sum.plus(&Self::term(a.checked_mul(*b)?, Monomial([&left.0[..], &right.0].concat())))
        })
    }

    pub fn literal(&self) -> Option<i64> {
        match &self.0[..] {
            [] => Some(0),
            [(value, monomial)] if monomial.0.is_empty() => Some(*value),
            _ => None,
        }
    }

    /// The term with the most factors.
    pub fn leading(&self) -> Option<&(i64, Monomial)> {
        self.0.iter().max_by_key(|(_, monomial)| monomial.0.len())
    }

    /// Takes out the multiple of `divisor` that shows. A literal is rounded to the nearest if `round`.
    pub fn divide(&self, divisor: &Self, round: bool) -> Option<(Self, Self)> {
        let (scale, leading) = divisor.leading()?;
        let mut quotient = Self::default();
        for (coefficient, monomial) in &self.0 {
            let Some(rest) = monomial.over(leading) else { continue };
            let half =
                if round && leading.0.is_empty() { (scale.checked_abs()? - 1) / 2 * coefficient.signum() } else { 0 };
            quotient = quotient.plus(&Self::term(coefficient.checked_add(half)?.checked_div(*scale)?, rest))?;
        }
        let remainder = self.minus(&quotient.times(divisor)?)?;
        Some((quotient, remainder))
    }

    pub fn sym(&self) -> Sym {
        let product = |(coefficient, monomial): &(i64, Monomial)| {
            let scale = (*coefficient != 1 || monomial.0.is_empty()).then_some(Sym::Literal(*coefficient));
            scale.into_iter().chain(monomial.0.iter().cloned()).reduce(|all, next| Sym::binary(Op::Mul, all, next))
        };
        self.0.iter().filter_map(product).reduce(|all, next| Sym::binary(Op::Add, all, next)).unwrap_or(Sym::Literal(0))
    }
}
