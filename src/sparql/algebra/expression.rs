//! Expressions, and the simple ones among them that ids alone decide.

use std::sync::Arc;

use super::{Operand, Pattern};
use crate::solutions::{Id, Var, VarSet};
use crate::xpath::{Datatype, Math, Operator};

const LARGEST_COPIED: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::sparql) enum Expr {
    Operand(Operand),
    Bound(Var),
    /// Whether a variable is one of these terms, which are sorted.
    Among(Var, Arc<[Id]>),
    Not(Box<Self>),
    And(Vec<Self>),
    Or(Vec<Self>),
    If(Box<[Self; 3]>),
    Coalesce(Vec<Self>),
    In(Box<Self>, Vec<Self>),
    /// An error in any argument is an error of the call.
    Call(Function, Vec<Self>),
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::sparql) enum Function {
    SameTerm,
    Equal,
    Less,
    LessOrEqual,
    Arithmetic(Operator),
    Plus,
    Minus,
    Cast(Datatype),
    Math(Math),
    /// `kp:length`. Its arguments are a rule, two ends and, outside the default graph, a graph's
    /// name.
    Length,
    /// `kp:maxLength`, with the arguments of `kp:length`.
    MaxLength,
    /// `kp:path`, with the arguments of `kp:length`.
    Path,
    /// `BNODE(label)`. Its arguments are a blank node that identifies the solution, and the label.
    LabelledBlankNode,
    Standard(spargebra::algebra::Function),
}

/// A whole expression. Each `EXISTS` in it has become a variable, which is bound beforehand.
#[derive(Debug, PartialEq)]
pub(in crate::sparql) struct Expression {
    pub root: Expr,
    /// The `EXISTS` patterns that `root` reads, sorted by their marks.
    pub exists: Vec<Exists>,
    /// The variables that `root` reads.
    pub inputs: VarSet,
    /// The variables whose binding can change its value, also through the pattern of an `EXISTS`.
    pub variables: VarSet,
    /// Whether each evaluation may give a new value, as with RAND, UUID and BNODE.
    pub is_volatile: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::sparql) struct Exists {
    /// The variable that says whether the pattern has a solution.
    pub mark: Var,
    pub pattern: Arc<Pattern>,
    /// The variables of the pattern that stand for their terms in the solution outside.
    pub outer: VarSet,
}

/// A condition that ids alone decide, except that `=` may have to read two literals.
#[derive(Clone, Copy)]
pub(in crate::sparql) enum Test<'a> {
    /// The whole condition is this `EXISTS`.
    Exists(&'a Exists),
    Bound(Var),
    Among(Var, &'a [Id]),
    SameTerm(Operand, Operand),
    Equal(Operand, Operand),
}

impl Function {
    pub fn is_comparison(&self) -> bool {
        matches!(
            self,
            Self::SameTerm | Self::Equal | Self::Less | Self::LessOrEqual
        )
    }
}

impl Expr {
    pub fn variable(variable: Var) -> Self {
        Self::Operand(Operand::Variable(variable))
    }

    pub fn among(variable: Var, mut terms: Vec<Id>) -> Self {
        terms.sort_unstable();
        terms.dedup();
        Self::Among(variable, terms.into())
    }

    pub fn as_operand(&self) -> Option<Operand> {
        if let Self::Operand(operand) = *self {
            Some(operand)
        } else {
            None
        }
    }

    pub fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    /// The same operator, with `map` applied to each operand.
    pub fn map_parts(&self, map: &mut impl FnMut(&Self) -> Self) -> Self {
        match self {
            Self::Operand(_) | Self::Bound(_) | Self::Among(..) => self.clone(),
            Self::Not(inner) => map(inner).negated(),
            Self::And(parts) => Self::And(parts.iter().map(map).collect()),
            Self::Or(parts) => Self::Or(parts.iter().map(map).collect()),
            Self::If(parts) => Self::If(Box::new(parts.each_ref().map(map))),
            Self::Coalesce(parts) => Self::Coalesce(parts.iter().map(map).collect()),
            Self::In(tested, members) => {
                Self::In(Box::new(map(tested)), members.iter().map(map).collect())
            }
            Self::Call(function, parts) => {
                Self::Call(function.clone(), parts.iter().map(map).collect())
            }
        }
    }

    /// How many operators and operands it has.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.visit(&mut |_| size += 1);
        size
    }

    /// Whether a rewrite may put it in several places: it is not volatile, and small enough that
    /// copies of copies cannot grow far.
    pub fn can_be_copied(&self) -> bool {
        self.size() <= LARGEST_COPIED && !Expression::new(self.clone(), &[]).is_volatile
    }

    /// The two sides, if it is `=` or `sameTerm`.
    pub fn as_equality(&self) -> Option<&[Self; 2]> {
        match self {
            Self::Call(Function::Equal | Function::SameTerm, sides) => sides.as_array(),
            _ => None,
        }
    }

    pub fn visit(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        let parts = match self {
            Self::Operand(_) | Self::Bound(_) | Self::Among(..) => &[][..],
            Self::Not(inner) => std::slice::from_ref(&**inner),
            Self::If(parts) => &parts[..],
            Self::And(parts) | Self::Or(parts) | Self::Coalesce(parts) | Self::Call(_, parts) => {
                parts
            }
            Self::In(tested, members) => {
                tested.visit(visit);
                members
            }
        };
        parts.iter().for_each(|part| part.visit(visit));
    }
}

