//! The grammars that come with a graph, as in CFPQ_Data's `NAME/queries/CLASS/QUERY/`.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::members::{Container, Visit, is_archive, is_hidden, shown};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::ingest::bytes::{Allowance, Bytes, damaged};

const EXTENSIONS: [&str; 4] = ["cnf", "cfg", "rsm", "re"];

/// Whether a path is a directory or an archive.
pub(in crate::ingest) fn holds_files(path: &Path) -> bool {
    // A pipe is left unopened, since the load would miss any bytes that we read from it.
    path.is_dir() || (path.is_file() && open(path, &unlimited()).is_ok_and(|it| is_archive(&it)))
}

/// The content of the one grammar, among all the archives and directories, whose path ends in `wanted`.
pub(in crate::ingest) fn find_grammar(wanted: &Path, data_files: &[PathBuf]) -> Result<Vec<u8>> {
    let mut grammars = Vec::new();
    let mut matches = Vec::new();
    for container in data_files.iter().filter(|file| holds_files(file)) {
        let visit: Visit<'_> = &mut |path, content| {
            let Some(content) = content.filter(|_| !is_hidden(path)) else {
                return Ok(());
            };
            let path = container.join(path);
            if path.ends_with(wanted) {
                let mut bytes = Vec::new();
                content
                    .read_to_end(&mut bytes)
                    .map_err(|error| damaged("archive", error))?;
                matches.push((shown(&path), bytes));
            } else if path
                .extension()
                .is_some_and(|extension| EXTENSIONS.iter().any(|known| extension == *known))
            {
                grammars.push(shown(path.strip_prefix(container).unwrap_or(&path)));
            }
            Ok(())
        };
        let allowance = unlimited();
        let opened = match container.is_dir() {
            true => Ok(Container::Directory(container)),
            false => open(container, &allowance).map(Container::Archive),
        };
        let visited = opened.and_then(|opened| opened.visit(&allowance, visit));
        visited.map_err(|error| error.in_file(container.display()))?;
    }
    // Graphs of one kind each carry a copy of the same grammar.
    matches.dedup_by(|(_, one), (_, other)| one == other);
    Err(Error::invalid(match &mut matches[..] {
        [(_, bytes)] => return Ok(std::mem::take(bytes)),
        [] if grammars.is_empty() => "no such file, and the data comes with no grammar".to_owned(),
        [] => format!("no such file; the data comes with {}", grammars.join(", ")),
        several => {
            let paths = Vec::from_iter(several.iter().map(|(path, _)| path.as_str()));
            format!(
                "more than one grammar has this name; give more of its path: {}",
                paths.join(", ")
            )
        }
    }))
}

fn open<'a>(path: &Path, allowance: &'a Allowance) -> Result<Bytes<'a>> {
    Bytes::open(File::open(path)?, &|_| {}, allowance)
}

fn unlimited() -> Allowance {
    Allowance::new(u64::MAX, &Budget::default())
}
