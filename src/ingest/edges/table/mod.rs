//! Tables with one edge in each row.
//!
//! A [`sample`] of the first rows gives the [`layout`]. Its [`columns`] come from the [`flags`], from
//! a [`header`], or else from the [`values`]. The [`published`] files have a meaning of their own.

mod attributes;
mod columns;
mod count;
mod fields;
mod flags;
mod header;
mod layout;
mod names;
mod numbers;
mod published;
mod sample;
mod values;

use std::io::BufRead;

use columns::LabelSource;
use fields::{OPEN_QUOTE, Row, Separator, comment_text, is_comment, may_be_comment};
use flags::ADVICE;
pub(in crate::ingest) use flags::Flags;
use layout::Layout;
use sample::{Sample, is_gaf_comment};

use super::names::Edge;
use crate::error::{Error, Result};
use crate::ingest::Load;
use crate::ingest::fault::{Fault, LineError, quoted};
use crate::ingest::format::{Published, TableKind};
use crate::ingest::text::{MAX_LINE_BYTES, Text};

const SAMPLE_BYTES: usize = 1 << 16;

const NEGATED: &str = "left out the rows that are marked as negated";
const UNLABELLED: &str = "gave the default label (--label) to the rows that have none";
const UNDIRECTED: &str = "read the undirected rows from source to target only";
const WITHOUT_ENDS: &str = "left out the rows that have neither end of an edge";
const WITH_ATTRIBUTES: &str = "left out the attributes that are no label, such as a weight";
const TAKEN_AS_EDGE: &str =
    "read as edges the rows that start as a comment does; put a space after the mark of a comment";
const TAKEN_AS_COMMENT: &str = "skipped as comments the lines that may be edges; put a name that starts with `#` or `%` in quotes";

struct Reader {
    layout: Layout,
    edge: Edge,
    row: Row,
    /// The lines so far of a row with a line break inside quotes.
    unfinished: String,
    oddities: Oddities,
}

