//! Which files of an archive or a directory are the data.
//!
//! Where there is a file for each label, as CFPQ_Data and Soufflé keep a graph, those are. In any other
//! archive they are the files with the extension of a format.

mod grammars;
mod members;

use std::io;
use std::path::{Path, PathBuf};

pub(super) use grammars::{find_grammar, holds_files};
pub(super) use members::{Container, is_archive};
use members::{SPOOLED_BYTES, shown};

use super::bytes::{Bytes, damaged};
use super::compression::{unpacked_name, without_extension};
use super::format::Format;
use super::text::Text;
use super::{Load, Spool, stages};
use crate::error::{Error, Result};
use crate::memory::Part;

/// How many files a warning names.
const NAMED: usize = 5;

/// The label that a file has the edges of, and its format.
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
    // The files without a label, until it is known whether they are wanted.
    let mut others = Spool::new(SPOOLED_BYTES);
    container.visit(load.allowance, &mut |path, content| {
        // What is under `queries` are grammars and their answers.
        if path.iter().any(|part| part == "queries") || is_about_the_data(path) {
            return Ok(());
        }
        let Some((label, format)) = label_of(path) else {
            if is_archive && first.is_none() {
                meter.allocate(2 * size_of::<(PathBuf, u64)>() + path.as_os_str().len())?;
                io::copy(content, &mut others).map_err(|error| damaged("archive", error))?;
                others.close(path.to_owned());
            }
            return Ok(());
        };
        check_one_folder(first.get_or_insert_with(|| path.to_owned()), path)?;
        Bytes::open(content, progress, load.allowance)
            .and_then(|bytes| {
                stages::read(bytes, load, |bytes, load| {
                    load.read_relation(Text::new(bytes, None)?, label, format)
                })
            })
            .map_err(|error| error.in_file(member_name(path, load)))
    })?;
    match first {
        Some(_) => Ok(()),
        None => read_others(others, load),
    }
}

fn read_others(files: Spool<PathBuf>, load: &mut Load<'_>) -> Result<()> {
    let is_alone = files.documents().len() == 1;
    let is_data = |path: &Path| is_alone || Format::of_file(path).is_some();
    let (data, rest): (Vec<_>, Vec<_>) = files.documents().partition(|path| is_data(path));
    if data.is_empty() {
        return Err(Error::invalid(
            "there is no LABEL.mtx file here, nor a LABEL.facts: give files of other formats one by one",
        ));
    }
    if data.len() > 1 {
        load.warnings.push(format!("read {}", listed(&data)));
    }
    if !rest.is_empty() {
        (load.warnings).push(format!("left out {}, as of no known format", listed(&rest)));
    }
    files.read_each(|path, content| match is_data(&path) {
        true => Bytes::open(content, &|_| {}, load.allowance)
            .and_then(|bytes| load.read_member(bytes, &shown(&path)))
            .map_err(|error| error.in_file(member_name(&path, load))),
        false => Ok(()),
    })
}

fn is_about_the_data(path: &Path) -> bool {
    let name = path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_ascii_lowercase();
    let stem = name.split('.').next().unwrap_or_default();
    ["readme", "license", "licence", "copying", "changelog"].contains(&stem)
        && label_of(path).is_none()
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

fn listed(files: &[&PathBuf]) -> String {
    let names = Vec::from_iter(files.iter().take(NAMED).map(|path| shown(path))).join(", ");
    match files.len().saturating_sub(NAMED) {
        0 => names,
        more => format!("{names} and {more} more"),
    }
}
