//! A write as bytes that can be applied to any snapshot with the same data.
//!
//! It holds terms and no ids, since a compaction renumbers. `docs/index-file.md` has the format.

use super::delta::Delta;
use super::{GraphId, TermId, Transaction};
use crate::error::{Error, ErrorKind, Result};
use crate::matrix::{Edge, Label, NodeId};

/// Each step of a record is one of these opcodes followed by its keys. `GRAPH` selects the graph to
/// which the later steps apply.
const GRAPH: u8 = b'G';
const CLEAR: u8 = b'C';
const DROP: u8 = b'D';
const REMOVE: u8 = b'-';
const INSERT: u8 = b'+';

#[derive(Clone, Debug)]
pub(crate) struct Record(pub Vec<u8>);

impl Record {
    /// Encodes a delta, or returns `None` if that would take more than `most_bytes`.
    pub fn of(delta: &Delta, most_bytes: usize) -> Option<Self> {
        let (mut bytes, mut key) = (Vec::new(), String::new());
        let mut put = |step: u8, terms: &[GraphId]| {
            bytes.push(step);
            for term in terms {
                key.clear();
                term.inspect(|&id| delta.dictionary.key(id).write(&mut key));
                bytes.extend(u32::try_from(key.len()).ok()?.to_le_bytes());
                bytes.extend(key.as_bytes());
            }
            (bytes.len() <= most_bytes).then_some(())
        };
        let terms = |edge: &Edge| [edge.label.0, edge.tail.0, edge.head.0].map(Some);
        for graph in &delta.graphs {
            put(GRAPH, &[graph.id])?;
            match (graph.exists, graph.is_cleared) {
                (false, _) => put(DROP, &[])?,
                (true, true) => put(CLEAR, &[])?,
                _ => (graph.removed.iter()).try_for_each(|edge| put(REMOVE, &terms(edge)))?,
            }
            (graph.inserted.iter()).try_for_each(|edge| put(INSERT, &terms(edge)))?;
        }
        Some(Self(bytes))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn replay(&self, transaction: &mut Transaction) -> Result<()> {
        let (mut rest, mut graph) = (&self.0[..], None);
        while let Some(&step) = rest.split_off_first() {
            let mut term =
                || Ok::<_, Error>(next_key(&mut rest)?.map(|key| transaction.intern_key(key)));
            match step {
                GRAPH => {
                    graph = term()?;
                    transaction.create_id(graph);
                }
                CLEAR | DROP => transaction.clear_id(graph, step == DROP)?,
                INSERT | REMOVE => {
                    let mut id = || term()?.ok_or_else(senseless);
                    let ids @ [label, tail, head]: [TermId; 3] = [id()?, id()?, id()?];
                    let (tail, label, head) = (NodeId(tail), Label(label), NodeId(head));
                    match step {
                        INSERT => transaction.insert_ids(graph, ids),
                        _ => transaction.remove_edge(graph, Edge { tail, label, head })?,
                    }
                }
                _ => return Err(senseless()),
            }
        }
        Ok(())
    }
}

/// Reads the next length-prefixed key. An empty key stands for the default graph, and gives `None`.
fn next_key<'a>(rest: &mut &'a [u8]) -> Result<Option<&'a str>> {
    let mut read = || {
        let len = u32::from_le_bytes(rest.split_off(..4)?.try_into().ok()?);
        let key = str::from_utf8(rest.split_off(..len as usize)?).ok()?;
        key.bytes()
            .next()
            .is_none_or(|tag| tag.is_ascii())
            .then_some(key)
    };
    Ok(Some(read().ok_or_else(senseless)?).filter(|key| !key.is_empty()))
}

fn senseless() -> Error {
    Error::new(ErrorKind::Io, "a write in the journal makes no sense")
}
