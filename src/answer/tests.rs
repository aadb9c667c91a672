//! Checks that oxigraph's parsers read our output as they read the output of oxigraph's serializers.

use oxigraph::io::{JsonLdProfileSet, RdfFormat, RdfParser, RdfSerializer};
use oxigraph::model::dataset::CanonicalizationAlgorithm;
use oxigraph::model::vocab::{rdf, xsd};
use oxigraph::model::*;
use oxigraph::sparql::results::*;
use proptest::prelude::*;

use super::*;
use crate::budget::Budget;
use crate::graph::{Snapshot, Transaction};
use crate::solutions::{Terms, UNBOUND};

const AWKWARD: &str = "[a 1,;\"'\\\\<>&/\t\n\r\u{7f}é\u{85}\u{2028}🐺]{0,6}";
const WITH_CONTROLS: &str = "[a\"\u{0}-\u{1f}]{0,4}";

fn iri() -> impl Strategy<Value = NamedNode> + Clone {
    "(http://e/|urn:kronpath:node:)[é&'1]{0,2}".prop_map(NamedNode::new_unchecked)
}

fn resource() -> impl Strategy<Value = NamedOrBlankNode> + Clone {
    let blank = "_?[0b]".prop_map(|label| BlankNode::new(label).unwrap().into());
    prop_oneof![2 => iri().prop_map(Into::into), 1 => blank]
}

fn term(text: &'static str) -> impl Strategy<Value = Term> + Clone {
    let datatypes = vec![
        xsd::INTEGER,
        xsd::DECIMAL,
        xsd::DOUBLE,
        xsd::BOOLEAN,
        xsd::DATE,
    ];
    let value = prop_oneof![
        text,
        "[+-]?(0|17|99999999999999999999999)?(\\.5?)?(e3)?|true"
    ];
    let literal = prop_oneof![
        text.prop_map(Literal::from),
        text.prop_map(|text| Literal::new_language_tagged_literal_unchecked(text, "en-gb")),
        (text, iri()).prop_map(|(text, datatype)| Literal::new_typed_literal(text, datatype)),
        (value, prop::sample::select(datatypes))
            .prop_map(|(text, datatype)| Literal::new_typed_literal(text, datatype)),
    ];
    prop_oneof![1 => resource().prop_map(Term::from), 2 => literal.prop_map(|literal| crate::graph::normalised(literal.into()))]
}

type Row = [Option<Term>; 3];

fn rows(text: &'static str) -> impl Strategy<Value = Vec<Row>> {
    let row = prop::array::uniform3(prop::option::weighted(0.7, term(text)));
    // Each row is repeated, so that the cache of cells is used too.
    prop::collection::vec(row, 0..12).prop_map(|rows| [rows.clone(), rows].concat())
}

fn variables() -> Vec<Variable> {
    ["a", "é", "c"].map(Variable::new_unchecked).into()
}

/// The terms of the first column are constants, and the others are computed as they come.
fn ours(rows: &[Row], format: QueryResultsFormat) -> crate::Result<Vec<u8>> {
    let terms = Terms::new(Default::default(), &Budget::default());
    rows.iter()
        .flat_map(|row| &row[0])
        .for_each(|term| _ = terms.intern(term));
    terms.keep_all();
    let mut rows = Vec::from(rows).into_iter();
    let solutions = Solutions::from_rows(terms, 3, move |terms| {
        let id = |term: Option<Term>| term.map_or(UNBOUND, |term| terms.intern(&term).unwrap());
        Ok(rows.next().map(|row| row.map(id)))
    });
    let mut bytes = Vec::new();
    let answer = Answer::of_body(Body::Solutions(variables(), solutions), Default::default());
    answer.write(format, &mut bytes).map(|()| bytes)
}

fn theirs(rows: &[Row], format: QueryResultsFormat) -> Vec<u8> {
    let variables = variables();
    let serializer = QueryResultsSerializer::from_format(format);
    let mut writer = serializer
        .serialize_solutions_to_writer(Vec::new(), variables.clone())
        .unwrap();
    for row in rows {
        let bound = variables
            .iter()
            .zip(row)
            .filter_map(|(name, term)| Some((name, term.as_ref()?)));
        writer.serialize(bound).unwrap();
    }
    writer.finish().unwrap()
}

fn parsed(bytes: &[u8], format: QueryResultsFormat) -> Vec<Vec<Option<Term>>> {
    let parser = QueryResultsParser::from_format(format)
        .for_slice(bytes)
        .unwrap();
    let SliceQueryResultsParserOutput::Solutions(rows) = parser else {
        panic!("no solutions");
    };
    assert_eq!(rows.variables(), variables());
    rows.map(|row| row.unwrap().values().to_vec()).collect()
}

