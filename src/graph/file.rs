//! A snapshot as bytes: the segments of its dictionary, then the pairs of each label of each graph.
//!
//! Numbers are in this machine's byte order, which the first line records. Reading trusts what
//! follows that line, so the caller checks a checksum first.

use std::io::{self, Read, Write};

use bytemuck::{Pod, Zeroable};

use super::{Snapshot, TermId};
use crate::budget::Meter;
use crate::error::Result;
use crate::matrix::{Label, LabelEdges, LabelledMatrices, NodeId};

/// Changes with the layout, and with the keys of terms.
const VERSION: &str = "kronpath index 2";

/// In place of the name of a graph.
const DEFAULT_GRAPH: usize = usize::MAX;

fn first_line() -> String {
    let order = if cfg!(target_endian = "big") {
        "big"
    } else {
        "little"
    };
    format!("{VERSION}, {} bits, {order}-endian\n", usize::BITS)
}

impl Snapshot {
    pub fn write_to(&self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(first_line().as_bytes())?;
        let segments: Vec<_> = self.dictionary.parts().collect();
        put(out, &[segments.len(), self.garbage_bound])?;
        for (keys, ends) in segments {
            put(out, &[keys.len(), ends.len()])?;
            put(out, keys.as_bytes())?;
            put(out, ends)?;
        }
        put(out, &[1 + self.named_graphs.len()])?;
        for (name, graph) in self.graphs() {
            let name = name.map_or(DEFAULT_GRAPH, |id| id as usize);
            put(out, &[name, graph.label_count()])?;
            for (label, matrix) in graph.labels() {
                put(out, &[label.0 as usize, matrix.len()])?;
                (matrix.entries()).try_for_each(|(tail, head)| put(out, &[tail, head]))?;
            }
        }
        Ok(())
    }

    /// There is none in a file of another version.
    pub fn read_from(input: &mut impl Read, meter: &mut Meter) -> Result<Option<Self>> {
        if list::<u8>(input, first_line().len(), meter)? != first_line().as_bytes() {
            return Ok(None);
        }
        let [segment_count, garbage_bound]: [usize; 2] = take(input)?;
        let mut snapshot = Self {
            garbage_bound,
            ..Self::default()
        };
        for _ in 0..segment_count {
            let [bytes, terms] = take(input)?;
            let keys = String::from_utf8(list(input, bytes, meter)?).map_err(io::Error::other)?;
            snapshot.dictionary.append(keys, list(input, terms, meter)?);
        }
        for _ in 0..take::<usize>(input)? {
            let [name, label_count] = take(input)?;
            let graph = read_graph(input, label_count, meter)?;
            snapshot.quad_count += graph.edge_count();
            match name {
                DEFAULT_GRAPH => snapshot.default_graph = graph,
                name => _ = snapshot.named_graphs.insert(name as TermId, graph),
            }
        }
        Ok(Some(snapshot))
    }
}

fn read_graph(input: &mut impl Read, labels: usize, meter: &mut Meter) -> Result<LabelledMatrices> {
    let (mut edges, mut total) = (Vec::<LabelEdges>::new(), 0);
    for _ in 0..labels {
        let [label, count]: [usize; 2] = take(input)?;
        total += count;
        meter.hold(LabelledMatrices::default().bytes_to_extend(total, labels))?;
        let pairs = (0..count).map(|_| take::<[NodeId; 2]>(input).map(Into::into));
        edges.push((Label(label as u32), pairs.collect::<io::Result<_>>()?));
    }
    Ok(LabelledMatrices::new(&edges))
}

fn put<T: Pod>(out: &mut impl Write, values: &[T]) -> io::Result<()> {
    out.write_all(bytemuck::cast_slice(values))
}

fn take<T: Pod>(input: &mut impl Read) -> io::Result<T> {
    let mut value = Zeroable::zeroed();
    input.read_exact(bytemuck::bytes_of_mut(&mut value))?;
    Ok(value)
}

fn list<T: Pod>(input: &mut impl Read, len: usize, meter: &mut Meter) -> Result<Vec<T>> {
    meter.hold(len * size_of::<T>())?;
    let mut values = vec![T::zeroed(); len];
    input.read_exact(bytemuck::cast_slice_mut(&mut values))?;
    Ok(values)
}
