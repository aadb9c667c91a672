//! Queries and updates against spargebra. The library has that comparison only while it is fuzzed.

#![no_main]

libfuzzer_sys::fuzz_target!(|_text: &str| {
    #[cfg(fuzzing)]
    kronpath::compare_with_spargebra(_text);
});
