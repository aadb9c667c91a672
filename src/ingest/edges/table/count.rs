//! A first line that gives the number of edges, alone or after the number of nodes.

use super::sample::Line;
use crate::error::{Error, Position, Result};
use crate::ingest::edges::is_number;
use crate::ingest::fault::quoted;

/// A first line that looks like a count. It may also be an edge or a broken row, which is decided
/// at the end of the table.
pub(super) struct Count {
    line: String,
    nodes: Option<u64>,
    edges: u64,
    /// Whether the line has two numbers and the next row has two fields, so that the line may be an
    /// edge.
    may_be_edge: bool,
    rows: u64,
    /// The highest node number so far, which is tracked only if `may_be_edge`.
    highest_node: u64,
}

impl Count {
    /// The count in the first of these lines, if it may be one.
    pub fn of(lines: &[Line<'_>]) -> Option<Self> {
        let [first, second, ..] = lines else {
            return None;
        };
        let number = |value: &str| value.parse().ok().filter(|_| is_number(value));
        let (nodes, edges) = match first.row.iter().map(number).collect::<Option<Vec<u64>>>()?[..] {
            [edges] if second.row.len() > 1 => (None, edges),
            [nodes, edges] if nodes > 0 && edges >= lines.len() as u64 - 1 => (Some(nodes), edges),
            _ => return None,
        };
        let may_be_edge = nodes.is_some() && second.row.len() == 2;
        (edges > 1 || !may_be_edge).then(|| Self {
            line: first.text.to_owned(),
            nodes,
            edges,
            may_be_edge,
            rows: 0,
            highest_node: 0,
        })
    }

    pub fn is_alone(&self) -> bool {
        self.nodes.is_none()
    }

    #[inline]
    pub fn add_row(&mut self, ends: [&str; 2]) {
        self.rows += 1;
        if self.may_be_edge {
            let numbers = ends.map(|node| node.parse().unwrap_or(u64::MAX));
            self.highest_node = numbers.into_iter().fold(self.highest_node, u64::max);
        }
    }

    /// Decides what the line at `position` was. Returns the line if it was an edge after all.
    pub fn finish(self, position: Position, warnings: &mut Vec<String>) -> Result<Option<String>> {
        let (line, rows) = (quoted(&self.line), self.rows);
        let fits = self.edges == rows && self.nodes.is_none_or(|nodes| self.highest_node <= nodes);
        if fits {
            warnings.push(format!("skipped {line} as the count of the edges"));
        } else if self.may_be_edge {
            return Ok(Some(self.line));
        } else if self.is_alone() && self.edges < rows {
            warnings.push(format!(
                "skipped {line}, which may be the count of the nodes"
            ));
        } else {
            let message = format!(
                "{line} is neither an edge nor the count of the {rows} edges below it: is the file cut short?"
            );
            return Err(Error::invalid(message).at(position));
        }
        Ok(None)
    }
}
