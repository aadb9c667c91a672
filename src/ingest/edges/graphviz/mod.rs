//! Graphviz files, and bare edge statements with no graph around them.
//!
//! The label of an edge is its attribute `label`. An undirected edge becomes one edge in each
//! direction.

mod lexer;

use std::sync::LazyLock;

use lexer::{Lexer, Token};
use regex::Regex;

use super::Edge;
use crate::budget::Meter;
use crate::error::Result;
use crate::ingest::Load;
use crate::ingest::fault::placed;
use crate::ingest::text::Text;
use crate::memory::Part;

/// Whether a text starts with a graph or an edge.
pub(in crate::ingest) fn is_graphviz(start: &str) -> bool {
    static START: LazyLock<Regex> = LazyLock::new(|| {
        let (comments, id) = (
            r"(?:\s|(?://|#)[^\r\n]*[\r\n]|(?s:/\*.*?\*/))*",
            r#"(?:[[:word:].]+|"[^"]*")"#,
        );
        let graph = r#"(?i-u:(?:strict\s+)?(?:di)?graph)\s*(?:[^\s{<:]+|"[^"]*")?\s*\{"#;
        let edge = format!(r"{id}[ \t]*(?:->|--)[ \t]*{id}[ \t]*(?:[\[;\r\n]|->|--|$)");
        Regex::new(&format!(r"\A{comments}(?:{graph}|{edge})")).expect("the pattern is valid")
    });
    // The cheap test spares most files the compilation of the regular expression.
    ["->", "--", "{"].iter().any(|mark| start.contains(mark)) && START.is_match(start)
}

struct Parser<'a, 'load> {
    lexer: Lexer<'a>,
    load: &'a mut Load<'load>,
    edge: Edge,
    /// The nodes named in the current statement and in the open subgraphs, any of which may turn out
    /// to be an endpoint of an edge.
    members: Vec<String>,
    /// How many subgraphs are open.
    depth: usize,
    meter: Meter,
    has_undirected: bool,
}

pub(in crate::ingest) fn read(text: Text<'_>, load: &mut Load<'_>) -> Result<()> {
    let mut parser = Parser {
        lexer: Lexer::new(text)?,
        edge: Edge::new(load),
        members: Vec::new(),
        depth: 0,
        meter: load.budget.meter_for(Part::Writes),
        has_undirected: false,
        load,
    };
    let mut label = String::new();
    while parser.lexer.token != Token::End {
        if !parser.graph()? {
            parser.statement(&mut label)?;
        }
    }
    if parser.has_undirected {
        parser
            .load
            .warn_once("read each undirected edge as two, one in each direction");
    }
    Ok(())
}

impl Parser<'_, '_> {
    /// Reads a graph if one begins here.
    fn graph(&mut self) -> Result<bool> {
        if self.lexer.at_keyword("strict") {
            self.lexer.advance()?;
        }
        if !self.lexer.at_keyword("digraph") && !self.lexer.at_keyword("graph") {
            return Ok(false);
        }
        self.lexer.advance()?;
        self.block("")?;
        self.lexer.eat(b';').map(|_| true)
    }

    /// Reads an optional name, and statements in braces. `label` is the default label of their edges.
    fn block(&mut self, label: &str) -> Result<()> {
        if self.lexer.at_id() {
            self.lexer.advance()?;
        }
        if !self.lexer.eat(b'{')? {
            return Err(self.lexer.expected("`{`"));
        }
        let mut label = label.to_owned();
        while !self.lexer.eat(b'}')? {
            self.statement(&mut label)?;
        }
        Ok(())
    }

    fn statement(&mut self, label: &mut String) -> Result<()> {
        let is_of_edges = self.lexer.at_keyword("edge");
        if is_of_edges || self.lexer.at_keyword("node") || self.lexer.at_keyword("graph") {
            self.lexer.advance()?;
            if let Some(default) = self.label()?.filter(|_| is_of_edges) {
                *label = default;
            }
        } else if self.lexer.token != Token::Mark(b';') {
            self.edges(label)?;
        }
        if self.depth == 0 {
            self.members.clear();
            self.meter.hold(0)?;
        }
        self.lexer.eat(b';').map(drop)
    }

    /// Reads a node, a subgraph, an attribute, or a chain of edges between nodes and subgraphs.
    fn edges(&mut self, default: &str) -> Result<()> {
        let (position, first) = (self.lexer.position, self.members.len());
        let mut tails = first..self.end(default)?;
        if self.lexer.eat(b'=')? {
            self.members.truncate(first);
            return self.lexer.id("a value").map(drop);
        }
        let mut steps = Vec::new();
        while let Token::Edge { is_directed } = self.lexer.token {
            self.lexer.advance()?;
            let heads = tails.end..self.end(default)?;
            steps.push((tails, heads.clone(), is_directed));
            tails = heads;
        }
        let label = self.label()?;
        let emit = || {
            if !steps.is_empty() {
                self.edge
                    .set_label(label.as_deref().unwrap_or(default), None, self.load)?;
            }
            for (tails, heads, is_directed) in steps {
                self.has_undirected |= !is_directed;
                for (tail, head) in
                    tails.flat_map(|tail| heads.clone().map(move |head| (tail, head)))
                {
                    let (tail, head) = (&self.members[tail], &self.members[head]);
                    self.edge.emit(tail, head, self.load)?;
                    if !is_directed {
                        self.edge.emit(head, tail, self.load)?;
                    }
                }
            }
            Ok(())
        };
        emit().map_err(|error| placed(error, position))
    }

    /// Reads an endpoint, which is a subgraph or a list of nodes, into `members`. Returns the new
    /// length of `members`.
    fn end(&mut self, label: &str) -> Result<usize> {
        let is_named = self.lexer.at_keyword("subgraph");
        if is_named || self.lexer.token == Token::Mark(b'{') {
            self.depth += 1;
            if self.depth > self.load.limits().nesting {
                return Err(self.load.limits().too_deep().at(self.lexer.position));
            }
            if is_named {
                self.lexer.advance()?;
            }
            self.block(label)?;
            self.depth -= 1;
            return Ok(self.members.len());
        }
        loop {
            let node = self.lexer.id("a node, a subgraph or `}`")?;
            self.meter.allocate(4 * size_of::<String>() + node.len())?;
            self.members.push(node);
            while self.lexer.eat(b':')? {
                self.lexer.id("a port")?;
            }
            if !self.lexer.eat(b',')? {
                return Ok(self.members.len());
            }
        }
    }

    /// Reads any lists of attributes, and returns the label among them.
    fn label(&mut self) -> Result<Option<String>> {
        let mut label = None;
        while self.lexer.eat(b'[')? {
            while !self.lexer.eat(b']')? {
                let key = self.lexer.id("an attribute or `]`")?;
                if self.lexer.eat(b'=')? {
                    let value = self.lexer.id("a value")?;
                    if key == "label" {
                        label = Some(value.trim().to_owned());
                    }
                }
                let _ = self.lexer.eat(b',')? || self.lexer.eat(b';')?;
            }
        }
        Ok(label)
    }
}
