//! RDF/XML, with its prologue and entities.

#![no_main]

libfuzzer_sys::fuzz_target!(|content: &[u8]| kronpath_fuzz::load("graph.rdf", content));
