//! The tokens of SPARQL and of grammar text, and where each one ends.
//!
//! Reading never fails. A character that starts no token is a mark, for a parser to refuse, and
//! names may hold more characters than SPARQL allows.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token<'a> {
    /// What stands between `<` and `>`.
    Iri(&'a str),
    /// A prefix and a local name.
    Prefixed(&'a str, &'a str),
    /// A keyword. In grammar text it is a bare name, a number, or what stands between quotes.
    Word(&'a str),
    /// The name of a variable. This kind and the next four occur only in SPARQL.
    Variable(&'a str),
    /// The label of a blank node.
    Blank(&'a str),
    /// A number with its sign.
    Number(&'a str),
    /// A string with its quotes. One that never closes takes the rest of the text.
    String(&'a str),
    /// A language tag without its `@`.
    Language(&'a str),
    Arrow,
    Mark(char),
    LineEnd,
    End,
}

/// A token and its length in bytes.
type Read<'a> = (Token<'a>, usize);

/// The token of SPARQL that `rest` starts with.
///
/// `true.PATH` is three tokens and `true.PATH:` is one, so a word needs a lookahead for a colon at the
/// end of its name. `bare_from` is the length of the text that remained where the last lookahead ended
/// without a colon. It keeps a long run of words from being scanned again for each word.
pub(super) fn sparql<'a>(rest: &'a str, bare_from: &mut usize) -> Read<'a> {
    let Some(first) = rest.chars().next() else {
        return (Token::End, 0);
    };
    let after = &rest[first.len_utf8()..];
    match first {
        '<' if let Some(iri) = iri(rest) => (Token::Iri(iri), iri.len() + 2),
        '"' | '\'' => {
            let length = string_length(rest);
            (Token::String(&rest[..length]), length)
        }
        '?' | '$' if let length @ 1.. = run(after, is_name_character) => {
            (Token::Variable(&after[..length]), length + 1)
        }
        '@' if let length @ 1.. = language_length(after) => {
            (Token::Language(&after[..length]), length + 1)
        }
        '_' if let Some(label) = after.strip_prefix(':')
            && let length @ 1.. = name_length(label, Name::Prefix, "") =>
        {
            (Token::Blank(&label[..length]), length + 2)
        }
        '0'..='9' | '+' | '-' | '.' if let length @ 1.. = number_length(rest) => {
            (Token::Number(&rest[..length]), length)
        }
        _ if first == ':' || is_name_character(first) => {
            if rest.len() <= *bare_from {
                let (prefix, after) = rest.split_at(name_length(rest, Name::Prefix, ""));
                if let Some(local) = after.strip_prefix(':') {
                    return prefixed(prefix, local, "");
                }
                *bare_from = after.len();
            }
            let length = run(rest, is_name_character);
            (Token::Word(&rest[..length]), length)
        }
        _ => (Token::Mark(first), first.len_utf8()),
    }
}

/// The token of grammar text that `rest` starts with.
pub(super) fn grammar_text(rest: &str, hash_is_in_names: bool) -> Read<'_> {
    let marks = if hash_is_in_names { "'#" } else { "'" };
    let Some(first) = rest.chars().next() else {
        return (Token::End, 0);
    };
    let after = &rest[first.len_utf8()..];
    let mut arrows = ["->", "→", "::="].into_iter();
    match first {
        _ if let Some(arrow) = arrows.find(|arrow| rest.starts_with(arrow)) => {
            (Token::Arrow, arrow.len())
        }
        '\n' | '\r' => (Token::LineEnd, 1),
        '<' if let Some(iri) = iri(rest) => (Token::Iri(iri), iri.len() + 2),
        '"' if let Some(length @ 1..) = after.find(['"', '\n', '\r'])
            && after[length..].starts_with('"') =>
        {
            (Token::Word(&after[..length]), length + 2)
        }
        // Graspan writes the reverse of `d` as `-d`.
        '-' if after.starts_with(is_name_character) => {
            let length = 1 + name_length(after, Name::Prefix, marks);
            (Token::Word(&rest[..length]), length)
        }
        _ if first == ':' || is_name_character(first) => {
            let (word, after) = rest.split_at(name_length(rest, Name::Prefix, marks));
            match after.strip_prefix(':') {
                Some(local) if !local.starts_with(":=") => prefixed(word, local, marks),
                _ => (Token::Word(word), word.len()),
            }
        }
        _ => (Token::Mark(first), first.len_utf8()),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Name {
    /// The prefix of a prefixed name. Bare names and the labels of blank nodes have this form too.
    Prefix,
    /// The local part of a prefixed name, which may also hold colons and escapes.
    Local,
}

fn prefixed<'a>(prefix: &'a str, after_colon: &'a str, marks: &str) -> Read<'a> {
    let local = &after_colon[..name_length(after_colon, Name::Local, marks)];
    let length = prefix.len() + 1 + local.len();
    (Token::Prefixed(prefix, local), length)
}

/// The length of the name that `text` starts with. A name may contain dots and hyphens, but does not end
/// in a dot. `marks` lists further characters that it may contain, and is empty except in grammar text.
fn name_length(text: &str, name: Name, marks: &str) -> usize {
    let is_grammar_text = !marks.is_empty();
    let mut characters = text.char_indices();
    let mut length = 0;
    while let Some((at, character)) = characters.next() {
        match character {
            '.' if at > 0 => continue,
            '-' if at > 0 && !(is_grammar_text && text[at..].starts_with("->")) => {}
            '\'' | '#' if marks.contains(character) => {}
            ':' | '%' if name == Name::Local => {}
            '\\' if name == Name::Local && characters.next().is_some() => {}
            _ if is_name_character(character) => {}
            _ => break,
        }
        length = characters.offset();
    }
    length
}

fn is_name_character(character: char) -> bool {
    if character.is_ascii() {
        character.is_ascii_alphanumeric() || character == '_'
    } else {
        !character.is_whitespace()
            && !matches!(character, '\u{2010}'..='\u{203e}' | '\u{2190}'..='\u{2bff}')
    }
}

/// The length of the characters at the start of `text` that pass `test`.
fn run(text: &str, test: impl Fn(char) -> bool) -> usize {
    text.find(|character| !test(character))
        .unwrap_or(text.len())
}

/// The text of the IRI that `rest` starts with, if its `<` is no operator.
fn iri(rest: &str) -> Option<&str> {
    let is_excluded = |byte| {
        matches!(
            byte,
            0..=b' ' | b'<' | b'>' | b'"' | b'{' | b'}' | b'|' | b'^' | b'`'
        )
    };
    let end = 1 + rest.bytes().skip(1).position(is_excluded)?;
    rest[end..].starts_with('>').then(|| &rest[1..end])
}

fn string_length(rest: &str) -> usize {
    let bytes = rest.as_bytes();
    let quote = &bytes[..quote_length(rest)];
    let mut at = quote.len();
    while let Some(ahead) = bytes.get(at..)
        && let Some(found) = memchr::memchr2(quote[0], b'\\', ahead)
    {
        at += found;
        if bytes[at..].starts_with(quote) {
            return at + quote.len();
        }
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    rest.len()
}

/// How many quotes open a string.
pub(super) fn quote_length(string: &str) -> usize {
    let is_long = string.starts_with("\"\"\"") || string.starts_with("'''");
    if is_long { 3 } else { 1 }
}

fn language_length(text: &str) -> usize {
    let mut length = run(text, |letter| letter.is_ascii_alphabetic());
    while length > 0
        && let Some(subtag) = text[length..].strip_prefix('-')
        && let more @ 1.. = run(subtag, |letter| letter.is_ascii_alphanumeric())
    {
        length += 1 + more;
    }
    length
}

/// The length of the number that `text` starts with, or 0 if there is none. A dot with neither
/// digits nor an exponent after it is left out, since it ends a triple.
fn number_length(text: &str) -> usize {
    let signed = |at: usize| at + usize::from(text[at..].starts_with(['+', '-']));
    let digits = |at: usize| run(&text[at..], |digit| digit.is_ascii_digit());
    let whole = digits(signed(0));
    let point = signed(0) + whole;
    let fraction = text[point..].starts_with('.').then(|| digits(point + 1));
    let end = fraction.map_or(point, |fraction| point + 1 + fraction);
    match fraction.unwrap_or(0) {
        0 if whole == 0 => 0,
        _ if text[end..].starts_with(['e', 'E'])
            && let exponent @ 1.. = digits(signed(end + 1)) =>
        {
            signed(end + 1) + exponent
        }
        0 => point,
        _ => end,
    }
}
