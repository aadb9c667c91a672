//! Which files of an archive or a directory are the data.
//!
//! If there is a file for each label, which is how CFPQ_Data and Soufflé store a graph, those files are the
//! data. In any other archive the data is the files with the extension of a known format. A warning names
//! the other files that may hold data.

mod grammars;
mod members;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

pub(super) use grammars::{find_grammar, holds_files};
pub(super) use members::{Container, is_archive};
use members::{SPOOLED_BYTES, is_hidden, shown};

use super::bytes::{Bytes, damaged};
use super::compression::{unpacked_name, without_extension};
use super::format::{Format, TableKind};
use super::text::Text;
use super::{Load, Spool, stages};
use crate::error::{Error, Result};
use crate::memory::Part;

/// How many files a warning names.
const NAMED: usize = 5;

/// Why a member is not read, in the words of its warning.
const UNKNOWN: &str = "as of no known format";
const SPECIAL: &str = "as a link, a special file or a folder that lies too deep";
const HIDDEN: &str = "as hidden";
const QUERY: &str = "as under queries/";
const BESIDE: &str = "as beside files of one label each; give such files one by one";

/// For a file that holds the edges of one label, such as `a.mtx`, that label and the file's format.
pub(super) fn label_of(path: &Path) -> Option<(&str, Format)> {
    let name = unpacked_name(path.file_name()?.to_str()?);
    let formats = [(".mtx", Format::MatrixMarket), (".facts", Format::Facts)];
    formats.into_iter().find_map(|(extension, format)| {
        Some((
            without_extension(name, extension).filter(|label| !label.is_empty())?,
            format,
        ))
    })
}

pub(super) fn read(
    container: Container<'_>,
    progress: &dyn Fn(u64),
    load: &mut Load<'_>,
) -> Result<()> {
    let is_archive = matches!(container, Container::Archive(_));
    let (mut first, mut meter) = (None::<PathBuf>, load.budget.meter_for(Part::Writes));
    // The files without a label are buffered until it is known whether they are the data.
    let (mut others, mut left_out) = (
        Spool::new(SPOOLED_BYTES),
        BTreeMap::<_, Vec<PathBuf>>::new(),
    );
    container.visit(load.allowance, &mut |path, content| {
        meter.allocate(2 * size_of::<(PathBuf, u64)>() + path.as_os_str().len())?;
        let (is_known, is_query) = (
            Format::of_file(path).is_some(),
            path.iter().any(|it| it == "queries"),
        );
        let reason = match (label_of(path), content) {
            _ if is_about_the_data(path) => None,
            // The files under `queries` are grammars, and their answers as matrices.
            (label, _) if is_query => (is_known && label.is_none()).then_some(QUERY),
            _ if is_hidden(path) => is_known.then_some(HIDDEN),
            // Skipping this link would silently leave out the edges of a label.
            (Some(_), None) => {
                let message = format!(
                    "{} is a link or another special file: pack the file itself",
                    shown(path)
                );
                return Err(Error::invalid(message));
            }
            (None, None) => Some(SPECIAL),
            (None, Some(content)) if is_archive && first.is_none() => {
                io::copy(content, &mut others).map_err(|error| damaged("archive", error))?;
                others.close(path.to_owned());
                None
            }
            (None, Some(_)) => (is_archive || is_known).then_some(BESIDE),
            (Some((label, format)), Some(content)) => {
                check_one_folder(first.get_or_insert_with(|| path.to_owned()), path)?;
                let read = |bytes: Bytes<'_>, load: &mut Load<'_>| {
                    load.read_relation(Text::new(bytes, None)?, label, format)
                };
                return (Bytes::open(content, progress, load.allowance))
                    .and_then(|bytes| stages::read(bytes, load, read))
                    .map_err(|error| error.in_file(member_name(path, load)));
            }
        };
        reason.inspect(|&reason| left_out.entry(reason).or_default().push(path.to_owned()));
        Ok(())
    })?;
    let is_alone = others.documents().len() == 1;
    let is_data = |path: &Path| first.is_none() && (is_alone || Format::of_file(path).is_some());
    let (data, rest): (Vec<_>, Vec<_>) =
        others.documents().cloned().partition(|path| is_data(path));
    left_out
        .entry(if first.is_some() { BESIDE } else { UNKNOWN })
        .or_default()
        .extend(rest);
    let left_out = left_out.iter().filter(|(_, paths)| !paths.is_empty());
    let warnings = left_out.map(|(reason, paths)| format!("left out {}, {reason}", listed(paths)));
    if first.is_none() && data.is_empty() {
        let message = "there is no LABEL.mtx file here, nor a LABEL.facts: give files of other formats one by one";
        return Err(warnings.fold(Error::invalid(message), |error, it| error.with_advice(&it)));
    }
    load.warnings.extend(
        (data.len() > 1)
            .then(|| format!("read {}", listed(&data)))
            .into_iter()
            .chain(warnings),
    );
    others.read_each(|path, content| match is_data(&path) {
        true => Bytes::open(content, &|_| {}, load.allowance)
            .and_then(|bytes| load.read_member(bytes, &shown(&path)))
            .map_err(|error| error.in_file(member_name(&path, load))),
        false => Ok(()),
    })
}

/// Whether a file is prose such as a licence, or the `._a.mtx` that macOS packs beside `a.mtx`.
fn is_about_the_data(path: &Path) -> bool {
    let name = path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase();
    let stem = name.split('.').next().unwrap_or_default();
    let is_text = matches!(
        Format::of_file(path),
        None | Some(Format::Table(TableKind::Txt))
    );
    name.starts_with("._")
        || (is_text && ["readme", "license", "licence", "copying", "changelog"].contains(&stem))
}

fn check_one_folder(first: &Path, path: &Path) -> Result<()> {
    if first.parent() == path.parent() {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "there are graphs in more than one folder ({} and {}): give the folder of one graph",
        shown(first),
        shown(path)
    )))
}

fn member_name(path: &Path, load: &Load<'_>) -> String {
    match load.name {
        Some(archive) => format!("{}/{}", archive.trim_end_matches('/'), shown(path)),
        None => shown(path),
    }
}

fn listed(files: &[PathBuf]) -> String {
    let names = Vec::from_iter(files.iter().take(NAMED).map(|path| shown(path))).join(", ");
    match files.len().saturating_sub(NAMED) {
        0 => names,
        more => format!("{names} and {more} more"),
    }
}
