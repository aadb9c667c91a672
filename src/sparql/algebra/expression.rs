//! Expressions, and the simple ones among them that ids alone decide.

use std::rc::Rc;

use super::{Operand, Pattern};
use crate::solutions::{Id, Var, VarSet};
use crate::xpath::{Datatype, Math, Operator};

#[derive(Clone, Debug)]
pub(in crate::sparql) enum Expr {
    Operand(Operand),
    Bound(Var),
    /// Whether a variable is one of these terms, which are sorted.
    Among(Var, Rc<[Id]>),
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
    /// `kp:length` of a rule, two ends and, outside the default graph, a graph's name.
    Length,
    /// `kp:path`, likewise.
    Path,
    /// `BNODE(label)`, of a blank node that stands for the solution and the label.
    LabelledBlankNode,
    /// A term that is the same for any two that `=` finds equal, and for few others.
    EqualityKey,
    Standard(spargebra::algebra::Function),
}

/// A whole expression. Each `EXISTS` in it has become a variable, which is bound beforehand.
#[derive(Debug)]
pub(in crate::sparql) struct Expression {
    pub root: Expr,
    pub exists: Vec<(Var, Rc<Pattern>)>,
    /// The variables that `root` reads.
    pub inputs: VarSet,
    /// Those whose binding can change its value, in the patterns too.
    pub variables: VarSet,
    /// Whether it has a new value each time, as RAND, UUID and BNODE do.
    pub is_volatile: bool,
}

/// A condition that needs no more than ids, or hardly.
#[derive(Clone, Copy)]
pub(in crate::sparql) enum Test<'a> {
    /// Of the variable of an `EXISTS`.
    IsTrue(Var),
    Bound(Var),
    Among(Var, &'a [Id]),
    SameTerm(Operand, Operand),
    Equal(Operand, Operand),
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
    pub fn new(root: Expr, exists: Vec<(Var, Rc<Pattern>)>) -> Rc<Self> {
        use spargebra::algebra::Function::{BNode, Rand, StrUuid, Uuid};
        let mut inputs = Vec::new();
        let mut is_volatile = exists.iter().any(|(_, pattern)| pattern.scope.is_volatile);
        root.visit(&mut |expr| match expr {
            Expr::Operand(Operand::Variable(variable))
            | Expr::Bound(variable)
            | Expr::Among(variable, _) => inputs.push(*variable),
            Expr::Call(Function::Standard(BNode | Rand | StrUuid | Uuid), _) => is_volatile = true,
            _ => {}
        });
        let inputs = VarSet::from_iter(inputs);
        let marks = exists.iter().map(|&(mark, _)| mark).collect();
        let within = exists
            .iter()
            .flat_map(|(_, pattern)| pattern.scope.mentioned.iter());
        Rc::new(Self {
            variables: (&inputs - &marks).with(within),
            root,
            exists,
            inputs,
            is_volatile,
        })
    }

    /// The test that it is, and whether that has to hold or to fail.
    pub fn as_test(&self) -> Option<(Test<'_>, bool)> {
        let (expr, holds) = match &self.root {
            Expr::Not(inner) => (&**inner, false),
            root => (root, true),
        };
        let test = match expr {
            Expr::Operand(Operand::Variable(mark)) if !self.exists.is_empty() => {
                Test::IsTrue(*mark)
            }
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

    /// What `variable` has to differ from, if that is all it says, and whether in value or as a term.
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
