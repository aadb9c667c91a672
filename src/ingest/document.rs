//! Passes the bytes of a load to the reader for their format.

use std::path::Path;

use super::archive::{self, Container};
use super::bytes::Bytes;
use super::format::{Claim, Format};
use super::load::{Load, NO_TRIPLES};
use super::text::Text;
use super::{detect, edges, index, obo, rdf, stages};
use crate::error::{Error, Result};
use crate::mapped;

impl Load<'_> {
    pub fn read(&mut self, bytes: Bytes<'_>, name: Option<&str>) -> Result<()> {
        Claim::new(self.options.format.as_deref(), name)?;
        match archive::is_archive(&bytes) {
            true => archive::read(Container::Archive(bytes), &|_| {}, self),
            false => self.read_document(bytes, name),
        }
    }

    /// Reads a file of an archive, and puts its name on the warnings.
    pub fn read_member(&mut self, bytes: Bytes<'_>, name: &str) -> Result<()> {
        let earlier = self.warnings.len();
        self.read_document(bytes, Some(name))?;
        for warning in &mut self.warnings[earlier..] {
            *warning = format!("{name}: {warning}");
        }
        Ok(())
    }

    fn read_document(&mut self, bytes: Bytes<'_>, name: Option<&str>) -> Result<()> {
        let claim = Claim::new(self.options.format.as_deref(), name)?;
        if archive::is_archive(&bytes) {
            return Err(Error::invalid(
                "this is an archive inside an archive: unpack the outer one",
            ));
        }
        if mapped::is_index(bytes.head()) {
            return index::read(bytes, self);
        }
        detect::refuse_binary(bytes.head())?;
        stages::read(bytes, self, |bytes, load| {
            load.read_text(bytes, claim, name)
        })
    }

    fn read_text(&mut self, bytes: Bytes<'_>, claim: Claim, name: Option<&str>) -> Result<()> {
        let mut text = Text::new(bytes.counted_until_parsed(self.allowance)?, claim.charset)?;
        let format = detect::format(&mut text, claim, &mut self.warnings)?;
        let has_text = !text.peek(1)?.trim().is_empty();
        let had_statements = std::mem::take(&mut self.has_statements);
        self.parse(text, format, name)?;
        let cause =
            (self.empty_because.take()).unwrap_or_else(|| format.cause_of_emptiness().into());
        if !self.has_statements && has_text {
            self.warnings.push(format!("{NO_TRIPLES}: {cause}"));
        }
        self.has_statements |= had_statements;
        Ok(())
    }

    fn parse(&mut self, text: Text<'_>, format: Format, name: Option<&str>) -> Result<()> {
        match format {
            Format::Rdf(syntax) => rdf::read(text, syntax, self),
            Format::Table(kind) => edges::read_table(text, kind, self),
            Format::Obo => obo::read_flat(text, self),
            Format::OboGraphs => obo::read_graphs(text, self),
            Format::Graphviz => edges::read_graphviz(text, self),
            Format::MatrixMarket | Format::Facts => {
                let labelled = name.and_then(|name| archive::label_of(Path::new(name)));
                let (label, _) = labelled.ok_or_else(|| {
                    Error::invalid("such a file takes its label from its name: call it LABEL.mtx or LABEL.facts")
                })?;
                self.read_relation(text, label, format)
            }
        }
    }

    /// Reads the edges of one label.
    pub fn read_relation(&mut self, text: Text<'_>, label: &str, format: Format) -> Result<()> {
        match format {
            Format::Facts => edges::read_facts(text, label, self),
            _ => edges::read_matrix(text, label, self),
        }
    }
}
