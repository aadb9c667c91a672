//! The examples of the README and the manual, with the answers that they print.

#![cfg(feature = "server")]

mod common;

use std::path::Path;
use std::process::Command;

use common::{Ran, Scratch, Server, run};

/// The fenced blocks of a page, as their language and their text.
fn blocks(page: &str) -> Vec<(String, String)> {
    let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(page)).unwrap();
    let fenced = text.split("```").skip(1).step_by(2);
    fenced
        .map(|block| block.split_once('\n').unwrap())
        .map(|(language, text)| (language.to_owned(), text.to_owned()))
        .collect()
}

fn csv_answer(server: &Server, query: &str) -> String {
    let headers = [
        ("content-type", "application/sparql-query"),
        ("accept", "text/csv"),
    ];
    server
        .send("POST", "/query", &headers, query)
        .expect(200)
        .text
        .replace('\r', "")
}

#[test]
fn the_query_of_the_readme() {
    let (_, session) = blocks("README.md")
        .into_iter()
        .find(|(language, _)| language == "console")
        .unwrap();
    let (query, answer) = session
        .split_once("--data '")
        .unwrap()
        .1
        .split_once("'\n")
        .unwrap();
    assert_eq!(csv_answer(&Server::start(&["--demo"]), query), answer);
}

#[test]
fn the_queries_of_the_pages_on_the_language_and_on_values() {
    let server = Server::start(&["--demo"]);
    let blocks = ["docs/language.md", "docs/values.md"].map(blocks).concat();
    let examples: Vec<_> = blocks
        .windows(2)
        .filter(|two| two[0].0 == "sparql")
        .collect();
    assert_eq!(examples.len(), 5);
    for example in examples {
        assert_eq!(csv_answer(&server, &example[0].1), example[1].1);
    }
}

/// Runs each session of a page in `folder`, and returns how many there were. A command goes on over
/// the indented lines after it.
fn run_sessions(page: &str, folder: &Path) -> usize {
    let mut sessions = blocks(page);
    sessions.retain(|(language, _)| language == "console");
    for (_, session) in &sessions {
        let is_command = |line: &&str| line.starts_with("$ ") || line.starts_with("  ");
        let (commands, printed): (Vec<_>, Vec<_>) = session.lines().partition(is_command);
        let script = String::from_iter(
            commands
                .iter()
                .map(|command| format!("{}\n", &command[2..])),
        );
        let mut shell = Command::new("sh");
        shell.args([
            "-ec",
            &format!("kronpath() {{ \"$0\" \"$@\"; }}\n{script}"),
            env!("CARGO_BIN_EXE_kronpath"),
        ]);
        let ran = Ran::from(shell.current_dir(folder).output().unwrap()).succeeded();
        assert_eq!(
            (ran.stdout.lines().collect::<Vec<_>>(), ran.stderr.as_str()),
            (printed, "")
        );
    }
    sessions.len()
}

#[test]
fn the_commands_of_the_language_page() {
    let scratch = Scratch::new();
    assert_eq!(
        run_sessions("docs/language.md", Path::new(&scratch.path(""))),
        2
    );
}

#[test]
fn the_commands_of_the_tutorial_on_ontologies() {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR"));
    assert_eq!(run_sessions("docs/ontologies.md", checkout), 4);
}

#[test]
fn each_recipe_is_in_the_tutorial_with_its_answer() {
    let blocks = blocks("docs/ontologies.md");
    for file in std::fs::read_dir("queries/ontology").unwrap() {
        let text = std::fs::read_to_string(file.unwrap().path()).unwrap();
        let query = String::from_iter(text.split_inclusive('\n').filter(|it| !it.starts_with('#')));
        let at = blocks.iter().position(|it| it.1 == query).expect(&text);
        let data = ["datasets/flower.obo", "datasets/flower.gaf"];
        let ran = run(&[
            "query",
            data[0],
            data[1],
            "--results-format",
            "table",
            "--query",
            &text,
        ]);
        assert_eq!((&ran.stdout, &*ran.stderr), (&blocks[at + 1].1, ""));
    }
}
