//! Parses a pattern and its flags into a tree.
//!
//! The dialect is that of XPath 3.1. Some forms that are errors there have the meaning that Perl's
//! relatives give them, which section 17.6 of SPARQL allows: `\b`, `\B`, `\A`, `\z`, `(?i)`, named
//! groups, and those that [`classes`](super::classes) lists.

use std::rc::Rc;

use foldhash::HashMap;
use regex_syntax::hir::{ClassUnicode, Look};

use super::invalid;
use crate::budget::Meter;
use crate::error::{Error, ErrorKind, Result};

/// How many characters, classes and operators a pattern may have once its counted repetitions are
/// expanded.
const MOST_STEPS: usize = 1_000_000;

/// How deep groups and classes may nest.
const DEEPEST: usize = 250;

pub(super) struct Tree {
    pub root: Node,
    pub size: Size,
    /// How many groups capture.
    pub groups: usize,
    pub has_back_references: bool,
    pub has_line_anchors: bool,
}

pub(super) enum Node {
    Char(char),
    Class(Rc<ClassUnicode>),
    Look(Look),
    BackReference {
        group: usize,
        is_caseless: bool,
    },
    Group(usize, Box<Self>),
    Sequence(Vec<Self>),
    Choice(Vec<Self>),
    Repeat {
        body: Box<Self>,
        min: u32,
        max: Option<u32>,
        is_greedy: bool,
    },
}

/// The size of a pattern with its counted repetitions expanded.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub steps: usize,
    /// The number of character ranges in all its classes, each of which needs states in an
    /// automaton.
    pub ranges: usize,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    pub is_caseless: bool,
    pub dot_matches_all: bool,
    is_multiline: bool,
    /// The flag `x`, which has no effect within a class.
    pub ignores_blanks: bool,
    is_literal: bool,
}

pub(super) struct Parser<'a> {
    pattern: &'a str,
    pub rest: &'a str,
    pub flags: Flags,
    depth: usize,
    /// For each capturing group so far, whether its `)` has been read.
    are_closed: Vec<bool>,
    has_back_references: bool,
    has_line_anchors: bool,
    /// The classes so far, by their text and by whether they are caseless. Equal classes are
    /// shared, since `\w` alone takes kilobytes.
    pub classes: HashMap<(&'a str, bool), Rc<ClassUnicode>>,
    pub meter: &'a mut Meter,
}

pub(super) fn parse(pattern: &str, flags: &str, meter: &mut Meter) -> Result<Tree> {
    let mut given = Flags::default();
    if !flags.chars().all(|letter| given.set(letter, true)) {
        let cause = "is not valid: the flags are s, m, i, x and q";
        return Err(invalid("flag", flags, cause));
    }
    given.ignores_blanks &= !given.is_literal;
    let mut parser = Parser {
        pattern,
        rest: pattern,
        flags: given,
        depth: 0,
        are_closed: Vec::new(),
        has_back_references: false,
        has_line_anchors: false,
        classes: HashMap::default(),
        meter,
    };
    let root = parser.choice()?;
    if parser.next().is_some() {
        return Err(parser.fault("this `)` closes no group"));
    }
    let size = root.size();
    if size.steps > MOST_STEPS {
        return Err(too_large());
    }
    Ok(Tree {
        root,
        size,
        groups: parser.are_closed.len(),
        has_back_references: parser.has_back_references,
        has_line_anchors: parser.has_line_anchors,
    })
}

impl Flags {
    /// Turns a flag on or off. Returns false if there is no such flag.
    fn set(&mut self, letter: char, is_on: bool) -> bool {
        *match letter {
            'i' => &mut self.is_caseless,
            's' => &mut self.dot_matches_all,
            'm' => &mut self.is_multiline,
            'x' => &mut self.ignores_blanks,
            'q' => &mut self.is_literal,
            _ => return false,
        } = is_on;
        true
    }
}

