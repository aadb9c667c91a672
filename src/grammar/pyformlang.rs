//! Where the notation of pyformlang, in which FLPQ_Data is written, differs from ours.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::Expr;
use super::expression::{Name, Spelling};
use super::production::Production;
use crate::error::Result;

/// The start of a line such as `# format: rsm`, which gives the format of a text that has no file name.
const FORMAT_LINE: &str = "# format: ";

/// The two kinds of file in which `+` is a union and `.` a sequence.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    /// An `.rsm` file, in the form with a regex for each box.
    Rules,
    /// An `.re` file, which holds one regex.
    Regex,
}

/// Appends a format line to the text of a grammar file if its name has the extension `rsm` or `re`.
pub(crate) fn with_format_of(path: &Path, text: String) -> String {
    let name = path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    match name
        .split('.')
        .skip(1)
        .find(|part| ["rsm", "re"].contains(part))
    {
        Some(extension) => format!("{text}\n{FORMAT_LINE}{extension}"),
        None => text,
    }
}

pub(super) fn format_of(text: &str) -> Option<Format> {
    let declared = lines(text).find_map(|line| match line.trim().strip_prefix(FORMAT_LINE)? {
        "rsm" => Some(Format::Rules),
        "re" => Some(Format::Regex),
        _ => None,
    });
    declared.or(start_line(text).map(|_| Format::Rules))
}

/// Translates the text to our notation, and also returns the symbol of its line `start: S`. Every
/// byte keeps its offset, so that errors point into the original.
pub(super) fn translated(text: &str) -> (String, Vec<Name>) {
    let (mut ours, mut starts) = (String::with_capacity(text.len()), Vec::new());
    for line in text.split_inclusive(['\n', '\r']) {
        if let Some(start) = start_line(line) {
            let (text, offset) = (start.to_owned(), ours.len());
            starts = vec![Name {
                text,
                spelling: Spelling::Bare,
                offset,
            }];
            ours.extend(
                line.bytes()
                    .map(|byte| if byte == b'\n' { '\n' } else { ' ' }),
            );
            continue;
        }
        let mut closer = None;
        for (at, character) in line.char_indices() {
            // With no operand after it, `+` means nothing to pyformlang, and so keeps our meaning
            // of one or more.
            let is_between = || {
                line[at + 1..]
                    .trim_start()
                    .starts_with(|next: char| next.is_alphanumeric() || "(_$<\"-".contains(next))
            };
            ours.push(match (closer, character) {
                (None, '+') if is_between() => '|',
                (None, '.') => ' ',
                _ => character,
            });
            closer = match (closer, character) {
                (None, '<') => Some('>'),
                (None, '"') => Some('"'),
                _ => closer.filter(|&closer| closer != character),
            };
        }
    }
    (ours, starts)
}

/// Removes the marks from `"VAR:x"` and `"TER:X"`. In pyformlang an unmarked name is a nonterminal
/// if it starts with a capital, and the marks override that. So a nonterminal and a terminal may
/// share a name; the nonterminal then gets a prime.
pub(super) fn resolve_marks(productions: &mut [Production]) -> Result<()> {
    fn unmarked(name: &Name) -> (&str, bool) {
        match name
            .text
            .split_at_checked(4)
            .filter(|_| name.spelling == Spelling::Bare)
        {
            Some(("VAR:", text)) => (text, true),
            Some(("TER:", text)) => (text, false),
            _ => (
                &name.text,
                name.text
                    .starts_with(|first: char| first.is_ascii_uppercase()),
            ),
        }
    }
    let (mut marked, mut terminals) = (FxHashSet::default(), FxHashSet::default());
    for production in productions.iter() {
        marked.extend(
            Some(unmarked(&production.head).0.to_owned())
                .filter(|text| *text != production.head.text),
        );
        production.body.for_each_leaf(&mut |name| {
            let (text, is_variable) = unmarked(name);
            marked.extend((text != name.text).then(|| text.to_owned()));
            terminals.extend((!is_variable).then(|| text.to_owned()));
        });
    }
    let resolved = |name: &Name, is_head: bool| {
        let (text, is_variable) = unmarked(name);
        let is_shared =
            (is_head || is_variable) && marked.contains(text) && terminals.contains(text);
        Name {
            text: [text, if is_shared { "'" } else { "" }].concat(),
            ..*name
        }
    };
    for production in productions.iter_mut().filter(|_| !marked.is_empty()) {
        production.head = resolved(&production.head, true);
        production.body =
            (production.body).substitute(&mut |name| Ok(Expr::Leaf(resolved(name, false))))?;
    }
    Ok(())
}

fn start_line(text: &str) -> Option<&str> {
    let mut names = lines(text).filter_map(|line| Some(line.trim().strip_prefix("start:")?.trim()));
    names.find(|name| {
        !name.is_empty() && !name.contains(char::is_whitespace) && !name.contains("->")
    })
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\n', '\r'])
}
