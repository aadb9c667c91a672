//! The tables that biologists download: annotations of genes and diseases, and NCBI's taxonomy.
//!
//! Each is recognised by the names of its columns. For the files without a header, the names are listed
//! here.

use oxigraph::model::vocab::rdfs;
use oxigraph::model::{GraphNameRef, LiteralRef, NamedNodeRef, QuadRef, TermRef};

use super::fields::{Row, Separator};
use super::names::plain_name;
use crate::graph::vocabulary::OBO;
use crate::ingest::edges::is_number;
use crate::ingest::edges::names::Edge;
use crate::ingest::fault::{LineError, quoted};
use crate::ingest::format::{Published, TableKind};
use crate::ingest::obo::{EXACT_SYNONYM, RELATED_SYNONYM};
use crate::ingest::{Load, iri};

const ANNOTATED: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:kronpath:label:annotated");
const RANK: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:kronpath:label:rank");

/// The classes of NCBI's names that are exact synonyms of the scientific name.
const EXACT_NAMES: [&str; 3] = ["equivalent name", "common name", "genbank common name"];

/// HPO's frequency of a feature that a disease does not have.
const EXCLUDED: &str = "HP:0040285";

/// The kind of a published table, with what its columns mean.
pub(super) enum Schema {
    Annotations(Box<Annotations>),
    Taxa,
    TaxonNames,
}

/// Each row says that a gene or a disease, its *subject*, has a term of an ontology.
pub(super) struct Annotations {
    database: Database,
    id: usize,
    term: usize,
    name: Option<usize>,
    qualifier: Option<usize>,
    frequency: Option<usize>,
    /// A row with fewer fields has been cut short, perhaps within its term.
    least_width: usize,
    /// The subject and the name of the last row. A subject's rows stand together, and repeat its name.
    last: [String; 2],
}

/// Where the prefix of a subject comes from.
enum Database {
    Column(usize),
    NcbiGene,
    InId,
}

/// The names of the columns of a file without a header, if its first row or its kind tells them.
pub(super) fn implied_names(
    first: &Row,
    separator: Separator,
    kind: TableKind,
) -> Option<&'static str> {
    let is_go = |column| first.get(column).starts_with("GO:");
    let are_numbers = [0, 1].map(|column| is_number(first.get(column)));
    let file = match (kind, are_numbers) {
        (TableKind::Published(file), _) => file,
        _ if first.len() >= 15 && is_go(4) && ["P", "F", "C"].contains(&first.get(8)) => {
            Published::Gaf
        }
        (_, [true, true]) if first.len() == 8 && is_go(2) => Published::Gene2Go,
        (_, [true, true])
            if separator == Separator::Dump && first.len() > 2 && !is_number(first.get(2)) =>
        {
            Published::TaxonNodes
        }
        (_, [true, _])
            if separator == Separator::Dump
                && first.len() == 4
                && first.get(3).contains(char::is_lowercase)
                && !first.get(3).contains(char::is_uppercase) =>
        {
            Published::TaxonNames
        }
        _ => return None,
    };
    Some(match file {
        Published::Gaf => {
            "db db_object_id symbol qualifier go_id reference evidence with aspect name synonym type taxon date assigned_by extension product"
        }
        Published::Gene2Go => "tax_id GeneID GO_ID Evidence Qualifier GO_term PubMed Category",
        Published::GenesToPhenotype => {
            "ncbi_gene_id gene_symbol hpo_id hpo_name frequency disease_id"
        }
        Published::Hpoa => {
            "database_id disease_name qualifier hpo_id reference evidence onset frequency sex modifier aspect biocuration"
        }
        Published::TaxonNodes => "tax_id parent_tax_id rank embl_code division_id",
        Published::TaxonNames => "tax_id name_txt unique_name name_class",
    })
}

impl Schema {
    pub fn of(header: &Row) -> Option<Self> {
        let names = Vec::from_iter(header.iter().map(plain_name));
        let find = |wanted: &[&str]| names.iter().position(|name| wanted.contains(&&**name));
        match Vec::from_iter(names.iter().map(String::as_str))[..] {
            ["taxon", "parenttax", "rank", ..] => return Some(Self::Taxa),
            ["taxon", "nametxt", _, "nameclass"] => return Some(Self::TaxonNames),
            _ => {}
        }
        let term = find(&["go", "hpo", "hpoterm"])?;
        let (database, id) = if let Some((database, id)) = find(&["db"]).zip(find(&["dbobject"])) {
            (Database::Column(database), id)
        } else if let Some(id) =
            find(&["ncbigene", "entrezgene"]).or(find(&["taxon"]).and(find(&["gene"])))
        {
            (Database::NcbiGene, id)
        } else {
            (
                Database::InId,
                find(&["diseasename"]).and(find(&["database"]))?,
            )
        };
        Some(Self::Annotations(Box::new(Annotations {
            database,
            id,
            term,
            name: find(&[
                "symbol",
                "dbobjectsymbol",
                "genesymbol",
                "entrezgenesymbol",
                "diseasename",
            ]),
            qualifier: find(&["qualifier"]),
            frequency: find(&["frequency", "frequencyhpo"]),
            least_width: names.len().min(term + 2),
            last: Default::default(),
        })))
    }

