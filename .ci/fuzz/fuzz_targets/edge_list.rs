//! Edge lists, with and without an order of columns that the name implies.

#![no_main]

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    kronpath_fuzz::load("graph.csv", content);
    kronpath_fuzz::load("graph", content);
});
