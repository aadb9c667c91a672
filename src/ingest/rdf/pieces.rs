//! Speculative parallel parsing: a document is cut into pieces where a statement seems to end.
//!
//! Each piece is parsed as a document of its own. If it has no fault, it did end between two
//! statements, and so the next one began there. A piece that fails is tried again with more text.
//! If that keeps failing, all the rest is left to a single parser. So the statements, the warnings
//! and the errors are those that one parser would find in the whole.

use std::io::BufRead;
use std::ops::Range;

use rayon::prelude::*;

use super::terms::Terms;
use crate::error::Result;
use crate::ingest::text::Text;

/// About this much text is one thread's job.
const PIECE_BYTES: usize = 1 << 17;

/// Each thread gets this many jobs at a time, so that none waits long for the slowest.
const PIECES_PER_THREAD: usize = 4;

/// With more parsing threads than this, the one thread that numbers the terms would not keep up.
const MOST_THREADS: usize = 16;

/// A text that has no place for a cut within this many bytes is left to the single parser.
const MOST_UNCUT_BYTES: usize = 1 << 24;

/// The rest is left to the single parser once the rounds that throw work away outnumber the others
/// by this many.
const PATIENCE: usize = 4;

/// A syntax that can be parsed in pieces, with its state at the current place in a document.
pub(super) trait Syntax: Sync {
    /// What a piece has learnt that later ones need.
    type Learnt: Send;

    /// The first place after `from` where a statement seems to end.
    fn cut(&self, text: &[u8], from: usize) -> Option<usize>;

    /// Parses a piece, or returns `None` if it has a fault or does not end between two statements.
    fn parse(&self, piece: &str, terms: &mut Terms<'_, '_>) -> Option<Self::Learnt>;

    /// Updates the state with what the next piece in document order has learnt.
    fn learn(&mut self, learnt: Self::Learnt) -> Verdict;
}

#[derive(PartialEq)]
pub(super) enum Verdict {
    Unchanged,
    /// The state has changed, so the later pieces were parsed with a stale one and must be parsed
    /// again.
    Changed,
    /// The piece takes the document over a limit, which the single parser is to report.
    Refused,
}

/// Parses as much of the text in pieces as it can, and leaves the rest to the caller's single
/// parser.
pub(super) fn read(
    text: &mut Text<'_>,
    syntax: &mut impl Syntax,
    terms: &mut Terms<'_, '_>,
) -> Result<()> {
    let size = terms.load.options.piece_bytes.unwrap_or(PIECE_BYTES);
    let count = rayon::current_num_threads().min(MOST_THREADS) * PIECES_PER_THREAD;
    let (mut patience, mut first_size, mut wanted) =
        (PATIENCE, size, size.saturating_mul(count + 1));
    while patience > 0 && wanted <= MOST_UNCUT_BYTES + count * PIECE_BYTES {
        let ahead = text.peek_sound(wanted);
        let pieces = pieces(ahead, syntax, [first_size, size], count);
        if pieces.is_empty() {
            if ahead.len() < wanted {
                break;
            }
            wanted = 2 * ahead.len();
            continue;
        }
        let template = terms.template();
        let parse = |piece: &Range<usize>| {
            template.read(|terms| syntax.parse(&ahead[piece.clone()], terms))
        };
        let outcomes: Vec<_> = pieces.par_iter().map(parse).collect();
        let mut passed = 0;
        (patience, first_size) = (patience - 1, size);
        for (piece, outcome) in std::iter::zip(&pieces, outcomes) {
            let Some((found, learnt)) = outcome else {
                first_size = piece.len();
                break;
            };
            let verdict = match terms.has_room_for(&found) {
                true => syntax.learn(learnt),
                false => Verdict::Refused,
            };
            if verdict == Verdict::Refused {
                patience = 0;
                break;
            }
            terms.take_in(found)?;
            passed = piece.end;
            if verdict == Verdict::Changed {
                break;
            }
        }
        if passed == pieces[pieces.len() - 1].end {
            patience = PATIENCE.min(patience + 2);
        }
        text.consume(passed);
        wanted = first_size + count * size;
    }
    Ok(())
}

/// Cuts at most `count` pieces from the text. The first is longer than `first` bytes, and each other
/// longer than `later`.
fn pieces(
    text: &str,
    syntax: &impl Syntax,
    [first, later]: [usize; 2],
    count: usize,
) -> Vec<Range<usize>> {
    let cut = |start: usize, size: usize| {
        let from = Some(start + size).filter(|&from| from < text.len())?;
        Some(start..syntax.cut(text.as_bytes(), from)?)
    };
    let all = std::iter::successors(cut(0, first), |last| cut(last.end, later));
    all.take(count).collect()
}
