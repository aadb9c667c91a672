//! Requests that another thread can cancel, and whose answers any thread can read.

use std::path::{Path, PathBuf};
use std::time::Duration;

use oxigraph::model::{NamedNode, Term};

use super::Database;
use crate::answer::Table;
use crate::budget::{Budget, Control, Limits};
use crate::error::Result;
use crate::ingest::{LoadOptions, Loader};
use crate::mapped::guarded;
use crate::paths::{PathRequest, PreparedPaths};
use crate::sparql::{self, Bindings};

/// Work on a database under one [`Control`] and one time limit. Its writes return their warnings.
///
/// ```
/// use kronpath::{Control, Database, ErrorKind, PathRequest};
///
/// let (database, control) = (Database::new(), Control::default());
/// let request = database.request(&control, None);
/// request.add_edges([["0", "1", "a"], ["1", "2", "a"]], None)?;
///
/// let closure = request.prepare(&PathRequest::regex("a+"))?;
/// let names = database.names()?;
/// let table = request.paths(&closure, Some(&[names.node("1")?]), None)?;
/// let targets = table.terms(&table.column(1, 0..table.len()))?;
/// assert_eq!(names.name(&targets[0]), "2");
///
/// control.cancel();
/// assert_eq!(request.update("CLEAR ALL").unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), kronpath::Error>(())
/// ```
pub struct Request<'a> {
    database: &'a Database,
    budget: Budget,
}

/// Data to [load](Request::load).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Source {
    /// A file, an archive or a directory.
    Path(PathBuf),
    /// The content of a file or an archive. Its name, if it has one, helps to tell the format.
    Bytes(Vec<u8>, Option<String>),
}

impl Database {
    /// Starts the clock of a request. `timeout` takes the place of that in the [`Limits`].
    pub fn request(&self, control: &Control, timeout: Option<Duration>) -> Request<'_> {
        let limits = Limits {
            timeout,
            ..self.limits.clone()
        };
        Request {
            database: self,
            budget: Budget::under(control.clone(), limits),
        }
    }
}

impl Request<'_> {
    /// Adds all the sources or none, as [`Database::load`] does one file.
    pub fn load(&self, sources: &[Source], options: &LoadOptions) -> Result<Vec<String>> {
        let progress = |bytes| self.budget.control().note_read(bytes);
        self.write(|loader| {
            sources.iter().try_for_each(|source| match source {
                Source::Path(path) => loader.read_path(path, options, &progress),
                Source::Bytes(bytes, name) => {
                    loader.read_upload(&bytes[..], name.as_deref(), u64::MAX, options)?;
                    progress(bytes.len() as u64);
                    Ok(())
                }
            })
        })
    }

    /// Adds edges to the default graph or a named one, all or nothing. Each is the
    /// [names](crate::Names) of its tail, its head and its label.
    pub fn add_edges<'e>(
        &self,
        edges: impl IntoIterator<Item = [&'e str; 3]> + Send,
        graph: Option<NamedNode>,
    ) -> Result<Vec<String>> {
        self.write(|loader| loader.read_edges(edges, &self.database.names()?, graph))
    }

    /// As [`Database::update`].
    pub fn update(&self, text: &str) -> Result<Vec<String>> {
        (self.database).update_with(text, sparql::Options::default(), &self.budget)
    }

    /// As [`Database::save`].
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.database.save_with(path.as_ref(), &self.budget)
    }

    /// The whole answer of a query whose `WHERE` clause begins with these `bindings`. If `explain` is
    /// set, the table has an [explanation](Table::explanation).
    pub fn query(&self, text: &str, bindings: Vec<Bindings>, explain: bool) -> Result<Table> {
        let options = sparql::Options {
            bindings,
            explain,
            ..sparql::Options::default()
        };
        let answer = self.database.query_with(text, options, &self.budget)?;
        guarded(|| Table::of(answer, &self.budget))
    }

    /// Parses a grammar once, so that it can be run many times on the current state of the data.
    pub fn prepare(&self, request: &PathRequest) -> Result<PreparedPaths> {
        self.database.prepare(request, &self.budget)
    }

    /// The whole answer of a prepared grammar. `from` and `to` override the endpoints of its request.
    pub fn paths(
        &self,
        prepared: &PreparedPaths,
        from: Option<&[Term]>,
        to: Option<&[Term]>,
    ) -> Result<Table> {
        guarded(|| prepared.table([from, to], &self.budget))
    }

    fn write(&self, read: impl FnOnce(&mut Loader<'_>) -> Result<()>) -> Result<Vec<String>> {
        self.database.write(&self.budget, |transaction| {
            let mut loader = Loader::new(transaction, &self.budget);
            read(&mut loader)?;
            Ok(loader.finish()?.warnings)
        })
    }
}