impl Parser<'_> {
    pub fn peek(&mut self) -> Option<char> {
        if self.flags.ignores_blanks {
            self.rest = self.rest.trim_start_matches([' ', '\t', '\n', '\r']);
        }
        self.rest.chars().next()
    }

    pub fn next(&mut self) -> Option<char> {
        let next = self.peek()?;
        self.rest = &self.rest[next.len_utf8()..];
        Some(next)
    }

    pub fn eat(&mut self, wanted: char) -> bool {
        self.peek() == Some(wanted) && self.next().is_some()
    }

    /// An error at the character that was read last.
    pub fn fault(&self, cause: &str) -> Error {
        let read = self.pattern[..self.pattern.len() - self.rest.len()]
            .chars()
            .count();
        let cause = format!("is not valid at its character {read}: {cause}");
        invalid("pattern", self.pattern, &cause)
    }

    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.depth += 1;
        if self.depth > DEEPEST {
            let message = format!("a pattern nests deeper than the limit of {DEEPEST} brackets");
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        let outer = self.flags;
        let inside = read(self)?;
        (self.depth, self.flags) = (self.depth - 1, outer);
        Ok(inside)
    }

    fn choice(&mut self) -> Result<Node> {
        let (mut branches, mut pieces) = (Vec::new(), Vec::new());
        loop {
            self.meter.work(16)?;
            self.meter.allocate(2 * size_of::<Node>())?;
            if branches.len() + pieces.len() > MOST_STEPS {
                return Err(too_large());
            }
            match self.peek() {
                Some(literal) if self.flags.is_literal => {
                    self.next();
                    pieces.push(self.character(literal)?);
                }
                None | Some('|' | ')') => {
                    branches.push(Node::Sequence(std::mem::take(&mut pieces)));
                    if !self.eat('|') {
                        return Ok(Node::Choice(branches));
                    }
                }
                Some(_) => {
                    let atom = self.atom()?;
                    pieces.push(self.repeated(atom)?);
                }
            }
        }
    }

    fn atom(&mut self) -> Result<Node> {
        let start = self.rest;
        let look = match self.next() {
            Some('(') => return self.group(),
            Some('*' | '+' | '?' | '{') => return Err(self.fault("there is nothing to repeat")),
            Some('^') if self.flags.is_multiline => Look::StartLF,
            Some('$') if self.flags.is_multiline => Look::EndLF,
            Some('^') => Look::Start,
            Some('$') => Look::End,
            Some('\\') if self.eat('A') => Look::Start,
            Some('\\') if self.eat('z') => Look::End,
            Some('\\') if self.eat('b') => Look::WordUnicode,
            Some('\\') if self.eat('B') => Look::WordUnicodeNegate,
            Some('\\') if matches!(self.peek(), Some('1'..='9')) => return self.back_reference(),
            _ => {
                self.rest = start;
                return self.single();
            }
        };
        self.has_line_anchors |= matches!(look, Look::StartLF | Look::EndLF);
        Ok(Node::Look(look))
    }

    /// Parses the rest of a group after its `(`.
    fn group(&mut self) -> Result<Node> {
        let (mut flags, mut captures) = (self.flags, !self.eat('?'));
        if !captures && let Some(named) = after_name(self.rest) {
            (self.rest, captures) = (named, true);
        }
        let mut is_on = true;
        while !captures && !self.eat(':') {
            match self.next() {
                // Flags without a body, as in `(?i)`, hold for the rest of the enclosing group.
                Some(')') if matches!(self.peek(), Some('*' | '+' | '?' | '{')) => {
                    return Err(self.fault("there is nothing to repeat"));
                }
                Some(')') => {
                    self.flags = flags;
                    return Ok(Node::Sequence(Vec::new()));
                }
                Some('-') => is_on = false,
                Some(letter) if letter != 'q' && flags.set(letter, is_on) => {}
                _ => {
                    return Err(
                        self.fault("`(?` needs flags or `:` after it, and cannot look around")
                    );
                }
            }
        }
        let number = captures.then(|| {
            self.are_closed.push(false);
            self.are_closed.len()
        });
        let inside = self.nested(|this| {
            this.flags = flags;
            let inside = this.choice()?;
            match this.eat(')') {
                true => Ok(inside),
                false => Err(this.fault("a `(` is left open")),
            }
        })?;
        let Some(number) = number else {
            return Ok(inside);
        };
        self.are_closed[number - 1] = true;
        Ok(Node::Group(number, Box::new(inside)))
    }

    /// Parses a back-reference, taking as many digits as still name a group that has been opened.
    fn back_reference(&mut self) -> Result<Node> {
        let mut group = 0;
        while let Some(digit) = self.peek().and_then(|digit| digit.to_digit(10))
            && let longer = group * 10 + digit as usize
            && (group == 0 || longer <= self.are_closed.len())
        {
            group = longer;
            self.next();
        }
        if self.are_closed.get(group - 1) != Some(&true) {
            return Err(self.fault("a back-reference needs a group that has ended before it"));
        }
        self.has_back_references = true;
        let is_caseless = self.flags.is_caseless;
        Ok(Node::BackReference { group, is_caseless })
    }

    fn repeated(&mut self, atom: Node) -> Result<Node> {
        let (min, max) = if self.eat('*') {
            (0, None)
        } else if self.eat('+') {
            (1, None)
        } else if self.eat('?') {
            (0, Some(1))
        } else if self.eat('{') {
            let min = self.count();
            let max = if self.eat(',') { self.count() } else { min };
            match min.filter(|&min| max.is_none_or(|max| min <= max)) {
                Some(min) if self.eat('}') => (min, max),
                _ => return Err(self.fault("a count is {n}, {n,} or {n,m}, with n at most m")),
            }
        } else {
            return Ok(atom);
        };
        Ok(Node::Repeat {
            body: Box::new(atom),
            min,
            max,
            is_greedy: !self.eat('?'),
        })
    }

    fn count(&mut self) -> Option<u32> {
        let mut count = None;
        while let Some(digit) = self.peek().and_then(|digit| digit.to_digit(10)) {
            count = Some(
                count
                    .unwrap_or(0_u32)
                    .saturating_mul(10)
                    .saturating_add(digit),
            );
            self.next();
        }
        count
    }
}

