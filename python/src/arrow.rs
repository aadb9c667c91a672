//! Tables in and out through Arrow's C stream.

use std::ffi::CStr;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{
    Array, ArrayRef, BooleanArray, Float64Array, Int64Array, LargeStringArray, ListArray,
    RecordBatch, RecordBatchIterator, RecordBatchOptions, RecordBatchReader, UInt32Array,
};
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};

use crate::column::{Column, PORTION};
use crate::errors::{Outcome, invalid};
use crate::value::Value;

const CAPSULE: &CStr = c"arrow_array_stream";

/// The strings of one array of a batch have to stay below 2 GB.
const BATCH_BYTES: usize = 1 << 28;

/// The cells of an array of any type that can be a name or a value.
pub enum Cells {
    Bool(BooleanArray),
    Int(Int64Array),
    Float(Float64Array),
    Text(LargeStringArray),
    List(ListArray, Box<Self>),
}

impl Cells {
    pub fn of(array: &ArrayRef) -> Outcome<Self> {
        let cast = |to| arrow_cast::cast(array, &to);
        let own = match array.data_type() {
            DataType::Dictionary(_, values) => values,
            plain => plain,
        };
        Ok(match own {
            DataType::Boolean => Self::Bool(cast(DataType::Boolean)?.as_boolean().clone()),
            DataType::List(_) if let Some(lists) = array.as_list_opt() => {
                Self::List(lists.clone(), Self::of(lists.values())?.into())
            }
            _ if own.is_nested() => {
                return Err(invalid(format!(
                    "a column of the type {own} holds no names"
                )));
            }
            _ if own.is_integer() && *own != DataType::UInt64 => {
                Self::Int(cast(DataType::Int64)?.as_primitive().clone())
            }
            _ if own.is_floating() => Self::Float(cast(DataType::Float64)?.as_primitive().clone()),
            _ => Self::Text(cast(DataType::LargeUtf8)?.as_string().clone()),
        })
    }

    #[inline]
    pub fn get(&self, row: usize) -> Value<'_> {
        match self {
            Self::Bool(all) if all.is_valid(row) => Value::Bool(all.value(row)),
            Self::Int(all) if all.is_valid(row) => Value::Int(all.value(row)),
            Self::Float(all) if all.is_valid(row) => Value::Float(all.value(row)),
            Self::Text(all) if all.is_valid(row) => Value::Text(all.value(row).into()),
            Self::List(all, items) if all.is_valid(row) => {
                let offsets = all.value_offsets();
                Value::List(
                    (offsets[row]..offsets[row + 1])
                        .map(|at| items.get(at as usize))
                        .collect(),
                )
            }
            _ => Value::Null,
        }
    }

    pub fn to_list<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyList>> {
        let len = match self {
            Self::Bool(all) => all.len(),
            Self::Int(all) => all.len(),
            Self::Float(all) => all.len(),
            Self::Text(all) => all.len(),
            Self::List(all, _) => all.len(),
        };
        let list = PyList::empty(py);
        for row in 0..len {
            if row % PORTION as usize == 0 {
                py.check_signals()?;
            }
            list.append(self.get(row).to_object(py)?)?;
        }
        Ok(list)
    }
}

/// All the batches of somebody's table, in that library's own memory.
#[pyclass(frozen, module = "kronpath._native")]
pub struct ArrowTable {
    schema: SchemaRef,
    pub batches: Vec<RecordBatch>,
}

#[pymethods]
impl ArrowTable {
    /// Takes what `__arrow_c_stream__` returns.
    #[new]
    fn new(capsule: &Bound<'_, PyCapsule>) -> Outcome<Self> {
        let (py, pointer) = (capsule.py(), capsule.pointer_checked(Some(CAPSULE))?);
        // SAFETY: A capsule of this name holds a stream. It is moved out, and the capsule's is marked as released.
        let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
        // The other library may compute its batches on threads that need the GIL.
        let (mut reader, mut batches) = (
            py.detach(|| RecordBatchStreamReader::try_new(stream))?,
            Vec::new(),
        );
        while let Some(batch) = py.detach(|| reader.next()) {
            py.check_signals()?;
            batches.push(batch?);
        }
        let schema = reader.schema();
        Ok(Self { schema, batches })
    }

    fn names(&self) -> Vec<&str> {
        self.schema
            .fields()
            .iter()
            .map(|it| it.name().as_str())
            .collect()
    }

    fn to_list<'py>(&self, py: Python<'py>, column: usize) -> Outcome<Bound<'py, PyList>> {
        let list = PyList::empty(py);
        for batch in &self.batches {
            list.call_method1("extend", (cells_of(batch, column)?.to_list(py)?,))?;
        }
        Ok(list)
    }
}

pub fn cells_of(batch: &RecordBatch, column: usize) -> Outcome<Cells> {
    Cells::of(
        batch
            .columns()
            .get(column)
            .ok_or_else(|| invalid("the table has no such column"))?,
    )
}

/// A capsule with a stream of some rows, which makes each batch as it is read, on any thread and without the GIL.
#[pyfunction]
pub fn arrow_stream<'py>(
    py: Python<'py>,
    names: Vec<String>,
    columns: Vec<Column>,
    start: u64,
    stop: u64,
) -> Outcome<Bound<'py, PyCapsule>> {
    let (mut fields, mut widest) = (Vec::new(), 1);
    for (name, column) in std::iter::zip(names, &columns) {
        let dictionary = column.spelt(py)?;
        widest = widest.max(dictionary.widest);
        fields.push(Field::new(
            name,
            dictionary.values.data_type().clone(),
            true,
        ));
    }
    let (schema, size) = (
        Arc::new(Schema::new(fields)),
        (BATCH_BYTES / widest).clamp(1, PORTION as usize),
    );
    let own = schema.clone();
    let batches = (start..stop).step_by(size).map(move |start| {
        let rows = start..stop.min(start + size as u64);
        let array = |column: &Column| {
            let codes = UInt32Array::from(column.codes_in(rows.clone()));
            arrow_select::take::take(&column.dictionary().values, &codes, None)
        };
        let options = RecordBatchOptions::new().with_row_count(Some((rows.end - start) as usize));
        RecordBatch::try_new_with_options(
            own.clone(),
            columns.iter().map(array).collect::<Result<_, _>>()?,
            &options,
        )
    });
    let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema)));
    Ok(PyCapsule::new_with_value(py, stream, CAPSULE)?)
}
