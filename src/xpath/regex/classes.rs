//! The parts of a pattern that match one character: a literal, `.`, an escape, or a class in
//! brackets.
//!
//! Beyond XPath there are `\f`, `\v`, `\x41`, `\x{41}`, `\u0041`, a backslash before any punctuation,
//! `\pL`, the names of scripts, `[:alpha:]`, classes within classes, and `&&[…]`.

use std::rc::Rc;
use std::sync::LazyLock;

use foldhash::HashMap;
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::syntax::{Node, Parser};
use crate::error::Result;

/// The characters that may start an XML name, and the further ones that may follow in it.
const NAME_START: &str = r":A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u200C\u200D\u2070-\u218F\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\x{10000}-\x{EFFFF}";
const NAME_REST: &str = r"\-.0-9\xB7\u0300-\u036F\u203F\u2040";

/// The classes of `\s`, `\d`, `\w`, `\i` and `\c`. Unlike Perl's, XPath's `\w` excludes `_` and
/// includes `+`.
static ESCAPES: LazyLock<HashMap<char, ClassUnicode>> = LazyLock::new(|| {
    let classes = [
        ('s', r"[ \t\n\r]".to_owned()),
        ('d', r"\p{Nd}".to_owned()),
        ('w', r"[^\p{P}\p{Z}\p{C}]".to_owned()),
        ('i', format!("[{NAME_START}]")),
        ('c', format!("[{NAME_START}{NAME_REST}]")),
    ];
    let known = |(letter, class): (char, String)| Some((letter, library_class(&class)?));
    classes.into_iter().filter_map(known).collect()
});

/// The blocks of Unicode, by their names in lower case with only letters and digits.
static BLOCKS: LazyLock<HashMap<String, ClassUnicode>> = LazyLock::new(|| {
    // Each block starts at a multiple of 16.
    let starts = (0..=u32::from(char::MAX))
        .step_by(16)
        .filter_map(char::from_u32);
    let blocks = starts.filter_map(|start| {
        let block = unicode_blocks::find_unicode_block(start)?;
        let end = char::from_u32(block.end()).filter(|_| block.start() == u32::from(start))?;
        Some((block_key(block.name()), range(start, end)))
    });
    let mut blocks = HashMap::from_iter(blocks);
    // XML Schema 1.0 has these earlier names.
    blocks.insert("greek".into(), range('\u{370}', '\u{3ff}'));
    blocks.insert(
        "combiningmarksforsymbols".into(),
        range('\u{20d0}', '\u{20ff}'),
    );
    blocks.extend(library_class(r"\p{Co}").map(|class| ("privateuse".into(), class)));
    blocks
});

/// What one character or escape of a pattern stands for.
enum Item {
    Char(char),
    Class(ClassUnicode),
}

impl<'a> Parser<'a> {
    pub fn single(&mut self) -> Result<Node> {
        let start = self.rest;
        let class = if self.eat('.') {
            let mut class = ClassUnicode::empty();
            if !self.flags.dot_matches_all {
                class = ClassUnicode::new(['\n', '\r'].map(|end| ClassUnicodeRange::new(end, end)));
            }
            class.negate();
            return Ok(Node::Class(Rc::new(class)));
        } else if self.eat('[') {
            self.bracketed()?
        } else {
            match self.item()? {
                Item::Char(character) => return self.character(character),
                Item::Class(class) => class,
            }
        };
        let key = (
            &start[..start.len() - self.rest.len()],
            self.flags.is_caseless,
        );
        if !self.classes.contains_key(&key) {
            self.meter
                .allocate(size_of_val(class.ranges()) + size_of::<ClassUnicode>())?;
        }
        let shared = self.classes.entry(key).or_insert_with(|| Rc::new(class));
        Ok(Node::Class(shared.clone()))
    }

    pub fn character(&mut self, character: char) -> Result<Node> {
        if !self.flags.is_caseless {
            return Ok(Node::Char(character));
        }
        self.meter.allocate(2 * size_of::<Node>())?;
        Ok(Node::Class(Rc::new(self.folded(character, character)?)))
    }

    /// A range of characters, case-folded under the flag `i`. Only ranges and literals are folded, so
    /// that flag leaves `\p{Lu}` as it is.
    fn folded(&mut self, first: char, last: char) -> Result<ClassUnicode> {
        let mut class = range(first, last);
        if self.flags.is_caseless {
            self.meter.work(1 + last as usize - first as usize)?;
            class.case_fold_simple();
        }
        Ok(class)
    }

