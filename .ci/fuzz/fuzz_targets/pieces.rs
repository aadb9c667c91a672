//! RDF read in pieces against a single parser. The library has that comparison only while it is fuzzed.

#![no_main]

libfuzzer_sys::fuzz_target!(|_content: &[u8]| {
    #[cfg(fuzzing)]
    for name in ["a.nt", "a.nq", "a.ttl", "a.trig", "a.rdf"] {
        kronpath::compare_pieces_with_whole(name, _content);
    }
});
