//! Integer expressions that the macro understands: the indices and bounds of which it proves things.

use proc_macro2::Ident;

pub type LoopId = usize;
pub type VariableId = usize;

#[derive(Clone, Debug, PartialEq)]
pub enum Sym {
    Literal(i64),
    Counter(LoopId),
    /// A variable from outside the construct.
    Value(VariableId),
    /// `a.len()` of a variable from outside the construct.
    Length(VariableId),
    /// How far apart the neighbours along one axis of such a variable are.
    Stride(VariableId, usize),
    Constant(syn::ExprPath),
    /// An immutable variable of the body, declared inside `depth` loops, whose value is otherwise unknown.
    Local {
        id: usize,
        ident: Ident,
        depth: usize,
    },
    /// Asks [`Scope::declare`](crate::resolve::scope::Scope::declare) for the `Local` of the new variable.
    Itself,
    Binary(Op, Box<Sym>, Box<Sym>),
    /// `as`, with the name of a primitive integer type.
    Cast(Box<Sym>, String),
    /// Any of the integers from 0 up to this one.
    Below(Box<Sym>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Min,
    Max,
}

/// Keeps `let` chains such as `let b = a + a;` from growing without bound.
const MOST_NODES: usize = 96;

const INTEGERS: [&str; 12] = ["u8", "u16", "u32", "u64", "u128", "usize", "i8", "i16", "i32", "i64", "i128", "isize"];

impl Sym {
    pub fn binary(op: Op, left: Sym, right: Sym) -> Sym {
        Sym::Binary(op, Box::new(left), Box::new(right))
    }

    pub fn cast(self, name: &str) -> Option<Sym> {
        INTEGERS.contains(&name).then(|| Sym::Cast(Box::new(self), name.to_owned()))
    }

    pub fn if_small(self) -> Option<Sym> {
        (self.nodes().len() <= MOST_NODES).then_some(self)
    }

    /// This expression and all its parts.
    pub fn nodes(&self) -> Vec<&Sym> {
        let mut nodes = vec![self];
        let mut next = 0;
        while let Some(node) = nodes.get(next) {
            match node {
                Sym::Binary(_, left, right) => nodes.extend([&**left, &**right]),
                Sym::Cast(inner, _) | Sym::Below(inner) => nodes.push(inner),
                _ => {}
            }
            next += 1;
        }
        nodes
    }

    pub fn any(&self, test: impl FnMut(&Sym) -> bool) -> bool {
        self.nodes().into_iter().any(test)
    }

    pub fn mentions(&self, counter: LoopId) -> bool {
        self.any(|node| *node == Sym::Counter(counter))
    }

    /// A copy in which `change` has replaced the parts that it wants to.
    pub fn map(&self, change: &impl Fn(&Sym) -> Option<Sym>) -> Sym {
        change(self).unwrap_or_else(|| match self {
            Sym::Binary(op, left, right) => Sym::binary(*op, left.map(change), right.map(change)),
            Sym::Cast(inner, name) => Sym::Cast(Box::new(inner.map(change)), name.clone()),
            Sym::Below(inner) => Sym::Below(Box::new(inner.map(change))),
            leaf => leaf.clone(),
        })
    }
}
