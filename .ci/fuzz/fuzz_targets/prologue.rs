//! SPARQL queries with `PATH` rules.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| kronpath_fuzz::ask(|database| database.query(text)));
