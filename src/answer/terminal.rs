//! An answer as a table for a terminal.

use std::io::Write;

use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, Term};
use serde_json::Value;
use unicode_width::UnicodeWidthStr;

use super::buffer::{Buffer, Sink};
use super::{Answer, Body, decode};
use crate::error::Result;
use crate::graph::vocabulary::{RDF_JSON, shortened};
use crate::solutions::Solutions;

/// Columns are sized to fit this many leading rows, so that printing can start before the last row
/// is known.
const MEASURED_ROWS: usize = 1000;

/// The greatest width of a column. A longer cell pushes the rest of its own row aside, rather than
/// widening every row.
const WIDEST_COLUMN: usize = 72;

type Row = Vec<String>;

impl Answer {
    pub(crate) fn send_table(
        self,
        prefixes: &[(String, String)],
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let (mut out, speller) = (Buffer::new(sink), Speller(prefixes));
        match self.body {
            Body::Boolean(value) => writeln!(out.bytes, "{value}")?,
            Body::Solutions(variables, solutions) => {
                let header = variables.into_iter().map(|name| name.into_string());
                write_rows(header.collect(), solutions, &speller, &mut out)?;
            }
            Body::Graph(triples) => {
                let header = ["subject", "predicate", "object"].map(String::from);
                write_rows(header.into(), triples, &speller, &mut out)?;
            }
        }
        self.export.check_source()?;
        out.finish()
    }
}

/// Escapes the control and bidirectional formatting characters of `text`, which would steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        let reorders = matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || reorders {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

fn write_rows(
    header: Row,
    solutions: Solutions,
    speller: &Speller<'_>,
    out: &mut Buffer<'_>,
) -> Result<()> {
    let cell = |term: &Option<Term>| term.as_ref().map(|it| speller.cell(it)).unwrap_or_default();
    let mut rows = decode::rows(solutions).map(|row| Ok(row?.iter().map(cell).collect()));
    let first: Vec<Row> = rows.by_ref().take(MEASURED_ROWS).collect::<Result<_>>()?;
    let mut widths = vec![0; header.len()];
    for row in first.iter().chain([&header]) {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.width().min(WIDEST_COLUMN).max(*width);
        }
    }
    let rule: Row = widths.iter().map(|&width| "─".repeat(width)).collect();
    write_row(&header, &widths, out)?;
    write_row(&rule, &widths, out)?;
    let mut count = 0_u64;
    for row in first.into_iter().map(Ok).chain(rows) {
        write_row(&row?, &widths, out)?;
        count += 1;
    }
    let noun = if count == 1 { "row" } else { "rows" };
    Ok(writeln!(out.bytes, "({count} {noun})")?)
}

fn write_row(row: &[String], widths: &[usize], out: &mut Buffer<'_>) -> Result<()> {
    let mut gap = 0;
    for (cell, width) in row.iter().zip(widths) {
        write!(out.bytes, "{:gap$}{cell}", "")?;
        gap = width.saturating_sub(cell.width()) + 2;
    }
    out.push("\n");
    out.send_if_full()
}

/// Formats terms for display. It shortens IRIs with these prefixes and the predeclared ones, and
/// shows OBO IRIs as CURIEs.
struct Speller<'a>(&'a [(String, String)]);

impl Speller<'_> {
    fn cell(&self, term: &Term) -> String {
        printable(&match term {
            Term::NamedNode(iri) => shortened(iri.as_str(), self.0),
            Term::Literal(literal) => self.literal(literal),
            Term::BlankNode(node) => node.to_string(),
        })
    }

    fn literal(&self, literal: &Literal) -> String {
        let (value, datatype) = (literal.value(), literal.datatype());
        if datatype == xsd::STRING || literal.language().is_some() {
            literal.to_string()
        } else if [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE, xsd::BOOLEAN].contains(&datatype) {
            value.to_owned()
        } else if datatype.as_str() == RDF_JSON
            && let Some(path) = self.path(value)
        {
            path
        } else {
            format!(
                "{}^^{}",
                Literal::from(value),
                shortened(datatype.as_str(), self.0)
            )
        }
    }

    /// A path as `node:1 -label:a-> node:2 <-label:b- node:3`, if the JSON is one.
    fn path(&self, json: &str) -> Option<String> {
        let path: Value = serde_json::from_str(json).ok()?;
        let (first, rest) = path["nodes"].as_array()?.split_first()?;
        let mut text = self.node(first)?;
        for (step, node) in path["steps"].as_array()?.iter().zip(rest) {
            let (predicate, node) = (
                shortened(step["predicate"].as_str()?, self.0),
                self.node(node)?,
            );
            text += &if step["inverse"].as_bool()? {
                format!(" <-{predicate}- {node}")
            } else {
                format!(" -{predicate}-> {node}")
            };
        }
        Some(text)
    }

    fn node(&self, node: &Value) -> Option<String> {
        let value = node["value"].as_str()?;
        Some(match node["type"].as_str()? {
            "uri" => shortened(value, self.0),
            "bnode" => format!("_:{value}"),
            _ => Literal::from(value).to_string(),
        })
    }
}
