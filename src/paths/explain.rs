//! What a search did, and its machine as JSON and as Graphviz DOT.

use std::fmt::Write;
use std::time::Duration;

use serde_json::{Value, json};

use super::{Algorithm, GraphView, Language};
use crate::answer::Explained;
use crate::engine::Search;
use crate::grammar::TestId;
use crate::graph::Dictionary;
use crate::matrix::Direction;
use crate::rsm::{Letter, Machine};

/// Gives names to the ids of labels and tests in a machine.
pub(super) struct Names {
    language: Language,
    dictionary: Dictionary,
}

impl Names {
    pub fn new(language: &Language, view: &GraphView) -> Self {
        Self {
            language: language.clone(),
            dictionary: view.dictionary.clone(),
        }
    }

    fn test(&self, test: TestId) -> &str {
        let grammar = &self.language.grammar;
        &grammar.rules[grammar.test(test).path.0].name
    }
}

/// The figures of one search in one direction.
pub(super) struct Work {
    algorithm: Algorithm,
    direction: Direction,
    seeds: usize,
    entries: usize,
    compile_time: Duration,
}

/// Explains a search, with one entry for each direction that was tried. A search that never had to
/// run still shows its forward machine.
pub(super) fn search(names: &Names, search: &mut Search) -> Vec<Explained> {
    if search.sides().next().is_none() && search.side(Direction::Forward).is_err() {
        return Vec::new();
    }
    let mut sides: Vec<_> = search.sides().collect();
    sides.sort_by_key(|(_, side)| std::cmp::Reverse(side.seeds()));
    let explain = |(direction, side): (_, &crate::engine::Side)| {
        let work = Work {
            algorithm: Algorithm::Kronecker,
            direction,
            seeds: side.seeds(),
            entries: side.entries(),
            compile_time: side.compile_time,
        };
        let mut explained = work.with_machine(names, side.machine());
        let tests = side.diagonals().map(|(test, diagonal)| {
            let (computed, nodes) = diagonal.work();
            json!({ "test": names.test(test), "computed": computed, "nodes": nodes })
        });
        explained.json["methods"] = side.methods().collect();
        explained.json["tests"] = tests.collect();
        explained
    };
    sides.into_iter().map(explain).collect()
}

impl Work {
    /// The work of an algorithm that starts from every node.
    pub fn all_pairs(
        algorithm: Algorithm,
        view: &GraphView,
        entries: usize,
        compile_time: Duration,
    ) -> Self {
        Self {
            algorithm,
            direction: Direction::Forward,
            seeds: view.graph.node_count(),
            entries,
            compile_time,
        }
    }

    pub fn without_machine(&self, names: &Names) -> Explained {
        let direction = if self.direction == Direction::Forward {
            "forward"
        } else {
            "backward"
        };
        Explained {
            json: json!({
                "name": *names.language.name(),
                "algorithm": self.algorithm.name(),
                "direction": direction,
                "seeds": self.seeds,
                "entries": self.entries,
            }),
            compile_time: self.compile_time,
        }
    }

    pub fn with_machine(&self, names: &Names, machine: &Machine) -> Explained {
        let mut explained = self.without_machine(names);
        explained.json["states"] =
            json!({ "before": machine.written_states(), "after": machine.states().len() });
        explained.json["machine"] = machine_json(machine, names);
        explained.json["dot"] = machine_dot(machine, names).unwrap_or_default().into();
        explained
    }
}

fn machine_json(machine: &Machine, names: &Names) -> Value {
    let boxes = machine.boxes().iter().map(|automaton| {
        let transitions = automaton.states().flat_map(|from| {
            machine.transitions(from).iter().map(move |&(letter, to)| match letter {
                Letter::Call(callee) => json!({ "from": from.0, "to": to.0, "call": callee.0 }),
                Letter::Test(test) => json!({ "from": from.0, "to": to.0, "test": names.test(test) }),
                Letter::Edge(label, direction) => json!({
                    "from": from.0,
                    "to": to.0,
                    "predicate": names.dictionary.iri(label),
                    "inverse": direction == Direction::Backward,
                }),
            })
        });
        json!({
            "name": *automaton.name,
            "start": automaton.start().0,
            "states": Value::from_iter(automaton.states().map(|state| state.0)),
            "finals": Value::from_iter(automaton.states().filter(|&state| machine.accepts(state)).map(|state| state.0)),
            "transitions": Value::from_iter(transitions),
            "conjuncts": Value::from_iter(automaton.conjuncts.iter().map(|part| part.0)),
        })
    });
    json!({ "boxes": Value::from_iter(boxes) })
}

fn machine_dot(machine: &Machine, names: &Names) -> Result<String, std::fmt::Error> {
    let mut dot = String::from("digraph machine {\n  rankdir=LR;\n");
    for (number, automaton) in machine.boxes().iter().enumerate() {
        writeln!(
            dot,
            "  subgraph cluster_{number} {{\n    label={};",
            quoted(&automaton.name)
        )?;
        writeln!(
            dot,
            "    start_{number} [shape=point];\n    start_{number} -> {};",
            automaton.start().0
        )?;
        for from in automaton.states() {
            let shape = if machine.accepts(from) {
                "doublecircle"
            } else {
                "circle"
            };
            writeln!(dot, "    {} [shape={shape}];", from.0)?;
            for &(letter, to) in machine.transitions(from) {
                let (text, style) = match letter {
                    Letter::Call(callee) => {
                        (machine.boxes()[callee.index()].name.to_string(), "dashed")
                    }
                    Letter::Test(test) => (names.test(test).to_owned(), "dotted"),
                    Letter::Edge(label, Direction::Forward) => {
                        (format!("<{}>", names.dictionary.iri(label)), "solid")
                    }
                    Letter::Edge(label, Direction::Backward) => {
                        (format!("^<{}>", names.dictionary.iri(label)), "solid")
                    }
                };
                writeln!(
                    dot,
                    "    {} -> {} [label={}, style={style}];",
                    from.0,
                    to.0,
                    quoted(&text)
                )?;
            }
        }
        dot.push_str("  }\n");
        for &part in &automaton.conjuncts {
            writeln!(
                dot,
                "  {} -> start_{} [label=\"&\", style=dotted];",
                automaton.start().0,
                part.0
            )?;
        }
    }
    Ok(dot + "}\n")
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
