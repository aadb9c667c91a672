//! What the integration tests share: the real binary, an HTTP client, and the corpus.

// Each test crate uses its own part of this.
#![allow(dead_code, unused_imports)]

pub mod manifest;
mod server;

use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
pub use server::{Reply, Server, encode};

/// The binary under test.
pub const BINARY: &str = env!("CARGO_BIN_EXE_kronpath");

pub fn kronpath() -> Command {
    Command::new(BINARY)
}

/// Runs the binary to its end.
pub fn run(arguments: &[&str]) -> Ran {
    kronpath().args(arguments).output().unwrap().into()
}

#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.status, Some(0), "{self:?}");
        self
    }

    #[track_caller]
    pub fn failed(&self, status: i32, cause: &str) {
        assert_eq!(self.status, Some(status), "{self:?}");
        assert!(self.stderr.contains(cause), "no `{cause}` in {self:?}");
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.succeeded().stdout).unwrap()
    }
}

/// A path in the corpus. Tests that call this are `#[ignore = "needs KRONPATH_CORPUS"]`.
pub fn corpus(relative: &str) -> PathBuf {
    let root = std::env::var_os("KRONPATH_CORPUS").expect("KRONPATH_CORPUS is not set");
    std::fs::canonicalize(root).unwrap().join(relative)
}

/// Likewise, as an argument for the binary.
pub fn corpus_path(relative: &str) -> String {
    corpus(relative).to_str().unwrap().to_owned()
}

/// One of the corpus's tables of answers: a graph's file within it, a grammar's name, and their pairs.
pub fn expected_counts(table: &str) -> Vec<(String, String, u64)> {
    let table = std::fs::read_to_string(corpus(table)).unwrap();
    let cells = table
        .lines()
        .skip(1)
        .map(|line| line.split(',').collect::<Vec<_>>());
    cells
        .map(|cells| {
            (
                cells[0].to_owned(),
                cells[1].to_owned(),
                cells[2].parse().unwrap(),
            )
        })
        .collect()
}

/// The rows of results JSON, each as its values joined by spaces, with `-` for an unbound one.
pub fn rows(results: &Value) -> Vec<String> {
    let variables = results["head"]["vars"].as_array().unwrap();
    let row = |binding: &Value| {
        let value = |name: &Value| binding[name.as_str().unwrap()]["value"].as_str();
        let values: Vec<_> = variables
            .iter()
            .map(|name| value(name).unwrap_or("-"))
            .collect();
        values.join(" ")
    };
    results["results"]["bindings"]
        .as_array()
        .unwrap()
        .iter()
        .map(row)
        .collect()
}

/// A temporary directory for a test's files.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    /// Writes a file and returns its path.
    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.path(name);
        std::fs::write(&path, content).unwrap();
        path
    }
}