    /// Parses the rest of a class after its `[`.
    fn bracketed(&mut self) -> Result<ClassUnicode> {
        self.nested(|this| {
            this.flags.ignores_blanks = false;
            let is_negated = this.eat('^');
            let mut class = this.member()?;
            while !["]", "-[", "&&["]
                .iter()
                .any(|end| this.rest.starts_with(end))
            {
                class.union(&this.member()?);
                this.meter.work(4 * class.ranges().len())?;
            }
            if is_negated {
                class.negate();
            }
            if let Some(rest) = this.rest.strip_prefix("-[") {
                this.rest = rest;
                class.difference(&this.bracketed()?);
            } else if let Some(rest) = this.rest.strip_prefix("&&[") {
                this.rest = rest;
                class.intersect(&this.bracketed()?);
            }
            match this.eat(']') {
                true => Ok(class),
                false => Err(this.fault("a `]` has to follow")),
            }
        })
    }

    /// A character, a range, an escape or a class within brackets.
    fn member(&mut self) -> Result<ClassUnicode> {
        if let Some((name, rest)) = self.rest.strip_prefix("[:").and_then(posix_name)
            && let Some(class) = library_class(&format!("[[:{name}:]]"))
        {
            self.rest = rest;
            return Ok(class);
        }
        if self.eat('[') {
            return self.bracketed();
        }
        let first = match self.item()? {
            Item::Char(first) => first,
            Item::Class(class) => return Ok(class),
        };
        if self.rest.starts_with("-]") || self.rest.starts_with("-[") || !self.eat('-') {
            return self.folded(first, first);
        }
        match self.item()? {
            Item::Char(last) if first <= last => self.folded(first, last),
            _ => Err(self.fault("a range goes from a character to a later one")),
        }
    }

    fn item(&mut self) -> Result<Item> {
        let letter = match self.next() {
            Some('\\') => self.next(),
            Some(character) => return Ok(Item::Char(character)),
            None => return Err(self.fault("a `[` is left open")),
        };
        let letter = letter.ok_or_else(|| self.fault("a backslash ends the pattern"))?;
        let class = match letter.to_ascii_lowercase() {
            'p' => property(&self.argument(1)),
            lower => ESCAPES.get(&lower).cloned(),
        };
        if let Some(mut class) = class {
            self.meter.work(4 * class.ranges().len())?;
            if letter.is_ascii_uppercase() {
                class.negate();
            }
            return Ok(Item::Class(class));
        }
        let coded = |digits: String| char::from_u32(u32::from_str_radix(&digits, 16).ok()?);
        let character = match letter {
            'n' => Some('\n'),
            'r' => Some('\r'),
            't' => Some('\t'),
            'f' => Some('\u{c}'),
            'v' => Some('\u{b}'),
            'x' => coded(self.argument(2)),
            'u' => coded(self.argument(4)),
            'U' => coded(self.argument(8)),
            _ => Some(letter).filter(|mark| mark.is_ascii_punctuation() || *mark == ' '),
        };
        (character.map(Item::Char)).ok_or_else(|| self.fault("there is no such escape"))
    }

    /// Reads the argument of an escape: the text in braces, or else `length` characters. The result
    /// is empty if the pattern ends first.
    fn argument(&mut self, length: usize) -> String {
        let read: Option<String> = match self.eat('{') {
            true => std::iter::repeat_with(|| self.next())
                .take_while(|&next| next != Some('}'))
                .collect(),
            false => (0..length).map(|_| self.next()).collect(),
        };
        read.unwrap_or_default()
    }
}

/// Splits a text such as `alpha:]…` into the name of the POSIX class and the text after the `:]`.
fn posix_name(text: &str) -> Option<(&str, &str)> {
    let rest = text.trim_start_matches(|letter: char| letter.is_ascii_lowercase());
    Some((&text[..text.len() - rest.len()], rest.strip_prefix(":]")?))
}

/// A block, a general category, or any other property that regex-syntax knows.
fn property(name: &str) -> Option<ClassUnicode> {
    let block = name
        .strip_prefix("Is")
        .and_then(|block| BLOCKS.get(&block_key(block)));
    block
        .cloned()
        .or_else(|| library_class(&format!(r"\p{{{name}}}")))
}

fn block_key(name: &str) -> String {
    name.replace(|it: char| !it.is_ascii_alphanumeric(), "")
        .to_ascii_lowercase()
}

/// Parses a class with regex-syntax, which returns a class of a single character as a literal.
fn library_class(class: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(class).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        HirKind::Literal(literal) => {
            let only = str::from_utf8(&literal.0).ok()?.parse().ok()?;
            Some(range(only, only))
        }
        _ => None,
    }
}

pub(super) fn range(first: char, last: char) -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new(first, last)])
}