fn assert_rows_agree(rows: &[Row], formats: &[QueryResultsFormat]) {
    let csv = QueryResultsFormat::Csv;
    assert_eq!(ours(rows, csv).unwrap(), theirs(rows, csv));
    for &format in formats {
        let read = parsed(&ours(rows, format).unwrap(), format);
        assert_eq!(read, parsed(&theirs(rows, format), format), "{format}");
        assert_eq!(read, rows, "{format}");
    }
}

fn quads() -> impl Strategy<Value = Vec<Quad>> {
    let predicate = prop::sample::select(vec![
        rdf::TYPE.as_str(),
        "http://e/p",
        "http://e/&1é.1",
        "urn:x:q",
    ]);
    let graph = prop::option::weighted(0.4, resource());
    let quad = (resource(), predicate, term(AWKWARD), graph).prop_map(
        |(subject, predicate, object, graph)| {
            let graph = graph.map_or(GraphName::DefaultGraph, GraphName::from);
            Quad::new(subject, NamedNode::new_unchecked(predicate), object, graph)
        },
    );
    prop::collection::vec(quad, 0..30)
}

fn canonical(bytes: &[u8], format: RdfFormat) -> Dataset {
    let quads = RdfParser::from_format(format).for_slice(bytes);
    let mut dataset: Dataset = quads.map(Result::unwrap).collect();
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

proptest! {
    #![proptest_config(crate::testing::seeded(100))]

    #[test]
    fn results_mean_what_sparesults_writes(awkward in rows(AWKWARD), controls in rows(WITH_CONTROLS)) {
        use QueryResultsFormat::{Json, Tsv, Xml};
        assert_rows_agree(&awkward, &[Json, Tsv, Xml]);
        assert_rows_agree(&controls, &[Json, Tsv]);
    }

    #[test]
    fn graphs_mean_what_oxigraph_writes(all in quads()) {
        use RdfFormat::*;
        for format in [NTriples, NQuads, Turtle, TriG, RdfXml, JsonLd { profile: JsonLdProfileSet::empty() }] {
            let mut quads = all.clone();
            quads.retain(|quad| format.supports_datasets() || quad.graph_name.is_default_graph());
            let mut serializer = RdfSerializer::from_format(NQuads).for_writer(Vec::new());
            let mut transaction = Transaction::new(&Snapshot::default(), &Budget::default());
            for quad in &quads {
                serializer.serialize_quad(quad).unwrap();
                transaction.insert(quad.as_ref()).unwrap();
            }
            let (expected, snapshot) = (canonical(&serializer.finish().unwrap(), NQuads), transaction.snapshot().unwrap());
            let graphs = snapshot.graphs().map(|(id, graph)| (id, graph.clone())).collect();
            for answer in [Answer::of_graphs(&snapshot, graphs, &Budget::default()), Answer::of_quads(quads.into_iter().map(Ok), &[]).unwrap()] {
                let mut bytes = Vec::new();
                answer.write(format, &mut bytes).unwrap();
                assert_eq!(canonical(&bytes, format), expected, "{}", String::from_utf8_lossy(&bytes));
            }
        }
    }
}

#[test]
fn an_iri_with_a_comma_is_one_field_of_csv() {
    let iri = Some(NamedNode::new_unchecked("e:a,b").into());
    let csv = ours(&[[None, iri, None]], QueryResultsFormat::Csv).unwrap();
    assert_eq!(csv, "a,é,c\r\n,\"e:a,b\",\r\n".as_bytes());
}

#[test]
fn a_long_answer_is_whole_across_chunks_and_evictions() {
    let row = |n: u32| {
        [
            Some(Literal::from(format!("{:0>900}", n % 8500)).into()),
            None,
            None,
        ]
    };
    let rows: Vec<_> = (0..9000).map(row).collect();
    let json = QueryResultsFormat::Json;
    assert!(ours(&rows, json).unwrap().trim_ascii_end() == theirs(&rows, json));
}

#[test]
fn rdf_xml_refuses_a_predicate_that_is_no_name() {
    for predicate in [
        "urn:kronpath:label:7",
        "http://www.w3.org/1999/02/22-rdf-syntax-ns#li",
    ] {
        let iri = NamedNode::new_unchecked(predicate);
        let quad = Quad::new(iri.clone(), iri.clone(), iri, GraphName::DefaultGraph);
        let written = Answer::of_quads([Ok(quad)].into_iter(), &[])
            .unwrap()
            .write(RdfFormat::RdfXml, Vec::new());
        assert!(written.unwrap_err().to_string().contains(predicate));
    }
}
