//! The formats, and what a file's name or a media type claims about one.

use std::path::Path;

use encoding_rs::Encoding;
use oxigraph::io::RdfFormat;

use super::compression::unpacked_name;
use super::encoding::encoding_named;
use super::fault::quoted;
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Rdf(RdfFormat),
    Table(TableKind),
    MatrixMarket,
    Facts,
    Graphviz,
    Obo,
    OboGraphs,
}

/// What the name of a table says of its columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TableKind {
    Unknown,
    /// The label is last, and commas separate the fields if there are any.
    Csv,
    /// The label is between the nodes.
    Txt,
    /// Tabs separate the fields.
    Tsv,
    /// The label is the third column, and may be followed by an index.
    Indexed,
    /// A third column of numbers is a weight.
    Weighted,
    Published(Published),
}

/// The tables that are known by the names under which they are published.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Published {
    Gaf,
    Gene2Go,
    GenesToPhenotype,
    Hpoa,
    TaxonNodes,
    TaxonNames,
}

impl TableKind {
    pub fn label_column(self) -> Option<LabelColumn> {
        match self {
            Self::Unknown | Self::Tsv | Self::Published(_) => None,
            Self::Txt => Some(LabelColumn::Between),
            Self::Csv | Self::Indexed | Self::Weighted => Some(LabelColumn::Last),
        }
    }
}

/// Where the label stands in a table. The tail always comes before the head.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LabelColumn {
    First,
    Between,
    Last,
}

/// What a file's name, a media type or the user says about the data, before its content is read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Claim {
    pub format: Option<Format>,
    /// Whether the user chose the format, so that the content has no say.
    pub is_binding: bool,
    pub charset: Option<&'static Encoding>,
}

/// Names and media types that say nothing of the syntax inside.
const VAGUE: [&str; 21] = [
    "gz",
    "bz2",
    "xz",
    "zst",
    "zip",
    "tar",
    "tgz",
    "text/plain",
    "application/octet-stream",
    "application/gzip",
    "application/x-gzip",
    "application/x-bzip2",
    "application/x-xz",
    "application/zstd",
    "application/zip",
    "application/x-zip-compressed",
    "application/x-tar",
    "application/x-gtar",
    "application/x-bzip",
    "application/x-compressed-tar",
    // What browsers on Windows call a .csv file.
    "application/vnd.ms-excel",
];

impl Claim {
    /// `stated` is an extension or a media type, with or without parameters.
    pub fn new(stated: Option<&str>, file_name: Option<&str>) -> Result<Self> {
        let by_name = file_name.and_then(|name| Format::of_file(Path::new(name)));
        let Some(stated) = stated.map(str::to_ascii_lowercase) else {
            return Ok(Self {
                format: by_name,
                is_binding: false,
                charset: None,
            });
        };
        let mut parts = stated.split(';').map(str::trim);
        let name = parts.next().unwrap_or_default().trim_start_matches('.');
        let name = unpacked_name(name);
        let format = Format::named(name);
        if format.is_none() && !VAGUE.contains(&name) {
            return Err(Error::invalid(format!(
                "the format {} is unknown: use ttl, nt, nq, trig, rdf, n3, jsonld, json, obo, csv, tsv, txt, g, edgelist, gaf, hpoa, dot, mtx or a media type",
                quoted(name)
            )));
        }
        let charset = parts.find_map(|part| part.strip_prefix("charset="));
        // A browser derives the media type of a file from its name, and so knows no better.
        let repeats_name = name.contains('/') && format == by_name;
        Ok(Self {
            format: format.or(by_name),
            is_binding: format.is_some() && !repeats_name,
            charset: charset
                .map(|label| encoding_named(label.trim_matches('"')))
                .transpose()?,
        })
    }
}

impl Format {
    /// The likely reason why a document that is not empty gives no triples.
    pub fn cause_of_emptiness(self) -> &'static str {
        match self {
            Self::Rdf(RdfFormat::JsonLd { .. }) => {
                "read as JSON-LD, it has no key that a @context maps to an IRI"
            }
            Self::Rdf(RdfFormat::RdfXml) => "read as RDF/XML, it describes nothing",
            Self::Rdf(_) => "it has only comments and prefixes",
            Self::Table(_) => "read as a table, its rows are all comments, headers or left out",
            Self::MatrixMarket => "the matrix has no entries",
            Self::Obo => "it has no header and no stanza",
            Self::OboGraphs => "its graphs have no nodes and no edges",
            Self::Facts => "its tuples are no edges",
            Self::Graphviz => "the graph has no edges",
        }
    }

    pub fn of_file(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_str()?.to_ascii_lowercase();
        let name = unpacked_name(&name);
        let whole =
            Self::named(name).filter(|it| matches!(it, Self::Table(TableKind::Published(_))));
        whole.or_else(|| Self::named(name.rsplit_once('.')?.1))
    }

    fn named(name: &str) -> Option<Self> {
        let published = |file| Self::Table(TableKind::Published(file));
        Some(match name {
            _ if VAGUE.contains(&name) => return None,
            "csv" | "text/csv" => Self::Table(TableKind::Csv),
            "txt" => Self::Table(TableKind::Txt),
            "g" | "dig" | "peg" | "vfg" => Self::Table(TableKind::Indexed),
            "edgelist" | "edges" | "el" | "wel" | "ncol" => Self::Table(TableKind::Weighted),
            "tsv" | "tab" | "text/tab-separated-values" => Self::Table(TableKind::Tsv),
            "gaf" => published(Published::Gaf),
            "hpoa" => published(Published::Hpoa),
            "gene2go" => published(Published::Gene2Go),
            "genes_to_phenotype" | "genes_to_phenotype.txt" => {
                published(Published::GenesToPhenotype)
            }
            "nodes.dmp" => published(Published::TaxonNodes),
            "names.dmp" => published(Published::TaxonNames),
            "mtx" => Self::MatrixMarket,
            "obo" | "text/obo" | "application/obo" | "text/x-obo" => Self::Obo,
            "facts" => Self::Facts,
            "dot" | "gv" | "text/vnd.graphviz" => Self::Graphviz,
            "owl" | "rdfs" | "rdfxml" | "owx" | "application/owl+xml" => {
                Self::Rdf(RdfFormat::RdfXml)
            }
            _ => Self::Rdf(
                RdfFormat::from_extension(name)
                    .or_else(|| RdfFormat::from_media_type(name))
                    .or_else(|| RdfFormat::from_media_type(&format!("application/{name}")))?,
            ),
        })
    }
}
