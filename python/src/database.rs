//! A database, and a grammar that is prepared for one.

use std::path::PathBuf;
use std::process;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use kronpath::{
    Control, ErrorKind, LoadOptions, NamedNode, Names, PreparedPaths, Request, Source, Table, Term,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::bindings::{Given, GivenTable, bindings_of, iri};
use crate::column::{Answer, Column};
use crate::edges::Edges;
use crate::errors::{Failure, Outcome, invalid, not_allowed};
use crate::jobs;

/// A question that may be tiny is tried on the calling thread for this long.
const ATTEMPT: Duration = Duration::from_millis(2);

/// It is not tried with more ends than this.
const FEW_ENDS: usize = 64;

/// The names and the columns of an answer, its number of rows, its warnings and its explanation.
type Answered = (Vec<String>, Vec<Column>, u64, Vec<String>, Option<String>);

#[pyclass(frozen, module = "kronpath._native")]
pub struct Database {
    /// There is none once it is closed. The lock is only held with the GIL, so never across a fork.
    shared: Mutex<Option<Arc<kronpath::Database>>>,
    process: u32,
}

#[pyclass(frozen, module = "kronpath._native")]
pub struct Prepared(Arc<PreparedPaths>);

#[derive(FromPyObject)]
enum GivenSource {
    Bytes(PyBackedBytes, Option<String>),
    Path(PathBuf),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Flags {
    format: Option<String>,
    base: Option<String>,
    graph: Option<String>,
    strict: bool,
    iris: bool,
    prefixes: Vec<(String, String)>,
    columns: Vec<String>,
    label: Option<String>,
    conditions: Vec<String>,
}

impl Database {
    fn of(database: kronpath::Database, prefixes: Vec<(String, String)>) -> Outcome<Self> {
        prefixes.iter().try_for_each(|it| iri(&it.1).map(drop))?;
        Ok(Self {
            shared: Some(Arc::new(database.with_prefixes(prefixes))).into(),
            process: process::id(),
        })
    }

    fn slot<T>(&self, change: impl FnOnce(&mut Option<Arc<kronpath::Database>>) -> T) -> T {
        change(&mut self.shared.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn shared(&self) -> Outcome<Arc<kronpath::Database>> {
        self.slot(|it| it.clone())
            .ok_or_else(|| not_allowed("the database is closed"))
    }

    /// A forked child shares its parent's store, and lacks the thread that may have held the turn to write.
    fn writable(&self) -> Outcome<Arc<kronpath::Database>> {
        match self.process == process::id() {
            true => self.shared(),
            false => Err(not_allowed(
                "a forked process can read the databases of its parent, but not change them",
            )),
        }
    }

    /// Closing waits for the turn to write, so a forked child only forgets the database.
    fn take(&self) -> Option<Arc<kronpath::Database>> {
        let shared = self.slot(Option::take)?;
        if self.process == process::id() {
            return Some(shared);
        }
        std::mem::forget(shared);
        None
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        self.take();
    }
}

#[pymethods]
impl Database {
    #[new]
    fn new(prefixes: Vec<(String, String)>) -> Outcome<Self> {
        Self::of(kronpath::Database::new(), prefixes)
    }

    #[staticmethod]
    fn open(
        py: Python<'_>,
        directory: PathBuf,
        read_only: bool,
        prefixes: Vec<(String, String)>,
    ) -> Outcome<Self> {
        jobs::run(py, move |_| {
            let database = match read_only {
                _ if jobs::is_forked() => {
                    return Err(not_allowed(
                        "a store needs threads that have not survived the fork of this process; \
                         start it by `spawn` or `forkserver` instead",
                    ));
                }
                true => kronpath::Database::open_read_only(directory)?,
                false => kronpath::Database::open(directory)?,
            };
            Self::of(database, prefixes)
        })
    }

    /// Takes the name and the text of each file of rules. No other thread has the database yet.
    fn set_rules(&self, py: Python<'_>, texts: Vec<(String, String)>) -> Outcome<()> {
        let database = self.shared()?;
        let rules = jobs::run(py, move |_| Ok(database.parse_rules(&texts)?))?;
        self.slot(|slot| {
            let own = slot
                .as_mut()
                .and_then(Arc::get_mut)
                .ok_or_else(|| not_allowed("the database is in use"))?;
            *own = std::mem::take(own).with_rules(rules);
            Ok(())
        })
    }

    fn close(&self, py: Python<'_>) -> Outcome<()> {
        self.take().map_or(Ok(()), |database| {
            jobs::run(py, move |_| {
                drop(database);
                Ok(())
            })
        })
    }

    fn checksum(&self) -> Outcome<Option<u32>> {
        Ok(self.shared()?.index_checksum()?)
    }

    /// For each name, the usual one of its node, if the data has such a node.
    fn find(&self, given: Vec<Given>) -> Outcome<Vec<Option<String>>> {
        let names = self.shared()?.names()?;
        given
            .iter()
            .map(|it| Ok(it.find(&names)?.map(|term| names.name(&term))))
            .collect()
    }

    fn load(
        &self,
        py: Python<'_>,
        sources: Vec<GivenSource>,
        flags: Flags,
        progress: Option<Bound<'_, PyAny>>,
    ) -> Outcome<Vec<String>> {
        let (database, mut options) = (self.writable()?, LoadOptions::default());
        flags
            .prefixes
            .iter()
            .try_for_each(|it| iri(&it.1).map(drop))?;
        options.graph = graph_name(flags.graph, &database)?;
        (options.format, options.base, options.label) = (flags.format, flags.base, flags.label);
        (options.strict, options.iris, options.prefixes) =
            (flags.strict, flags.iris, flags.prefixes);
        (options.columns, options.conditions) = (flags.columns, flags.conditions);
        let sources = Vec::from_iter(sources.into_iter().map(|source| match source {
            GivenSource::Bytes(bytes, name) => Source::Bytes(bytes.to_vec(), name),
            GivenSource::Path(path) => Source::Path(path),
        }));
        jobs::run_watched(py, progress.as_ref(), move |control| {
            Ok(database.request(control, None).load(&sources, &options)?)
        })
    }

    /// It empties `edges`.
    fn add_edges(&self, py: Python<'_>, edges: &mut Edges, graph: Option<String>) -> Outcome<()> {
        let (database, mut edges) = (self.writable()?, std::mem::take(edges));
        let graph = graph_name(graph, &database)?;
        jobs::run(py, move |control| {
            if !edges.is_empty() {
                database
                    .request(control, None)
                    .add_edges(edges.iter(), graph)?;
            }
            Ok(())
        })
    }

    fn update(&self, py: Python<'_>, text: String, timeout: Option<f64>) -> Outcome<Vec<String>> {
        let (database, timeout) = (self.writable()?, duration(timeout)?);
        jobs::run(py, move |control| {
            Ok(database.request(control, timeout).update(&text)?)
        })
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Outcome<()> {
        let database = self.shared()?;
        jobs::run(py, move |control| {
            Ok(database.request(control, None).save(path)?)
        })
    }

    fn query(
        &self,
        py: Python<'_>,
        text: String,
        values: Vec<GivenTable>,
        timeout: Option<f64>,
        explain: bool,
    ) -> Outcome<Answered> {
        let (database, timeout) = (self.shared()?, duration(timeout)?);
        jobs::run(py, move |control| {
            let (names, mut warnings) = (database.names()?, Vec::new());
            let bindings = values
                .iter()
                .map(|table| bindings_of(table, &names, &mut warnings));
            let bindings = bindings.collect::<Outcome<_>>()?;
            let table = database
                .request(control, timeout)
                .query(&text, bindings, explain)?;
            Ok(answered(table, names, warnings))
        })
    }

    /// `request` is the JSON that `/paths` takes, with its `graph` as a name.
    fn prepare(&self, py: Python<'_>, request: &str, timeout: Option<f64>) -> Outcome<Prepared> {
        let (database, timeout) = (self.shared()?, duration(timeout)?);
        let request = serde_json::from_str(request).and_then(serde_json::from_value);
        let mut request: kronpath::PathRequest =
            request.map_err(|cause| invalid(cause.to_string()))?;
        request.graph = graph_name(request.graph, &database)?.map(|it| it.to_string());
        jobs::run(py, move |control| {
            Ok(Prepared(
                database.request(control, timeout).prepare(&request)?.into(),
            ))
        })
    }

    /// `is_shallow` promises that the grammar has few brackets, so that any stack will do.
    fn paths(
        &self,
        py: Python<'_>,
        prepared: &Prepared,
        ends: [Option<Vec<Given>>; 2],
        timeout: Option<f64>,
        is_shallow: bool,
    ) -> Outcome<Answered> {
        let (database, prepared, timeout) =
            (self.shared()?, prepared.0.clone(), duration(timeout)?);
        let is_tiny = is_shallow && ends.iter().flatten().any(|it| it.len() <= FEW_ENDS);
        let ask = move |control: &Control, timeout| {
            let names = database.names()?;
            let table = table_of(
                &database.request(control, timeout),
                &prepared,
                &ends,
                &names,
            )?;
            Ok(answered(table, names, Vec::new()))
        };
        let attempt = match is_tiny {
            true => jobs::run_here(py, || ask(&Control::default(), Some(ATTEMPT)))?,
            false => None,
        };
        let is_late = |outcome: &Outcome<_>| matches!(outcome, Err(Failure::Library(it)) if it.kind() == ErrorKind::OutOfTime);
        (attempt.filter(|it| !is_late(it)))
            .unwrap_or_else(|| jobs::run(py, move |control| ask(control, timeout)))
    }
}

fn table_of(
    request: &Request<'_>,
    prepared: &PreparedPaths,
    ends: &[Option<Vec<Given>>; 2],
    names: &Names,
) -> Outcome<Table> {
    let nodes = |all: &Vec<Given>| {
        all.iter()
            .map(|it| it.node(names))
            .collect::<Outcome<Vec<_>>>()
    };
    let [from, to] = ends.each_ref().map(|it| it.as_ref().map(nodes).transpose());
    Ok(request.paths(prepared, from?.as_deref(), to?.as_deref())?)
}

fn answered(table: Table, names: Names, mut warnings: Vec<String>) -> Answered {
    let answer = Arc::new(Answer { table, names });
    let table = &answer.table;
    warnings.extend_from_slice(table.warnings());
    let explanation = table.explanation().map(String::from);
    (
        table.variables().into(),
        Column::all_of(&answer),
        table.len(),
        warnings,
        explanation,
    )
}

fn graph_name(name: Option<String>, database: &kronpath::Database) -> Outcome<Option<NamedNode>> {
    let Some(name) = name else {
        return Ok(None);
    };
    match database.names()?.node(&name)? {
        Term::NamedNode(iri) => Ok(Some(iri)),
        _ => Err(invalid(format!(
            "`{name}` is a blank node, and no name of a graph"
        ))),
    }
}

/// A time too long to count is no limit.
fn duration(seconds: Option<f64>) -> Outcome<Option<Duration>> {
    match seconds {
        Some(seconds) if seconds >= 0.0 => Ok(Duration::try_from_secs_f64(seconds).ok()),
        Some(seconds) => Err(invalid(format!(
            "timeout takes a number of seconds, and not {seconds}"
        ))),
        None => Ok(None),
    }
}
