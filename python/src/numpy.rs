//! Arrays that NumPy and SciPy take without a copy.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::prelude::*;

use crate::column::Column;
use crate::errors::{Outcome, invalid};
use crate::jobs;

/// Numbers below 2^31 or 2^63, which `numpy.asarray` reads as signed. Rust never touches them again.
#[pyclass(module = "kronpath._native")]
pub struct Buffer(Numbers);

enum Numbers {
    Narrow(Vec<u32>),
    Wide(Vec<u64>),
}

#[pymethods]
impl Buffer {
    /// The array keeps this object, and so the memory, alive.
    #[getter(__array_interface__)]
    fn array_interface<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (address, len, kind) = match &mut self.0 {
            Numbers::Narrow(all) => (all.as_mut_ptr().expose_provenance(), all.len(), "=i4"),
            Numbers::Wide(all) => (all.as_mut_ptr().expose_provenance(), all.len(), "=i8"),
        };
        let interface = PyDict::new(py);
        interface.set_item("version", 3)?;
        interface.set_item("typestr", kind)?;
        interface.set_item("shape", (len,))?;
        interface.set_item("data", (address, false))?;
        Ok(interface)
    }
}

/// The `indptr` and `indices` of a square matrix in canonical form, with an entry for each row of two
/// columns. `places` has, for each column and code, the index in the matrix.
#[pyfunction]
pub fn sparse_matrix(
    py: Python<'_>,
    columns: [Column; 2],
    places: [Vec<u32>; 2],
    size: usize,
) -> Outcome<(Buffer, Buffer)> {
    for (column, places) in std::iter::zip(&columns, &places) {
        if places.len() != column.spelt(py)?.counts.len()
            || places.iter().any(|&it| it as usize >= size)
        {
            return Err(invalid("each node needs an index in the matrix"));
        }
    }
    jobs::run(py, move |control| {
        let mut next = vec![0; size + 1];
        for (&row, count) in std::iter::zip(&places[0], &columns[0].dictionary().counts) {
            next[row as usize + 1] += *count as usize;
        }
        (0..size).for_each(|row| next[row + 1] += next[row]);
        let (starts, mut indices) = (next.clone(), vec![0; next[size]]);
        for portion in columns[0].portions() {
            control.check()?;
            let [rows, mut ends] = columns.each_ref().map(|it| it.codes_in(portion.clone()));
            ends.iter_mut()
                .for_each(|code| *code = places[1][*code as usize]);
            let mut ends = &ends[..];
            for run in rows.chunk_by(PartialEq::eq) {
                let (at, own) = (
                    &mut next[places[0][run[0] as usize] as usize],
                    ends.split_off(..run.len()),
                );
                indices[*at..][..run.len()].copy_from_slice(own.unwrap_or_default());
                *at += run.len();
            }
        }
        let mut rest = &mut indices[..];
        let rows = Vec::from_iter(
            starts
                .windows(2)
                .filter_map(|two| rest.split_off_mut(..two[1] - two[0])),
        );
        let sorted = |row: &mut [u32]| {
            row.sort_unstable();
            control
                .check()
                .map(|()| row.windows(2).any(|two| two[0] == two[1]))
        };
        let has_repeats = rows
            .into_par_iter()
            .map(sorted)
            .try_reduce(|| false, |one, other| Ok(one || other))?;
        let starts = match has_repeats {
            true => drop_repeats(&starts, &mut indices),
            false => starts.into_iter().map(|it| it as u64).collect(),
        };
        Ok((
            Buffer(Numbers::Wide(starts)),
            Buffer(Numbers::Narrow(indices)),
        ))
    })
}

/// Returns the new starts of the rows, each of which is sorted.
fn drop_repeats(starts: &[usize], indices: &mut Vec<u32>) -> Vec<u64> {
    let (mut kept, mut new_starts) = (0, vec![0]);
    for row in starts.windows(2) {
        for at in row[0]..row[1] {
            if at == row[0] || indices[at] != indices[kept - 1] {
                indices[kept] = indices[at];
                kept += 1;
            }
        }
        new_starts.push(kept as u64);
    }
    indices.truncate(kept);
    new_starts
}
