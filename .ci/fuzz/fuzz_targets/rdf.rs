//! Turtle and its relatives, and JSON-LD.

#![no_main]

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    kronpath_fuzz::load("graph.ttl", content);
    kronpath_fuzz::load("graph.n3", content);
});
