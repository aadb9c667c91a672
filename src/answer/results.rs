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
            let spell = |column: usize, term: Option<TermView<'_>>, out: &mut Vec<u8>| {
                if let Some(term) = term {
                    put(
                        out,
                        [if column > 0 { ",\"" } else { "\"" }, names[column], "\":"],
                    );
                    json_term(out, term);
                }
                Ok(())
            };
            let drop_comma =
                |out: &mut Vec<u8>, at: usize| _ = (out[at] == b',').then(|| out.remove(at));
            write_rows(solutions, ["{", "},"], out, spell, drop_comma)?;
            out.bytes.pop_if(|last| *last == b',');
            out.push("]}}");
        }
        QueryResultsFormat::Xml => {
            out.push(
                r#"<?xml version="1.0"?><sparql xmlns="http://www.w3.org/2005/sparql-results#">"#,
            );
            let variables = listed("<variable name=\"", "\"/>", "");
            out.push(&format!("<head>{variables}</head><results>"));
            let spell = |column: usize, term: Option<TermView<'_>>, out: &mut Vec<u8>| {
                if let Some(term) = term {
                    put(out, ["<binding name=\"", names[column], "\">"]);
                    xml_term(out, term)?;
                    put(out, ["</binding>"]);
                }
                Ok(())
            };
            write_rows(solutions, ["<result>", "</result>"], out, spell, |_, _| ())?;
            out.push("</results></sparql>");
        }
        QueryResultsFormat::Csv => {
            out.push(&(listed("", "", ",") + "\r\n"));
            let spell = |column: usize, term: Option<TermView<'_>>, out: &mut Vec<u8>| {
                out.extend((column > 0).then_some(b','));
                if let Some(term) = term {
                    csv_term(out, term);
                }
                Ok(())
            };
            write_rows(solutions, ["", "\r\n"], out, spell, |_, _| ())?;
        }
        QueryResultsFormat::Tsv => {
            out.push(&(listed("?", "", "\t") + "\n"));
            let spell = |column: usize, term: Option<TermView<'_>>, out: &mut Vec<u8>| {
                out.extend((column > 0).then_some(b'\t'));
                if let Some(term) = term {
                    escape::turtle(out, term);
                }
                Ok(())
            };
            write_rows(solutions, ["", "\n"], out, spell, |_, _| ())?;
        }
        _ => return Err(Error::invalid(format!("there is no writer for {format}"))),
    }
    Ok(())
}

/// Writes all rows. `opening` and `closing` are cached within a row's first and last cell, so a row
/// takes one copy for each column. If a row's first column is unbound, `mend` is called with the
/// offset at which its other cells begin, so that JSON can drop the leading comma.
fn write_rows(
    solutions: Solutions,
    [opening, closing]: [&str; 2],
    out: &mut Buffer<'_>,
    spell: impl Fn(usize, Option<TermView<'_>>, &mut Vec<u8>) -> Result<()>,
    mend: impl Fn(&mut Vec<u8>, usize),
) -> Result<()> {
    let Solutions {
        terms,
        columns,
        batches,
    } = solutions;
    let mut cells = Cells::new(&terms, columns.len(), |column, term, out| {
        put(out, [if column == 0 { opening } else { "" }]);
        spell(column, term, out)?;
        put(
            out,
            [if column + 1 == columns.len() {
                closing
            } else {
                ""
            }],
        );
        Ok(())
    });
    for batch in batches {
        let mut batch = batch?;
        let (rows, columns) = (batch.len(), batch.select(&columns));
        for piece in cells.pieces(rows) {
            for (column, ids) in columns.iter().enumerate() {
                cells.prepare(column, &ids[piece.clone()])?;
            }
            let first = columns.first().map_or(&[][..], |ids| &ids[piece.clone()]);
            out.send_if_full()?;
            if !first.is_empty()
                && !first.contains(&UNBOUND)
                && cells.write_all(piece.len(), &mut out.bytes)
            {
                continue;
            }
            for row in 0..piece.len() {
                out.send_if_full()?;
                let start = out.bytes.len();
                for column in 0..columns.len() {
                    cells.write(column, row, &mut out.bytes)?;
                }
                match first.get(row) {
                    Some(&UNBOUND) => mend(&mut out.bytes, start + opening.len()),
                    Some(_) => {}
                    None => put(&mut out.bytes, [opening, closing]),
                }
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
        TermView::Blank(label) => json(out, r#"{"type":"bnode","value":""#, label, "\"}"),
        TermView::String(text) => json(out, LITERAL, [&text], "\"}"),
        TermView::Tagged { text, language } => {
            json(out, LITERAL, [&text], "\",");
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
        TermView::Blank(label) => xml(out, "<bnode>", label, "</bnode>"),
        TermView::String(text) => xml(out, "<literal>", [&text], "</literal>"),
        TermView::Tagged { text, language } => {
            xml(out, "<literal xml:lang=\"", [language], "\"")?;
            xml(out, ">", [&text], "</literal>")
        }
        TermView::Typed { text, datatype } => {
            xml(out, "<literal datatype=\"", [datatype], "\"")?;
            xml(out, ">", [text], "</literal>")
        }
    }
}

fn csv_term(out: &mut Vec<u8>, term: TermView<'_>) {
    let text = match &term {
        &TermView::Iri([start, rest]) => ["", start, rest],
        &TermView::Blank([start, rest]) => ["_:", start, rest],
        TermView::String(text) | TermView::Tagged { text, .. } => ["", "", text],
        TermView::Typed { text, .. } => ["", "", text],
    };
    escape::csv(out, text);
}
