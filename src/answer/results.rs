//! Solutions in the four formats of SPARQL results.

use oxigraph::model::Variable;
use oxigraph::sparql::results::QueryResultsFormat;

use super::buffer::Buffer;
use super::cells::Cells;
use super::escape::{self, json, put, xml};
use crate::error::{Error, Result};
use crate::graph::TermView;
use crate::solutions::{Solutions, UNBOUND};

/// Writes the whole document. Its last byte is still in the buffer afterwards.
pub(super) fn write(
    variables: &[Variable],
    solutions: Solutions,
    format: QueryResultsFormat,
    out: &mut Buffer<'_>,
) -> Result<()> {
    let names: Vec<_> = variables.iter().map(Variable::as_str).collect();
    let listed = |before: &str, after: &str, separator| {
        Vec::from_iter(names.iter().map(|name| [before, name, after].concat())).join(separator)
    };
    match format {
        QueryResultsFormat::Json => {
            let variables = listed("\"", "\"", ",");
            out.push(&format!(
                r#"{{"head":{{"vars":[{variables}]}},"results":{{"bindings":["#
            ));
            write_rows(solutions, ["{", "},"], out, |cell, out| {
                if let Some(term) = cell.term {
                    let comma = if cell.follows_a_term { "," } else { "" };
                    put(out, [comma, "\"", names[cell.column], "\":"]);
                    json_term(out, term);
                }
                Ok(())
            })?;
            out.bytes.pop_if(|last| *last == b',');
            out.push("]}}");
        }
        QueryResultsFormat::Xml => {
            out.push(
                r#"<?xml version="1.0"?><sparql xmlns="http://www.w3.org/2005/sparql-results#">"#,
            );
            let variables = listed("<variable name=\"", "\"/>", "");
            out.push(&format!("<head>{variables}</head><results>"));
            write_rows(solutions, ["<result>", "</result>"], out, |cell, out| {
                if let Some(term) = cell.term {
                    put(out, ["<binding name=\"", names[cell.column], "\">"]);
                    xml_term(out, term)?;
                    put(out, ["</binding>"]);
                }
                Ok(())
            })?;
            out.push("</results></sparql>");
        }
        QueryResultsFormat::Csv => {
            out.push(&(listed("", "", ",") + "\r\n"));
            write_rows(solutions, ["", "\r\n"], out, |cell, out| {
                out.extend((cell.column > 0).then_some(b','));
                cell.term.inspect(|&term| csv_term(out, term));
                Ok(())
            })?;
        }
        QueryResultsFormat::Tsv => {
            out.push(&(listed("?", "", "\t") + "\n"));
            write_rows(solutions, ["", "\n"], out, |cell, out| {
                out.extend((cell.column > 0).then_some(b'\t'));
                cell.term.inspect(|&term| escape::turtle(out, term));
                Ok(())
            })?;
        }
        _ => return Err(Error::invalid(format!("there is no writer for {format}"))),
    }
    Ok(())
}

struct Cell<'a> {
    column: usize,
    follows_a_term: bool,
    term: Option<TermView<'a>>,
}

/// What opens and closes a row goes into its first and last cell, so a row is one copy a column.
fn write_rows(
    solutions: Solutions,
    [opening, closing]: [&str; 2],
    out: &mut Buffer<'_>,
    spell: impl Fn(Cell<'_>, &mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    let Solutions {
        terms,
        columns,
        batches,
    } = solutions;
    let mut cells = Cells::new(&terms, |place, term, out| {
        let (column, follows_a_term) = (place / 2, place % 2 == 1);
        if column == 0 {
            put(out, [opening]);
        }
        spell(
            Cell {
                column,
                follows_a_term,
                term,
            },
            out,
        )?;
        if column + 1 == columns.len() {
            put(out, [closing]);
        }
        Ok(())
    });
    for batch in batches {
        let mut batch = batch?;
        let (rows, columns) = (batch.len(), batch.select(&columns));
        for row in 0..rows {
            out.send_if_full()?;
            let mut follows_a_term = false;
            for (column, ids) in columns.iter().enumerate() {
                cells.write(
                    2 * column + usize::from(follows_a_term),
                    ids[row],
                    &mut out.bytes,
                )?;
                follows_a_term |= ids[row] != UNBOUND;
            }
            if columns.is_empty() {
                put(&mut out.bytes, [opening, closing]);
            }
        }
    }
    Ok(())
}

/// A term as results JSON has it.
pub(crate) fn json_term(out: &mut Vec<u8>, term: TermView<'_>) {
    const LITERAL: &str = r#"{"type":"literal","value":""#;
    match term {
        TermView::Iri(iri) => json(out, r#"{"type":"uri","value":""#, iri, "\"}"),
        TermView::Blank(label) => json(out, r#"{"type":"bnode","value":""#, [label], "\"}"),
        TermView::String(text) => json(out, LITERAL, [text], "\"}"),
        TermView::Tagged { text, language } => {
            json(out, LITERAL, [text], "\",");
            json(out, r#""xml:lang":""#, [language], "\"}");
        }
        TermView::Typed { text, datatype } => {
            json(out, LITERAL, [text], "\",");
            json(out, r#""datatype":""#, [datatype], "\"}");
        }
    }
}

fn xml_term(out: &mut Vec<u8>, term: TermView<'_>) -> Result<()> {
    match term {
        TermView::Iri(iri) => xml(out, "<uri>", iri, "</uri>"),
        TermView::Blank(label) => xml(out, "<bnode>", [label], "</bnode>"),
        TermView::String(text) => xml(out, "<literal>", [text], "</literal>"),
        TermView::Tagged { text, language } => {
            xml(out, "<literal xml:lang=\"", [language], "\"")?;
            xml(out, ">", [text], "</literal>")
        }
        TermView::Typed { text, datatype } => {
            xml(out, "<literal datatype=\"", [datatype], "\"")?;
            xml(out, ">", [text], "</literal>")
        }
    }
}

fn csv_term(out: &mut Vec<u8>, term: TermView<'_>) {
    let text = match term {
        TermView::Iri(iri) => iri,
        TermView::Blank(label) => ["_:", label],
        TermView::String(text) | TermView::Tagged { text, .. } | TermView::Typed { text, .. } => {
            ["", text]
        }
    };
    escape::csv(out, text);
}
