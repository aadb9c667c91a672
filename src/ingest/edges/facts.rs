//! One relation of Soufflé: `NAME.facts`, with one tab-separated tuple on each line and no quotes or
//! comments.

use super::{Edge, is_number};
use crate::error::Result;
use crate::ingest::Load;
use crate::ingest::fault::{Fault, quoted};
use crate::ingest::text::{Text, is_padding};

/// The names of a relation that is a whole labelled graph.
const GRAPHS: [&str; 4] = ["edge", "edges", "arc", "graph"];

/// What the tuples of a relation mean, judged by the first tuple.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Pair,
    /// A pair with a number, such as that of a field or a call.
    Indexed,
    Labelled,
    /// A tuple with this many columns, which is not read as an edge.
    Other(usize),
}

pub(in crate::ingest) fn read(mut text: Text<'_>, name: &str, load: &mut Load<'_>) -> Result<()> {
    let (mut edge, mut known) = (Edge::new(load), None);
    text.for_each_line(|line| {
        // An editor may leave spaces at the end of a line. But a last field of only spaces is
        // deliberate.
        let line = Some(line.trim_end_matches(' '))
            .filter(|it| !it.ends_with('\t'))
            .unwrap_or(line);
        let (mut fields, width) = (line.split('\t'), 1 + line.matches('\t').count());
        let [tail, head, third] = [(); 3].map(|()| fields.next().unwrap_or_default());
        let shape = match width {
            1 if line.chars().all(is_padding) => return Ok(()),
            2 => Shape::Pair,
            3 if GRAPHS.contains(&&*name.to_lowercase()) => Shape::Labelled,
            3 if is_number(third) && known != Some(Shape::Other(3)) => Shape::Indexed,
            _ => Shape::Other(width),
        };
        if shape != *known.get_or_insert(shape) {
            let message = format!("{} has other columns than the first tuple", quoted(line));
            return Err(Fault::new(0, message).into());
        }
        match shape {
            Shape::Pair => edge.set_label(name, None, load)?,
            Shape::Indexed => edge.set_label(name, Some(third), load)?,
            Shape::Labelled => edge.set_label(third, None, load)?,
            Shape::Other(_) => return Ok(()),
        }
        Ok(edge.emit(tail, head, load)?)
    })?;
    let name = quoted(name);
    load.warnings.extend(match known {
        Some(Shape::Indexed) => Some(format!("took the third column of {name} as the index of its label")),
        Some(Shape::Labelled) => Some(format!("took the third column of {name} as the label")),
        Some(Shape::Other(width)) => Some(format!(
            "left out the relation {name} of arity {width}: an edge is two columns between tabs, and perhaps a number"
        )),
        Some(Shape::Pair) | None => None,
    });
    Ok(())
}
