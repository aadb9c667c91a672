//! The edges of one label as a MatrixMarket coordinate file.
//!
//! A node keeps the number that it has in the file, whether that counts from 0, as CFPQ_Data does,
//! or from 1, as the standard does. The declared sizes are checked and never allocated.

use super::Edge;
use crate::error::{Error, Result};
use crate::ingest::Load;
use crate::ingest::fault::{Fault, offset_in, quoted};
use crate::ingest::text::{Text, is_padding};

const BANNER: &str = "%%MatrixMarket matrix coordinate pattern general";

#[derive(Default)]
struct Matrix {
    banner: Option<Banner>,
    /// The declared numbers of rows, columns and entries, once the size line has been read.
    size: Option<[u64; 3]>,
    entries: u64,
    counts_from_zero: bool,
    counts_from_one: bool,
}

#[derive(Clone, Copy)]
struct Banner {
    values_in_entry: usize,
    is_symmetric: bool,
}

pub(in crate::ingest) fn read(mut text: Text<'_>, label: &str, load: &mut Load<'_>) -> Result<()> {
    let mut matrix = Matrix::default();
    let mut edge = Edge::new(load);
    edge.set_label(label, None, load)?;
    let (mut row_digits, mut column_digits) = (itoa::Buffer::new(), itoa::Buffer::new());
    text.for_each_line(|line| {
        match (matrix.banner, matrix.size) {
            _ if line.chars().all(is_padding) => {}
            (None, _) => matrix.banner = Some(Banner::of(line)?),
            _ if line.trim_start().starts_with(['%', '#']) => {}
            (_, None) => {
                matrix.size = Some(numbers(
                    line,
                    0,
                    "the numbers of rows, columns and entries",
                )?)
            }
            (Some(banner), Some(size)) => {
                let [row, column] = matrix.entry(line, banner, size)?;
                let (row, column) = (row_digits.format(row), column_digits.format(column));
                edge.emit(row, column, load)?;
                if banner.is_symmetric {
                    edge.emit(column, row, load)?;
                }
            }
        }
        Ok(())
    })?;
    let missing = match matrix.size {
        None => "it ends before the size of its matrix".to_owned(),
        Some([.., declared]) if matrix.entries < declared => {
            format!("it declares {declared} entries and has {}", matrix.entries)
        }
        Some(_) => {
            matrix.warn(load);
            return Ok(());
        }
    };
    Err(Error::invalid(format!("the file is cut short: {missing}")).at(text.position()))
}

impl Matrix {
    fn entry(
        &mut self,
        line: &str,
        banner: Banner,
        [rows, columns, entries]: [u64; 3],
    ) -> Result<[u64; 2], Fault> {
        let [row, column] = numbers(line, banner.values_in_entry, "a row and a column")?;
        self.entries += 1;
        if self.entries > entries {
            return Err(Fault::new(
                0,
                format!("there are more entries than the {entries} declared"),
            ));
        }
        self.counts_from_zero |= row == 0 || column == 0;
        self.counts_from_one |= row == rows || column == columns;
        if row > rows || column > columns || (self.counts_from_zero && self.counts_from_one) {
            let message = format!(
                "the entries do not fit the declared {rows} by {columns} matrix, whether it counts from 0 or from 1"
            );
            return Err(Fault::new(0, message));
        }
        Ok([row, column])
    }

    fn warn(&self, load: &mut Load<'_>) {
        if self.counts_from_one {
            load.warn_once("the matrix counts from 1, not from 0 as in CFPQ_Data; nodes keep their numbers as written");
        }
        if self.banner.is_some_and(|banner| banner.values_in_entry > 0) {
            load.warn_once("every entry of the matrix is read as an edge, whatever its value");
        }
    }
}

impl Banner {
    fn of(line: &str) -> Result<Self, Fault> {
        let lower = line.to_ascii_lowercase();
        let refusal = || {
            Fault::new(
                0,
                format!(
                    "expected a first line such as `{BANNER}`, not {}",
                    quoted(line)
                ),
            )
        };
        let ["%%matrixmarket", "matrix", "coordinate", field, symmetry] =
            Vec::from_iter(lower.split_whitespace())[..]
        else {
            return Err(refusal());
        };
        Ok(Self {
            values_in_entry: match field {
                "pattern" => 0,
                "integer" | "real" => 1,
                "complex" => 2,
                _ => return Err(refusal()),
            },
            is_symmetric: match symmetry {
                "general" => false,
                "symmetric" | "skew-symmetric" | "hermitian" => true,
                _ => return Err(refusal()),
            },
        })
    }
}

/// The `N` whole numbers that a line starts with, before `values` other fields.
fn numbers<const N: usize>(line: &str, values: usize, expected: &str) -> Result<[u64; N], Fault> {
    let fault = |word: Option<&str>| {
        let offset = word.map_or(line.len(), |word| offset_in(line, word));
        let then = if values > 0 { ", then a value" } else { "" };
        Fault::new(
            offset,
            format!("expected {expected}{then}, not {}", quoted(line)),
        )
    };
    let mut words = line.split_ascii_whitespace();
    let mut numbers = [0; N];
    for number in &mut numbers {
        let word = words.next();
        *number = word
            .and_then(|word| word.parse().ok())
            .ok_or_else(|| fault(word))?;
    }
    if words.by_ref().take(values).count() < values {
        return Err(fault(None));
    }
    words
        .next()
        .map_or(Ok(numbers), |extra| Err(fault(Some(extra))))
}