/// The text after a leading group name, which is written `P<name>` or `<name>`.
fn after_name(text: &str) -> Option<&str> {
    let name = text.strip_prefix('P').unwrap_or(text).strip_prefix('<')?;
    let rest = name.trim_start_matches(|letter: char| letter.is_alphanumeric() || letter == '_');
    rest.strip_prefix('>').filter(|_| rest.len() < name.len())
}

impl Node {
    fn size(&self) -> Size {
        let (parts, copies) = match self {
            Self::Class(class) => {
                let ranges = class.ranges().len();
                return Size { steps: 1, ranges };
            }
            Self::Char(_) | Self::Look(_) | Self::BackReference { .. } => {
                return Size {
                    steps: 1,
                    ranges: 1,
                };
            }
            Self::Sequence(parts) | Self::Choice(parts) => (&parts[..], 1),
            Self::Group(_, body) => (std::slice::from_ref(&**body), 1),
            Self::Repeat { body, min, max, .. } => {
                let copies = max.unwrap_or(min.saturating_add(1));
                (std::slice::from_ref(&**body), copies as usize)
            }
        };
        let add = |sum: usize, more: usize| sum.saturating_add(more.saturating_mul(copies));
        (parts.iter().map(Self::size)).fold(
            Size {
                steps: 1,
                ranges: 0,
            },
            |sum, part| Size {
                steps: add(sum.steps, part.steps),
                ranges: add(sum.ranges, part.ranges),
            },
        )
    }
}

fn too_large() -> Error {
    let message = format!(
        "a pattern has more than the limit of {MOST_STEPS} parts, once its counts are written out"
    );
    Error::new(ErrorKind::TooLarge, message)
}
