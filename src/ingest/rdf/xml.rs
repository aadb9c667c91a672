//! RDF/XML, rewritten on its way to the parser as the plain XML that it understands: UTF-8, with no
//! prologue, entities, comments, CDATA or carriage returns.
//!
//! The parser is given one tag or text at a time, so the place of its errors is known.

use std::borrow::Cow;
use std::cell::Cell;
use std::io::{self, BufRead, Read};

use memchr::memmem;
use oxigraph::io::RdfParser;
use quick_xml::Reader;
use quick_xml::escape::escape;
use quick_xml::events::{BytesStart, Event};

use super::doctype::Entities;
use super::parse_error;
use super::pieces::{self, Syntax, Verdict};
use super::terms::Terms;
use crate::error::{Error, ErrorKind, Position, Result};
use crate::ingest::bytes::Bytes;
use crate::ingest::detect::CONVERT_OWL;
use crate::ingest::fault::{placed, quoted, shortened};
use crate::ingest::text::Text;

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";

const MAX_PROLOGUE_BYTES: usize = 1 << 24;

/// The parser's work on a tag grows with the elements and attributes open around it. Real lists
/// nest far deeper than queries do, hence this many for each level that a query may have.
const OPEN_ITEMS_PER_LEVEL: usize = 32;

pub(super) fn read(mut text: Text<'_>, parser: RdfParser, terms: &mut Terms<'_, '_>) -> Result<()> {
    let entities = read_prologue(&mut text, terms.load.limits().entity_expansion)?;
    let place = Cell::new(text.position());
    let mut plain = PlainXml::new(text, entities, terms, &place);
    (plain.rewrite_to_next_tag()).map_err(|error| placed(error, place.get()))?;
    if let Some(mut children) = Children::of(&mut plain, &parser) {
        pieces::read(plain.reader.get_mut(), &mut children, terms)?;
        plain.document.entities = children.entities;
    }
    plain.parse(parser, terms)
}

/// The children of `rdf:RDF`, which can be parsed in pieces: they mean the same in any document with
/// that start tag.
struct Children {
    parser: RdfParser,
    /// The start tag and the end tag of the root.
    tags: [String; 2],
    /// The line break and the indent before the first child, and its `<`.
    start: Vec<u8>,
    entities: Entities,
}

impl Children {
    /// Returns `None` if the document cannot be cut into pieces. `plain` must have just read the
    /// first tag.
    fn of(plain: &mut PlainXml<'_, '_>, parser: &RdfParser) -> Option<Self> {
        let (
            Document {
                output,
                open,
                entities,
                ..
            },
            ahead,
        ) = (&plain.document, plain.reader.get_mut().peek_sound(1 << 12));
        let tag = output.trim_start();
        let name = tag.strip_prefix('<')?.split([' ', '>']).next()?;
        let (prefix, local) = name
            .split_once(':')
            .map_or((String::new(), name), |it| (format!(":{}", it.0), it.1));
        let declares = |quote| tag.contains(&format!(" xmlns{prefix}={quote}{RDF}{quote}"));
        let is_root = local == "RDF" && open.len() == 1 && ['"', '\''].into_iter().any(declares);
        // Each piece rewrites the root tag again, which must not change what entities have put
        // there.
        let is_plain = !tag.contains(['\n', '\r', '\t', '&']);
        (is_root && is_plain && entities.are_few()).then_some(())?;
        let before_child = &ahead[..=ahead.find('<')?];
        Some(Self {
            parser: parser.clone(),
            tags: [tag.into(), format!("</{name}>")],
            start: before_child[before_child.rfind('\n')?..].into(),
            entities: entities.clone(),
        })
    }
}

impl Syntax for Children {
    /// The bytes that the entities of a piece have expanded to.
    type Learnt = usize;

    fn cut(&self, text: &[u8], from: usize) -> Option<usize> {
        let mut starts = memmem::find_iter(&text[from..], &self.start).map(|more| from + more);
        let opens = |at: &usize| {
            text.get(at + self.start.len())
                .is_some_and(|&next| next != b'/')
        };
        starts.find(opens).map(|line_break| line_break + 1)
    }