/// The warnings about single rows, each with the first row that it applies to and the number of
/// further ones.
#[derive(Default)]
struct Oddities(Vec<(&'static str, String, u64)>);

pub(in crate::ingest) fn read(text: Text<'_>, kind: TableKind, load: &mut Load<'_>) -> Result<()> {
    load.has_table = true;
    read_rows(text, kind, load).map_err(|error| error.with_advice(ADVICE))
}

fn read_rows(mut text: Text<'_>, mut kind: TableKind, load: &mut Load<'_>) -> Result<()> {
    let (mut edge, flags) = (Edge::new(load), Flags::of(load.options)?);
    // Skip ahead past comments, until there are rows to judge by or the text ends.
    let layout = loop {
        let ahead = text.peek_lines(SAMPLE_BYTES)?;
        declare_prefixes(ahead, &mut edge);
        if is_gaf_comment(ahead.trim_start())
            && (ahead.contains("gaf-version") || ahead.contains("\tGO:"))
        {
            kind = TableKind::Published(Published::Gaf);
        }
        match (Sample::of(ahead, kind), ahead.len()) {
            (_, 0) => return Ok(()),
            (sample, length) if sample.sure.is_empty() => text.consume(length),
            (sample, _) => break Layout::of(&sample, kind, &flags, &mut load.warnings),
        }
    };
    let Some(layout) = layout.map_err(|fault| text.error(fault))? else {
        load.empty_because = Some(format!("its header is that of a table of nodes; {ADVICE}"));
        return Ok(());
    };
    let count_position = (layout.count.as_ref()).map(|&(_, offset)| text.position_ahead(offset));
    text.consume(layout.start);
    let mut reader = Reader {
        layout,
        edge,
        row: Row::default(),
        unfinished: String::new(),
        oddities: Oddities::default(),
    };
    text.for_each_line(|line| reader.read_line(line, load))?;
    if !reader.unfinished.is_empty() {
        let message = format!(
            "a quote is never closed in the row {}",
            quoted(&reader.unfinished)
        );
        return Err(Error::invalid(message).at(text.position()));
    }
    if let Some(((count, _), position)) = reader.layout.count.take().zip(count_position)
        && let Some(line) = count.finish(position, &mut load.warnings)?
    {
        reader.read_row(&line, load).map_err(|error| match error {
            LineError::Fault(fault) => Error::invalid(fault.message).at(position),
            LineError::Other(error) => error,
        })?;
    }
    for (warning, first, others) in reader.oddities.0 {
        load.warnings.push(match others {
            0 => format!("{warning}: {first}"),
            _ => format!("{warning}: {first} and {others} more"),
        });
    }
    Ok(())
}

impl Oddities {
    #[cold]
    fn note(&mut self, warning: &'static str, line: &str) {
        match self.0.iter_mut().find(|it| it.0 == warning) {
            Some((.., others)) => *others += 1,
            None => self.0.push((warning, quoted(line), 0)),
        }
    }
}

impl Reader {
    #[inline]
    fn read_line(&mut self, line: &str, load: &mut Load<'_>) -> Result<(), LineError> {
        if self.unfinished.is_empty() {
            return self.read_row(line, load);
        }
        let mut joined = std::mem::take(&mut self.unfinished);
        joined.extend(["\n", line]);
        if !line.contains('"') && joined.len() < MAX_LINE_BYTES {
            self.unfinished = joined;
            return Ok(());
        }
        self.read_row(&joined, load).map_err(|error| match error {
            LineError::Fault(fault) => Fault::new(0, fault.message).into(),
            other => other,
        })
    }

    #[inline]
    fn read_row(&mut self, line: &str, load: &mut Load<'_>) -> Result<(), LineError> {
        let (layout, row) = (&self.layout, &mut self.row);
        let is_doubtful = may_be_comment(line);
        if (is_doubtful && is_comment(line))
            || layout.repeats_header(line)
            || (layout.schema.is_some() && is_gaf_comment(line))
        {
            return Ok(());
        }
        match row.split(line, layout.separator) {
            Err(_) if is_doubtful => return Ok(()),
            Err(fault)
                if fault.message == OPEN_QUOTE
                    && layout.columns.are_named
                    && layout.separator != Separator::Blanks
                    && line.len() < MAX_LINE_BYTES =>
            {
                self.unfinished = line.into();
                return Ok(());
            }
            split => split?,
        }
        if is_doubtful && !layout.is_edge(row) {
            if layout.fits(row) {
                self.oddities.note(TAKEN_AS_COMMENT, line);
            }
            return Ok(());
        }
        if is_doubtful && line.trim_start().starts_with('#') {
            self.oddities.note(TAKEN_AS_EDGE, line);
        }
        if row.len() == 0 {
            return Ok(());
        }
        if let Some((count, _)) = &mut self.layout.count {
            count.add_row(self.layout.columns.ends.map(|it| row.get(it)));
        }
        match &mut self.layout {
            Layout { filter, .. } if !filter.passes(row) => {}
            Layout {
                columns, schema, ..
            } if columns.is_negated(row)
                || schema.as_ref().is_some_and(|it| it.is_negated(row)) =>
            {
                self.oddities.note(NEGATED, line);
            }
            Layout {
                schema: Some(schema),
                ..
            } if load.options.columns.is_empty() => {
                schema.emit(row, line, &mut self.edge, load)?;
            }
            _ => self.read_edge(line, load)?,
        }
        Ok(())
    }

    #[inline]
    fn read_edge(&mut self, line: &str, load: &mut Load<'_>) -> Result<(), LineError> {
        let (
            Layout {
                columns, numbering, ..
            },
            row,
        ) = (&mut self.layout, &self.row);
        let mut note = |warning| self.oddities.note(warning, line);
        match columns.ends.map(|end| row.get(end)) {
            ["", ""] if columns.are_named => {
                note(WITHOUT_ENDS);
                return Ok(());
            }
            [_, ""] if columns.may_lack_head => return Ok(()),
            _ => {}
        }
        let (ends, label) = (columns.ends(row, line)?, columns.label(row, line)?);
        if columns.is_undirected(row) {
            note(UNDIRECTED);
        }
        match columns.label {
            LabelSource::Column(_) if label.is_empty() => note(UNLABELLED),
            LabelSource::Attribute(column)
                if attributes::entries(row.get(column)).any(|it| !names::is_label_name(it.0)) =>
            {
                note(WITH_ATTRIBUTES)
            }
            _ => {}
        }
        self.edge
            .set_label(label, columns.index(row, label, line)?, load)?;
        let [tail, head] = ends.map(|field| numbering.node(field, &mut load.warnings));
        if columns.spaces == [None, None] {
            return Ok(self.edge.emit(tail, head, load)?);
        }
        let [tail, head] = [(0, tail), (1, head)].map(|(end, name)| {
            (columns.spaces[end].as_ref())
                .map_or_else(|| name.into(), |space| format!("{space}:{name}"))
        });
        Ok(self.edge.emit(&tail, &head, load)?)
    }
}

/// SSSOM declares prefixes in YAML behind `#`: a line `curie_map:`, and indented ones below it.
fn declare_prefixes(sample: &str, edge: &mut Edge) {
    let comments = sample
        .lines()
        .take_while(|line| may_be_comment(line))
        .map(comment_text);
    let mut lines = comments.skip_while(|line| line.trim() != "curie_map:");
    let indent = |line: &str| line.len() - line.trim_start().len();
    let outer = lines.next().map_or(0, indent);
    let entries = lines.take_while(|line| indent(line) > outer);
    for (prefix, namespace) in entries.filter_map(|line| line.split_once(": ")) {
        let [prefix, namespace] =
            [prefix, namespace].map(|text| text.trim().trim_matches(['"', '\'']));
        edge.declare(prefix, namespace);
    }
}