impl Expression {
    /// An expression that keeps the entries of `exists` whose marks occur in `root`. `exists` must
    /// be sorted by mark.
    pub fn new(root: Expr, exists: &[Exists]) -> Arc<Self> {
        use spargebra::algebra::Function::{BNode, Rand, StrUuid, Uuid};
        let (mut inputs, mut is_volatile) = (Vec::new(), false);
        root.visit(&mut |expr| match expr {
            Expr::Operand(Operand::Variable(variable))
            | Expr::Bound(variable)
            | Expr::Among(variable, _) => inputs.push(*variable),
            Expr::Call(Function::Standard(BNode | Rand | StrUuid | Uuid), _) => is_volatile = true,
            _ => {}
        });
        let inputs = VarSet::from_iter(inputs);
        let marked = |input| exists.binary_search_by_key(&input, |it| it.mark).ok();
        let exists = Vec::from_iter(
            inputs
                .iter()
                .filter_map(marked)
                .map(|at| exists[at].clone()),
        );
        is_volatile |= exists.iter().any(|it| it.pattern.scope.is_volatile);
        let own = inputs.filter(|input| marked(input).is_none());
        Arc::new(Self {
            variables: own.with(exists.iter().flat_map(|it| it.outer.iter())),
            root,
            exists,
            inputs,
            is_volatile,
        })
    }

    /// The expression as a test on ids, if it is one, and whether the test has to hold or to fail.
    pub fn as_test(&self) -> Option<(Test<'_>, bool)> {
        let (expr, holds) = match &self.root {
            Expr::Not(inner) => (&**inner, false),
            root => (root, true),
        };
        let test = match expr {
            Expr::Operand(_) if let [only] = &self.exists[..] => Test::Exists(only),
            Expr::Bound(variable) => Test::Bound(*variable),
            Expr::Among(variable, terms) => Test::Among(*variable, terms),
            Expr::Call(function, arguments) => match (function, &arguments[..]) {
                (Function::SameTerm, &[Expr::Operand(left), Expr::Operand(right)]) => {
                    Test::SameTerm(left, right)
                }
                (Function::Equal, &[Expr::Operand(left), Expr::Operand(right)]) => {
                    Test::Equal(left, right)
                }
                _ => return None,
            },
            _ => return None,
        };
        Some((test, holds))
    }

    /// The two variables, if the expression only equates them, and whether it does so by
    /// `sameTerm`.
    pub fn as_equated(&self) -> Option<([Var; 2], bool)> {
        let [left, right] = self.root.as_equality().filter(|_| self.exists.is_empty())?;
        let variable = |side: &Expr| side.as_operand()?.variable();
        let is_identity = matches!(self.root, Expr::Call(Function::SameTerm, _));
        Some(([variable(left)?, variable(right)?], is_identity))
    }

    /// The operand that `variable` has to differ from, if the expression says only that, and
    /// whether they are compared by value rather than as terms.
    pub fn as_inequality(&self, variable: Var) -> Option<(Operand, bool)> {
        let end = Operand::Variable(variable);
        match self.as_test()? {
            (test @ (Test::Equal(left, right) | Test::SameTerm(left, right)), false)
                if (left == end) != (right == end) =>
            {
                Some((
                    if left == end { right } else { left },
                    matches!(test, Test::Equal(..)),
                ))
            }
            (Test::Among(tested, &[term]), false) if tested == variable => {
                Some((Operand::Term(term), false))
            }
            _ => None,
        }
    }
}
