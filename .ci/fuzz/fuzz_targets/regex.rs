//! Lines with a pattern, a replacement, flags and a text. The backtracker gets the first few texts of
//! a pattern and the DFA the later ones, so a result must be the same before and after a long text.

#![no_main]

use std::time::Duration;

use kronpath::{Database, Limits, QueryResults};

libfuzzer_sys::fuzz_target!(|input: &str| {
    let mut lines = input.splitn(4, '\n').map(quoted);
    let [pattern, replacement, flags, text] = [(); 4].map(|()| lines.next().unwrap_or(quoted("")));
    let call = |text: &str| {
        format!(
            "COALESCE(STR(REGEX({text}, {pattern}, {flags})), ''), COALESCE(REPLACE({text}, {pattern}, {replacement}, {flags}), '')"
        )
    };
    let (short, long) = (call(&text), call(&quoted(&"~".repeat(4000))));
    let query = format!(
        "ASK {{ FILTER(CONCAT({short}) = IF(CONCAT({long}) = '~', '', CONCAT({short}))) }}"
    );
    let mut limits = Limits::default();
    (limits.timeout, limits.query_memory) = (Some(Duration::from_millis(200)), Some(256 << 20));
    if let Ok(answer) = Database::new().with_limits(limits).query(&query) {
        assert!(matches!(answer.into_results(), QueryResults::Boolean(true)));
    }
});

fn quoted(text: &str) -> String {
    let escape = |character| format!("\\U{:08X}", u32::from(character));
    let characters = text
        .chars()
        .map(|it| if it == '~' { it.into() } else { escape(it) });
    format!("'{}'", String::from_iter(characters))
}
