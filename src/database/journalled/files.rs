//! Every call by which a store changes the disk. Tests watch them, and make each fail in turn.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::database::directory;

/// The suffix that a file's name has until the file is complete.
pub(super) const DRAFT: &str = ".draft";

#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(test), expect(dead_code, reason = "only tests look inside"))]
pub(super) enum Call<'a> {
    Create,
    Write,
    Truncate,
    Sync(&'a File),
    Rename,
    SyncNames,
}

/// A test hook that is told of each call before it is made, and may make it fail.
#[cfg(test)]
pub(super) type Watcher = std::sync::Arc<dyn Fn(Call<'_>) -> io::Result<()> + Send + Sync>;

#[derive(Clone)]
pub(super) struct Files {
    pub directory: PathBuf,
    #[cfg(test)]
    pub watcher: Option<Watcher>,
}

/// A file that is open for writing.
pub(super) struct Output {
    pub file: File,
    files: Files,
}

/// A file under a temporary name, which is removed unless it is [put in place](Self::replace).
pub(super) struct Draft {
    pub output: Output,
    path: RemovedOnDrop,
}

struct RemovedOnDrop(PathBuf);

impl Files {
    pub fn new(directory: &Path) -> io::Result<Self> {
        Ok(Self {
            directory: std::path::absolute(directory)?,
            #[cfg(test)]
            watcher: None,
        })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.join(name)
    }

    pub fn draft(&self, name: &str) -> io::Result<Draft> {
        self.announce(Call::Create)?;
        let path = self.path(&format!("{name}-{:x}{DRAFT}", rand::random::<u64>()));
        let file = File::create_new(&path)?;
        Ok(Draft {
            output: self.output(file),
            path: RemovedOnDrop(path),
        })
    }

    pub fn output(&self, file: File) -> Output {
        let files = self.clone();
        Output { file, files }
    }

    pub fn sync_names(&self) -> io::Result<()> {
        self.announce(Call::SyncNames)?;
        directory::sync(&self.directory)
    }

    fn announce(&self, _call: Call<'_>) -> io::Result<()> {
        #[cfg(test)]
        self.watcher.iter().try_for_each(|watch| watch(_call))?;
        Ok(())
    }
}

impl Draft {
    /// Renames the draft, which must be synced, to `name` atomically and durably. After an error it
    /// is unknown whether the old or the new file has that name.
    pub fn replace(self, name: &str) -> io::Result<Output> {
        let files = &self.output.files;
        files.announce(Call::Rename)?;
        fs::rename(&self.path.0, files.path(name))?;
        files.sync_names()?;
        Ok(self.output)
    }
}

impl Drop for RemovedOnDrop {
    fn drop(&mut self) {
        // If this fails, the draft is removed when the store is next opened for writing.
        let _ = fs::remove_file(&self.0);
    }
}

impl Output {
    pub fn sync(&self) -> io::Result<()> {
        self.files.announce(Call::Sync(&self.file))?;
        self.file.sync_data()
    }

    pub fn truncate(&self, length: u64) -> io::Result<()> {
        self.files.announce(Call::Truncate)?;
        self.file.set_len(length)
    }
}

impl Write for &Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.files.announce(Call::Write)?;
        // In tests each write takes several calls, so that it can fail half-way.
        let most = if cfg!(test) {
            bytes.len().div_ceil(2).max(64)
        } else {
            usize::MAX
        };
        (&self.file).write(&bytes[..bytes.len().min(most)])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for &Output {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        (&self.file).seek(to)
    }
}