    fn parse(&self, piece: &str, terms: &mut Terms<'_, '_>) -> Option<usize> {
        let [start, end] = self.tags.each_ref().map(String::as_bytes);
        let bytes = Bytes::plain(start.chain(piece.as_bytes()).chain(end)).ok()?;
        let text = Text::new(bytes, None).ok()?;
        let place = Cell::new(text.position());
        let mut plain = PlainXml::new(text, self.entities.clone(), terms, &place);
        plain.parse(self.parser.clone(), terms).ok()?;
        Some(plain.document.entities.spent - self.entities.spent)
    }

    fn learn(&mut self, added: usize) -> Verdict {
        match self.entities.spend(added) {
            true => Verdict::Unchanged,
            false => Verdict::Refused,
        }
    }
}

fn read_prologue(text: &mut Text<'_>, expansion_limit: usize) -> Result<Entities> {
    let mut wanted = 1 << 14;
    loop {
        let mut entities = Entities::new(expansion_limit);
        let start = text.peek(wanted)?;
        match entities.read_prologue(start) {
            Ok(length) => {
                text.consume(length);
                return Ok(entities);
            }
            Err(_) if (wanted..MAX_PROLOGUE_BYTES).contains(&start.len()) => {
                wanted = 2 * start.len()
            }
            Err(fault) => return Err(text.error(fault)),
        }
    }
}

struct PlainXml<'a, 'text> {
    reader: Reader<Text<'text>>,
    event: Vec<u8>,
    document: Document,
    /// How many bytes of `document.output` the parser has been given.
    sent: usize,
    /// Where in the output the tag's name begins, and where the tag stood in the file.
    tag: (usize, Position),
    /// Where the piece that the parser was last given stood in the file.
    place: &'a Cell<Position>,
}

struct Document {
    entities: Entities,
    /// For each open element, how many elements and attributes are open, counting it and its
    /// ancestors.
    open: Vec<usize>,
    max_open_items: usize,
    has_root: bool,
    /// The rewritten XML for the parser: some text, and the tag after it.
    output: String,
}

impl Read for PlainXml<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.sent == self.document.output.len() {
            self.rewrite_to_next_tag().map_err(io::Error::other)?;
        }
        // The parser sees that a text has ended by the `<` after it.
        let (name_start, tag_place) = self.tag;
        let mut piece = &self.document.output.as_bytes()[self.sent..];
        if self.sent < name_start {
            piece = &piece[..name_start - self.sent];
        } else {
            self.place.set(tag_place);
        }
        let count = piece.read(buffer)?;
        self.sent += count;
        Ok(count)
    }
}

impl<'a, 'text> PlainXml<'a, 'text> {
    fn new(
        text: Text<'text>,
        entities: Entities,
        terms: &Terms<'_, '_>,
        place: &'a Cell<Position>,
    ) -> Self {
        Self {
            reader: Reader::from_reader(text),
            event: Vec::new(),
            document: Document {
                entities,
                open: Vec::new(),
                max_open_items: (terms.load.limits().nesting).saturating_mul(OPEN_ITEMS_PER_LEVEL),
                has_root: false,
                output: String::new(),
            },
            sent: 0,
            tag: (0, place.get()),
            place,
        }
    }

    fn parse(&mut self, parser: RdfParser, terms: &mut Terms<'_, '_>) -> Result<()> {
        let place = self.place;
        let mut quads = parser.lenient().for_reader(self);
        (quads.try_for_each(|quad| terms.emit(quad.map_err(parse_error)?)))
            .map_err(|error| placed(error, place.get()))
    }

    fn rewrite_to_next_tag(&mut self) -> Result<()> {
        self.document.output.clear();
        self.sent = 0;
        self.place.set(self.reader.get_mut().position());
        let mut follows_text = false;
        loop {
            let mut place = self.reader.get_mut().position();
            self.event.clear();
            let event = self.reader.read_event_into(&mut self.event);
            // The reader takes the `<` of a tag along with the text before it.
            if follows_text && !matches!(event, Ok(Event::Eof)) {
                place.column = place.column.saturating_sub(1).max(1);
            }
            let event = event.map_err(|error| placed(xml_error(error), place))?;
            let text_length = self.document.output.len();
            self.document
                .rewrite(&event)
                .map_err(|error| error.at(place))?;
            match event {
                Event::Start(_) | Event::Empty(_) | Event::End(_) => {
                    self.tag = (text_length + 1, place)
                }
                Event::Eof => self.tag = (0, place),
                _ => {
                    follows_text = matches!(event, Event::Text(_));
                    continue;
                }
            }
            return Ok(());
        }
    }
}

