//! OBO flat files, from version 1.0 to 1.4: a header, then stanzas of `tag: value` lines.
//!
//! The stanzas of relations come last, and say which IRI a relation has. So the lines that name a
//! relation wait until the end, and all others are translated as they come.

mod annotations;
mod axioms;
mod clause;
mod header;

use rustc_hash::FxHashSet;

use super::ids::Ids;
use super::owl::Owl;
use crate::budget::Meter;
use crate::error::{Error, Position, Result};
use crate::ingest::Load;
use crate::ingest::fault::{Fault, LineError, placed, quoted};
use crate::ingest::text::{Text, is_padding};
use crate::memory::Part;

/// The tags whose lines wait.
const WITH_RELATIONS: [&str; 4] = [
    "relationship",
    "intersection_of",
    "union_of",
    "property_value",
];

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

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Header,
    Term,
    Typedef,
    Instance,
    Unknown,
}

struct Stanza {
    kind: Kind,
    /// Of its first line.
    position: Position,
    /// Each tag with its value as written.
    clauses: Vec<(String, String)>,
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
    /// How many lines had no tag, and the first.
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
        let line = line.trim_matches(is_padding);
        let is_continued = (line.len() - line.trim_end_matches('\\').len()) % 2 == 1;
        let is_new_line =
            !std::mem::replace(&mut self.is_continued, false) || line.starts_with("[T");
        let line = &line[..line.len() - usize::from(is_continued)];
        if !is_new_line && let Some((_, value)) = self.stanza.clauses.last_mut() {
            value.push_str(line);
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
        } else if let Some((tag, value)) = line
            .split_once(':')
            .filter(|(tag, _)| is_tag(tag.trim_end()))
        {
            self.stanza
                .clauses
                .push((tag.trim_end().into(), value.into()));
            self.is_continued = is_continued;
        } else if !line.is_empty() && !line.starts_with(['!', '#']) {
            if self.strays.0 == 0 {
                self.strays.1 = format!("{} in line {}", quoted(line), position().line);
            }
            self.strays.0 += 1;
        }
        Ok(())
    }

    /// Ends the stanza so far.
    fn begin(&mut self, kind: Kind, position: Position) -> Result<()> {
        let mut ended = std::mem::replace(&mut self.stanza, Stanza::new(kind, position));
        let translated = match ended.kind {
            Kind::Unknown => return Ok(()),
            Kind::Header => self.translator.header(&ended),
            Kind::Term | Kind::Instance => self.translator.translate_at_once(&ended),
            Kind::Typedef => ended.id().map(drop),
        };
        translated.map_err(|error| placed(error, ended.position))?;
        if ended.kind != Kind::Typedef {
            ended
                .clauses
                .retain(|clause| clause.0 == "id" || waits(clause));
            ended.clauses.shrink_to_fit();
        }
        if ended.clauses.iter().any(|(tag, _)| tag != "id") || ended.kind == Kind::Typedef {
            let bytes = ended
                .clauses
                .iter()
                .map(|(tag, value)| 80 + tag.len() + value.len());
            self.meter
                .allocate(2 * size_of::<Stanza>() + bytes.sum::<usize>())?;
            self.waiting.push(ended);
        }
        Ok(())
    }
}

/// Whether a line names a relation.
fn waits((tag, value): &(String, String)) -> bool {
    WITH_RELATIONS.contains(&&**tag) || (tag == "is_a" && value.contains("gci_relation"))
}

fn is_tag(word: &str) -> bool {
    !word.is_empty()
        && word
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}

impl Stanza {
    fn new(kind: Kind, position: Position) -> Self {
        let clauses = Vec::new();
        Self {
            kind,
            position,
            clauses,
        }
    }

    /// The values of a tag, as written.
    fn all(&self, wanted: &str) -> impl Iterator<Item = &str> {
        let found = self.clauses.iter().filter(move |(tag, _)| tag == wanted);
        found.map(|(_, value)| value.as_str())
    }

    /// The first value of a tag, as plain text.
    fn first(&self, tag: &str) -> Option<String> {
        let text = clause::Value::of(self.all(tag).next()?, false).text;
        (!text.is_empty()).then(|| clause::unescaped(text).into_owned())
    }

    fn id(&self) -> Result<String> {
        let cause = match self.first("id") {
            // The `[Term]` between two stanzas is lost, and their lines would be mixed.
            Some(_) if self.all("id").count() > 1 => "this stanza has more than one `id`",
            Some(id) => return Ok(id),
            None => "this stanza has no `id`",
        };
        Err(Error::invalid(cause))
    }
}
