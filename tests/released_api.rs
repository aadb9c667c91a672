//! A program written against releases 83d74a9 and 524ce8d, which names all their public items. Never
//! change it to make it compile: add to it at each release.

use std::fmt::{Debug, Display};
use std::path::Path;
use std::time::Duration;

use kronpath::{
    Algorithm, Answer, Database, Error, ErrorKind, Format, Limits, LoadOptions, Mode, NamedNode,
    PathRequest, QueryResults, QueryResultsFormat, RdfFormat, Result, Term,
};
use oxigraph::sparql::QueryEvaluationError;
use serde::de::DeserializeOwned;

#[global_allocator]
static ALLOCATOR: kronpath::CountingAllocator = kronpath::CountingAllocator;

const _: usize = Database::STACK_BYTES;
const _: [fn(&'static Path) -> Result<Database>; 2] = [Database::open, Database::open_read_only];
const _: fn() -> Database = Database::new;
const _: fn(Database, Limits) -> Database = Database::with_limits;
const _: fn(&Database, &'static Path, &LoadOptions) -> Result<Vec<String>> = Database::load;
const _: fn(&Database, &str) -> Result<Answer> = Database::query;
const _: fn(&Database, &str) -> Result<(), Error> = Database::update;
const _: fn(&Database, &PathRequest) -> Result<Answer> = Database::paths;
const _: fn(&Answer) -> &[String] = Answer::warnings;
const _: fn(Answer) -> QueryResults<'static> = Answer::into_results;
const _: fn(Answer, Format, Vec<u8>) -> Result<()> = Answer::write;
const _: fn(&Error) -> ErrorKind = Error::kind;
const _: [fn(&Error) -> Option<u64>; 2] = [Error::line, Error::column];
const _: [fn(String) -> PathRequest; 2] = [PathRequest::grammar, PathRequest::regex];
const _: [Format; 2] = [
    Format::Results(QueryResultsFormat::Csv),
    Format::Rdf(RdfFormat::Turtle),
];
const _: [Mode; 4] = [Mode::Pairs, Mode::Count, Mode::Shortest, Mode::All];
const _: [Algorithm; 3] = [
    Algorithm::Kronecker,
    Algorithm::KroneckerExplicit,
    Algorithm::Matrix,
];
const _: [ErrorKind; 7] = {
    use ErrorKind::*;
    [
        Invalid,
        TooLarge,
        NotAllowed,
        OutOfTime,
        OutOfMemory,
        Cancelled,
        Io,
    ]
};
#[cfg(feature = "server")]
const _: fn() -> std::process::ExitCode = kronpath::run_command_line;

const _: () = {
    const fn shared<T: Default + Send + Sync + 'static>() {}
    const fn settings<T: Clone + Debug + Default + Send + Sync>() {}
    const fn choice<T: Copy + Debug + Eq + Send + Sync>() {}
    const fn field<T: Default + DeserializeOwned>() {}
    const fn error<T: std::error::Error + Clone + Display + Send + Sync + 'static>() {}
    const fn converts<From, To: std::convert::From<From>>() {}
    shared::<Database>();
    settings::<(Limits, LoadOptions, PathRequest)>();
    choice::<(Mode, Algorithm, ErrorKind, Format)>();
    field::<(Mode, Algorithm, PathRequest)>();
    error::<Error>();
    converts::<std::io::Error, Error>();
    converts::<QueryEvaluationError, Error>();
    converts::<Error, QueryEvaluationError>();
    converts::<QueryResultsFormat, Format>();
    converts::<RdfFormat, Format>();
};

#[test]
fn a_program_that_sets_every_field_gets_its_answer() {
    let mut limits = Limits::default();
    (limits.timeout, limits.query_memory) = (Some(Duration::from_secs(60)), Some(1_usize << 30));
    [
        limits.nesting,
        limits.chain,
        limits.grammar_symbols,
        limits.machine_size,
        limits.entity_expansion,
    ] = [100_usize; 5];
    let (database, file) = (
        Database::new().with_limits(limits),
        tempfile::NamedTempFile::new().unwrap(),
    );
    std::fs::write(&file, "<a> <p> <b> . <b> <p> <c> .").unwrap();

    let mut options = LoadOptions::default();
    (options.format, options.base) = (Some("ttl".to_owned()), Some("http://e/".to_owned()));
    (options.graph, options.strict) = (NamedNode::new("http://e/g").ok(), true);
    assert_eq!(database.load(&file, &options).unwrap(), [""; 0]);

    let mut request = PathRequest::regex("");
    (request.grammar, request.regex, request.start) =
        (Some("S -> p S?".to_owned()), None, Some("S".to_owned()));
    [request.from, request.to] = ["a", "c"].map(|name| Some(vec![format!("http://e/{name}")]));
    (request.graph, request.limit, request.max_length) =
        (Some("http://e/g".to_owned()), Some(1_u64), Some(2_u64));
    (request.mode, request.algorithm, request.explain) = (Mode::Shortest, Algorithm::Matrix, false);
    let QueryResults::Solutions(mut rows) = database.paths(&request).unwrap().into_results() else {
        panic!("paths are rows");
    };
    assert!(
        matches!(&rows.next().unwrap().unwrap()["length"], Term::Literal(length) if length.value() == "2")
    );
}

/// What release 524ce8d added.
mod since_524ce8d {
    use std::alloc::GlobalAlloc;

    use kronpath::{CountingAllocator, SavedRules};

    use super::*;

    const _: fn(&str) -> Result<SavedRules> = SavedRules::parse;
    const _: fn(Database, SavedRules) -> Database = Database::with_rules;
    const _: fn(&Database) -> &SavedRules = Database::rules;
    const _: &dyn GlobalAlloc = &CountingAllocator;
    const _: () = {
        const fn settings<T: Clone + Debug + Default + Send + Sync>() {}
        settings::<SavedRules>();
    };

    #[test]
    fn a_program_with_saved_rules_and_a_table_of_iris_gets_its_answer() {
        let text = "PATH <http://e/up> = <http://e/p>+";
        let database = Database::new().with_rules(SavedRules::parse(text).unwrap());
        let listed: Vec<(&str, &str)> = database.rules().iter().collect();
        assert_eq!(listed, [("http://e/up", text)]);

        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "source,target,label\ne:a,e:b,e:p\ne:b,e:c,e:p\n").unwrap();
        let mut options = LoadOptions::default();
        (options.iris, options.prefixes) = (true, vec![("e".to_owned(), "http://e/".to_owned())]);
        assert_eq!(database.load(&file, &options).unwrap(), [""; 0]);

        let (mut request, mut csv) = (PathRequest::regex("up"), Vec::new());
        (request.mode, request.algorithm) = (Mode::Count, Algorithm::KroneckerIncremental);
        database
            .paths(&request)
            .unwrap()
            .write(QueryResultsFormat::Csv, &mut csv)
            .unwrap();
        assert_eq!(csv, b"count\r\n3\r\n");
    }
}
