//! N-Triples and N-Quads in [`pieces`]. Their [`plain`](super::plain) lines bypass oxttl.

use memchr::memchr2;
use oxigraph::io::RdfFormat;

use super::pieces::{self, Syntax, Verdict};
use super::plain::PlainLines;
use super::terms::Terms;
use super::turtle::{self, Prologue};
use crate::error::Result;
use crate::ingest::text::Text;

struct Lines(RdfFormat);

pub(super) fn read(mut text: Text<'_>, syntax: RdfFormat, terms: &mut Terms<'_, '_>) -> Result<()> {
    pieces::read(&mut text, &mut Lines(syntax), terms)?;
    turtle::read_whole(text, syntax, &Prologue::default(), terms)
}

impl Syntax for Lines {
    type Learnt = ();

    fn cut(&self, text: &[u8], from: usize) -> Option<usize> {
        // A carriage return at the very end may be the first half of a CRLF.
        Some(after_line(text, from)).filter(|&end| end < text.len())
    }

    fn parse(&self, mut piece: &str, terms: &mut Terms<'_, '_>) -> Option<()> {
        while let rest = PlainLines::new(self.0, terms).read(piece)
            && !rest.is_empty()
        {
            let line;
            (line, piece) = rest.split_at(after_line(rest.as_bytes(), 0));
            turtle::read_piece(line, self.0, &Prologue::default(), terms)?;
        }
        Some(())
    }

    fn learn(&mut self, (): ()) -> Verdict {
        Verdict::Unchanged
    }
}

/// The offset just after the end of the line that contains the byte at `at`.
fn after_line(text: &[u8], at: usize) -> usize {
    let end = memchr2(b'\n', b'\r', &text[at..]).map_or(text.len(), |more| at + more + 1);
    end + usize::from(text[end - 1..].starts_with(b"\r\n"))
}