    /// Whether a row says that its subject does not have its term. HPO also says so by a frequency of zero.
    pub fn is_negated(&self, row: &Row) -> bool {
        let Self::Annotations(annotations) = self else {
            return false;
        };
        let [qualifier, frequency] = [annotations.qualifier, annotations.frequency]
            .map(|it| it.map_or("", |it| row.get(it)));
        (qualifier.split(['|', ' ', '_'])).any(|word| word.eq_ignore_ascii_case("not"))
            || frequency.starts_with("0/")
            || [EXCLUDED, "0%"].contains(&frequency)
    }

    pub fn emit(
        &mut self,
        row: &Row,
        line: &str,
        edge: &mut Edge,
        load: &mut Load<'_>,
    ) -> Result<(), LineError> {
        let taxon = |column| match row.get(column) {
            id if is_number(id) => Ok([OBO, "NCBITaxon_", id].concat()),
            _ => Err(expected("the number of a taxon", column, row, line)),
        };
        let text = |column| match row.get(column) {
            "" => Err(expected("a name", column, row, line)),
            text => Ok(LiteralRef::new_simple_literal(text)),
        };
        match self {
            Self::Annotations(annotations) => annotations.emit(row, line, edge, load),
            Self::Taxa => {
                let (child, parent) = (taxon(0)?, taxon(1)?);
                if child != parent {
                    triple(
                        &child,
                        rdfs::SUB_CLASS_OF,
                        NamedNodeRef::new_unchecked(&parent),
                        load,
                    )?;
                }
                triple(&child, RANK, text(2)?, load)
            }
            Self::TaxonNames => {
                let predicate = match &*text(3)?.value().replace('\u{a0}', " ") {
                    "scientific name" => rdfs::LABEL,
                    class if EXACT_NAMES.contains(&class) => EXACT_SYNONYM,
                    _ => RELATED_SYNONYM,
                };
                triple(&taxon(0)?, predicate, text(1)?, load)
            }
        }
    }
}

impl Annotations {
    fn emit(
        &mut self,
        row: &Row,
        line: &str,
        edge: &mut Edge,
        load: &mut Load<'_>,
    ) -> Result<(), LineError> {
        let term = row.get(self.term).split_once(':');
        let Some((prefix, number)) = term.filter(|it| iri::is_word(it.0) && is_number(it.1)) else {
            return Err(expected("a term such as GO:0005634", self.term, row, line));
        };
        if row.len() < self.least_width {
            return Err(expected("more fields", row.len(), row, line));
        }
        let subject = match (&self.database, row.get(self.id)) {
            (_, "") => return Err(expected("an id", self.id, row, line)),
            (Database::Column(column), id) => [row.get(*column), ":", id].concat(),
            (Database::NcbiGene, id) if !id.contains(':') => ["NCBIGene:", id].concat(),
            (_, id) => id.into(),
        };
        let (subject, term) = (
            edge.id(&subject, load)?,
            [OBO, prefix, "_", number].concat(),
        );
        triple(subject, ANNOTATED, NamedNodeRef::new_unchecked(&term), load)?;
        let name = self.name.map_or("", |column| row.get(column));
        if !["", "-"].contains(&name) && self.last != [subject, name] {
            self.last = [subject, name].map(String::from);
            triple(
                subject,
                rdfs::LABEL,
                LiteralRef::new_simple_literal(name),
                load,
            )?;
        }
        Ok(())
    }
}

fn triple<'a>(
    subject: &'a str,
    predicate: NamedNodeRef<'a>,
    object: impl Into<TermRef<'a>>,
    load: &mut Load<'_>,
) -> Result<(), LineError> {
    let subject = NamedNodeRef::new_unchecked(subject);
    Ok(load.emit(QuadRef::new(
        subject,
        predicate,
        object,
        GraphNameRef::DefaultGraph,
    ))?)
}

fn expected(what: &str, column: usize, row: &Row, line: &str) -> LineError {
    let message = format!(
        "expected {what} in column {} of {}",
        column + 1,
        quoted(line)
    );
    row.fault(line, column, message).into()
}