impl Document {
    fn rewrite(&mut self, event: &Event<'_>) -> Result<()> {
        // The text has been decoded, so the quick check always holds.
        let source = simdutf8::basic::from_utf8(event)
            .map_or_else(|_| String::from_utf8_lossy(event), Cow::from);
        let source = if source.contains('\r') {
            source.replace("\r\n", "\n").replace('\r', "\n").into()
        } else {
            source
        };
        match event {
            Event::Start(tag) | Event::Empty(tag) => {
                let start = self.output.len();
                self.output.push('<');
                // In an attribute, XML reads a line break or a tab as a space.
                let spaced = match memchr::memchr2(b'\n', b'\t', source.as_bytes()) {
                    Some(_) => source.replace(['\n', '\t'], " ").into(),
                    None => source,
                };
                self.entities.expand(&spaced, &mut self.output)?;
                if self.open.is_empty() {
                    check_root(tag, &self.output[start..], self.has_root)?;
                    self.has_root = true;
                }
                let items = self.count_open_items(tag)?;
                if matches!(event, Event::Start(_)) {
                    self.open.push(items);
                } else {
                    self.output.push('/');
                }
                self.output.push('>');
            }
            Event::End(_) => {
                self.open.pop();
                self.output.extend(["</", &source, ">"]);
            }
            Event::Text(_) => self.entities.expand(&source, &mut self.output)?,
            Event::CData(_) => self.output.push_str(&escape(source)),
            Event::DocType(_) => {
                return Err(Error::invalid(
                    "a DOCTYPE must come before the root element",
                ));
            }
            Event::Eof if !self.open.is_empty() => {
                return Err(Error::invalid(
                    "the document is cut short: it ends before its last closing tag",
                ));
            }
            Event::Comment(_) | Event::PI(_) | Event::Decl(_) | Event::Eof => {}
        }
        Ok(())
    }

    fn count_open_items(&self, tag: &BytesStart<'_>) -> Result<usize> {
        let attributes = tag
            .attributes()
            .with_checks(false)
            .take(self.max_open_items)
            .count();
        let items = self.open.last().unwrap_or(&0) + 1 + attributes;
        if items <= self.max_open_items {
            return Ok(items);
        }
        let message = format!(
            "more than {} XML elements and attributes are open at once ({OPEN_ITEMS_PER_LEVEL} times --max-nesting)",
            self.max_open_items
        );
        Err(Error::new(ErrorKind::TooLarge, message))
    }
}

/// Refuses XML that is not RDF/XML, much of which the parser would read as meaningless triples.
fn check_root(tag: &BytesStart<'_>, expanded: &str, is_second: bool) -> Result<()> {
    let name = String::from_utf8_lossy(tag.local_name().into_inner());
    let message = match &*name {
        _ if is_second => {
            "a second root element: give each XML document a file of its own".to_owned()
        }
        "RDF" => return Ok(()),
        "Ontology" if !expanded.contains(":about") => {
            format!("this is OWL/XML, which is not RDF: {CONVERT_OWL}")
        }
        "html" | "HTML" => "this is a web page, not RDF: download the raw file instead".to_owned(),
        _ if expanded.contains(RDF) => return Ok(()),
        _ => format!(
            "this is XML but not RDF/XML: its root is {}, not `rdf:RDF`",
            quoted(&name)
        ),
    };
    Err(Error::invalid(message))
}

fn xml_error(error: quick_xml::Error) -> Error {
    match &error {
        quick_xml::Error::Io(failure)
            if let Some(ours) = failure
                .get_ref()
                .and_then(|inner| inner.downcast_ref::<Error>()) =>
        {
            ours.clone()
        }
        _ => Error::invalid(shortened(&error.to_string(), 300)),
    }
}
