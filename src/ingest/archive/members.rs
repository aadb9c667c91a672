//! The files in a directory, a tar archive or a zip archive.

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use tempfile::SpooledTempFile;
use zip::ZipArchive;

use crate::error::{Error, Result};
use crate::ingest::bytes::{Allowance, Bytes, damaged};
use crate::ingest::compression::has_more;
use crate::ingest::fault::shortened;

/// How deep directories are searched. It is enough for CFPQ_Data's layout, and ends cycles of
/// symbolic links.
const MAX_DEPTH: usize = 5;
const TAR_BLOCK_BYTES: usize = 512;

/// Buffered content beyond this many bytes spills to a temporary file.
pub(super) const SPOOLED_BYTES: usize = 1 << 20;

/// A callback that gets each member's path, relative to the top of the archive, and its content.
/// The content is `None` for a link, any other special file, and a folder that is not entered.
pub(super) type Visit<'a> = &'a mut dyn FnMut(&Path, Option<&mut dyn Read>) -> Result<()>;

pub(in crate::ingest) enum Container<'a> {
    Directory(&'a Path),
    Archive(Bytes<'a>),
}

pub(in crate::ingest) fn is_archive(bytes: &Bytes<'_>) -> bool {
    let head = bytes.head();
    is_zip(head)
        || (matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head.contains(&0))
}

fn is_zip(head: &[u8]) -> bool {
    matches!(head, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..])
}

impl Container<'_> {
    pub(super) fn visit(self, allowance: &Allowance, visit: Visit<'_>) -> Result<()> {
        match self {
            Self::Directory(path) => visit_directory(path, Path::new(""), visit),
            Self::Archive(bytes) if is_zip(bytes.head()) => visit_zip(bytes, allowance, visit),
            Self::Archive(bytes) => visit_tar(bytes, visit),
        }
    }
}

/// Visits a zip archive. Its list of files is at its end, so it is first copied to a seekable
/// buffer.
fn visit_zip(mut bytes: Bytes<'_>, allowance: &Allowance, visit: Visit<'_>) -> Result<()> {
    let broken = |error: zip::result::ZipError| damaged("zip archive", error.into());
    let mut spool = SpooledTempFile::new(SPOOLED_BYTES);
    io::copy(&mut bytes, &mut spool)?;
    let mut archive = ZipArchive::new(BufReader::new(spool)).map_err(broken)?;
    if ["[Content_Types].xml", "mimetype"]
        .iter()
        .any(|name| archive.index_for_name(name).is_some())
    {
        return Err(Error::invalid(
            "the data is a spreadsheet or another office file: save it as CSV",
        ));
    }
    for index in 0..archive.len() {
        let member = archive.by_index(index).map_err(|error| match error {
            zip::result::ZipError::Io(_) | zip::result::ZipError::InvalidArchive(_) => {
                broken(error)
            }
            _ => Error::invalid(format!(
                "the zip archive cannot be read ({error}): unpack it"
            )),
        })?;
        let path = PathBuf::from(String::from_utf8_lossy(member.name_raw()).replace('\\', "/"));
        if member.is_symlink() {
            visit(&path, None)?;
        } else if member.is_file() {
            visit(
                &path,
                Some(&mut Bytes::unpacked(member, "zip archive", 0, allowance)?),
            )?;
        }
    }
    Ok(())
}

/// Visits a tar archive, or several that have been concatenated.
fn visit_tar(bytes: Bytes<'_>, visit: Visit<'_>) -> Result<()> {
    let broken = |error| damaged("archive", error);
    let mut bytes = BufReader::new(bytes);
    while has_more(&mut bytes)? {
        let mut archive = tar::Archive::new(&mut bytes);
        for entry in archive.entries().map_err(broken)? {
            let mut entry = entry.map_err(broken)?;
            let (path, kind) = (
                entry.path().map_err(broken)?.into_owned(),
                entry.header().entry_type(),
            );
            let path = path.strip_prefix(".").unwrap_or(&path);
            if kind.is_file() || kind.is_gnu_sparse() || kind.is_contiguous() {
                visit(path, Some(&mut entry))?;
            } else if !kind.is_dir() && !kind.is_pax_global_extensions() {
                visit(path, None)?;
            }
        }
        // An archive ends in two empty blocks, of which one has been read.
        let mut last = [1; TAR_BLOCK_BYTES];
        if bytes.read_exact(&mut last).is_err() || last != [0; _] {
            return Err(broken(io::Error::other("its end marker is missing")));
        }
    }
    Ok(())
}

fn visit_directory(top: &Path, folder: &Path, visit: Visit<'_>) -> Result<()> {
    let entries = fs::read_dir(top.join(folder))?.map(|entry| Ok(folder.join(entry?.file_name())));
    let mut paths = entries.collect::<Result<Vec<_>>>()?;
    paths.sort();
    for path in &paths {
        let full = top.join(path);
        if full.is_file() {
            let mut file =
                File::open(&full).map_err(|error| Error::from(error).in_file(full.display()))?;
            visit(path, Some(&mut file))?;
        } else if full.is_dir() && !is_hidden(path) && path.iter().count() < MAX_DEPTH {
            visit_directory(top, path, visit)?;
        } else {
            visit(path, None)?;
        }
    }
    Ok(())
}

pub(super) fn is_hidden(path: &Path) -> bool {
    (path.file_name()).is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

pub(super) fn shown(path: &Path) -> String {
    shortened(&path.to_string_lossy(), 300)
}
