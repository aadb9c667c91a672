//! OBO flat files, from version 1.0 to 1.4: a header, then stanzas of `tag: value` lines.
//!
//! The stanzas of relations come last, and say which IRI a relation has. So the lines that name a
//! relation wait until the end, and all others are translated as they come.

mod annotations;
mod axioms;
mod clause;
mod header;
mod stanza;

use rustc_hash::FxHashSet;
use stanza::{Kind, Stanza};

use super::ids::Ids;
use super::owl::Owl;
use crate::budget::Meter;
use crate::error::{Position, Result};
use crate::ingest::Load;
use crate::ingest::fault::{Fault, LineError, placed, quoted};
use crate::ingest::text::{Text, trimmed};
use crate::memory::Part;

/// Whether a text starts as only OBO does.
pub(in crate::ingest) fn is_obo(start: &str) -> bool {
    const FIRST_TAGS: [&str; 7] = [
        "format-version:",
        "data-version:",
        "ontology:",
        "default-namespace:",
        "[Term]",
        "[Typedef]",
        "[Instance]",
    ];
    let lines = start.split(['\n', '\r']).map(str::trim);
    let is_clause = |line: &&str| {
        line.starts_with('[')
            || line
                .split(' ')
                .next()
                .is_some_and(|tag| tag.ends_with(':') || tag.starts_with("format-version:"))
    };
    let mut clauses = lines
        .filter(|line| !line.is_empty() && !line.starts_with('!'))
        .take_while(is_clause);
    clauses.any(|line| FIRST_TAGS.iter().any(|tag| line.starts_with(tag)))
}

/// Turns stanzas into axioms.
struct Translator<'a, 'load> {
    owl: Owl<'a, 'load>,
    ids: Ids,
    default_namespace: Option<String>,
    /// The relations that are annotations, and those that hold between classes themselves.
    metadata: FxHashSet<String>,
    class_level: FxHashSet<String>,
}

struct Reader<'a, 'load> {
    translator: Translator<'a, 'load>,
    stanza: Stanza,
    waiting: Vec<Stanza>,
    meter: Meter,
    /// Whether the last line ended in a backslash, and so goes on.
    is_continued: bool,
    /// How many lines had no tag, and the first of them as the warning shows it.
    strays: (u64, String),
}

pub(in crate::ingest) fn read(mut text: Text<'_>, load: &mut Load<'_>) -> Result<()> {
    let mut reader = Reader {
        meter: load.budget.meter_for(Part::Writes),
        translator: Translator {
            owl: Owl::new(load),
            ids: Ids::default(),
            default_namespace: None,
            metadata: FxHashSet::default(),
            class_level: FxHashSet::default(),
        },
        stanza: Stanza::new(Kind::Header, text.position()),
        waiting: Vec::new(),
        is_continued: false,
        strays: (0, String::new()),
    };
    text.for_each_placed_line(|line, position| reader.read_line(line, position))?;
    reader.begin(Kind::Unknown, text.position())?;
    let Reader {
        mut translator,
        waiting,
        strays,
        ..
    } = reader;
    (waiting.iter().filter(|stanza| stanza.kind == Kind::Typedef))
        .for_each(|it| translator.learn_relation(it));
    for stanza in &waiting {
        translator
            .translate_rest(stanza)
            .map_err(|error| placed(error, stanza.position))?;
    }
    if let (count @ 1.., first) = strays {
        let warning =
            format!("skipped the lines that have no tag, {count} in all, such as {first}");
        translator.owl.load.warnings.push(warning);
    }
    Ok(())
}

impl Reader<'_, '_> {
    fn read_line(&mut self, line: &str, position: &dyn Fn() -> Position) -> Result<(), LineError> {
        let line = trimmed(line);
        let is_continued = (line.len() - line.trim_end_matches('\\').len()) % 2 == 1;
        let is_new_line =
            !std::mem::replace(&mut self.is_continued, false) || line.starts_with("[T");
        let line = &line[..line.len() - usize::from(is_continued)];
        if !is_new_line && !self.stanza.is_empty() {
            self.stanza.continue_value(line);
            self.is_continued = is_continued;
        } else if let Some(name) = line.strip_prefix('[') {
            let (name, _) = name
                .split_once(']')
                .ok_or_else(|| Fault::new(0, "the `[` of this stanza is not closed"))?;
            let kind = match name.trim() {
                "Term" => Kind::Term,
                "Typedef" => Kind::Typedef,
                "Instance" => Kind::Instance,
                _ => Kind::Unknown,
            };
            if kind == Kind::Unknown {
                self.translator
                    .owl
                    .load
                    .warn_once("left out the stanzas other than [Term], [Typedef] and [Instance]");
            }
            self.begin(kind, position())?;
        } else if let Some((tag, value)) = tag_and_value(line) {
            self.stanza.push(tag, value);
            self.is_continued = is_continued;
        } else if !line.is_empty() && !line.starts_with(['!', '#']) {
            if self.strays.0 == 0 {
                self.strays.1 = format!("{} in line {}", quoted(line), position().line);
            }
            self.strays.0 += 1;
        }
        Ok(())
    }

    /// Ends the current stanza, translating what need not wait, and begins one of this kind.
    fn begin(&mut self, kind: Kind, position: Position) -> Result<()> {
        let ended = &self.stanza;
        let translated = match ended.kind {
            Kind::Unknown => Ok(()),
            Kind::Header => self.translator.header(ended),
            Kind::Term | Kind::Instance => self.translator.translate_at_once(ended),
            Kind::Typedef => ended.id().map(drop),
        };
        translated.map_err(|error| placed(error, ended.position))?;
        if let Some(rest) = ended.waiting_part() {
            self.meter.allocate(rest.bytes())?;
            self.waiting.push(rest);
        }
        self.stanza.restart(kind, position);
        Ok(())
    }
}

fn tag_and_value(line: &str) -> Option<(&str, &str)> {
    let is_in_tag = |byte: u8| byte.is_ascii_alphanumeric() || b"_-".contains(&byte);
    let (tag, rest) = line.split_at(line.bytes().position(|byte| !is_in_tag(byte))?);
    let value = (rest.strip_prefix(':')).or_else(|| rest.trim_start().strip_prefix(':'))?;
    (!tag.is_empty()).then_some((tag, value))
}
