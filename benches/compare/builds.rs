//! The largest answers and bounds on length, and with them all pairs beside another build.

use crate::Options;
use crate::cases::{Case, Workshop};
use crate::table::{count, figure, heading, megabytes, ratio, row};

pub fn run(workshop: &Workshop, options: &Options) {
    let mut columns = vec![
        "case",
        "pairs",
        "1 thread, ms",
        "all threads, ms",
        "peak MB",
    ];
    let mut cases = Vec::from_iter(workshop.large_cases().into_iter().map(|case| (case, None)));
    cases.extend(
        workshop
            .bounded_cases()
            .into_iter()
            .map(|(case, longest)| (case, Some(longest))),
    );
    if options.other_build.is_some() {
        columns.extend(["other build, ms", "ratio"]);
        cases.extend(workshop.cases("").into_iter().map(|case| (case, None)));
    }
    heading("Equal rows", &columns);
    cases.retain(|(case, _)| case.name.contains(&options.only));
    for (case, longest) in cases {
        row(&measure(&case, longest, options));
    }
}

fn measure(case: &Case, longest: Option<u64>, options: &Options) -> Vec<String> {
    let (timeout, longest) = (
        options.timeout_s.to_string(),
        longest.map(|edges| edges.to_string()),
    );
    let mut flags = vec!["--timeout-s", &timeout, "--query-memory-mb", "4096"];
    flags.extend(longest.iter().flat_map(|edges| ["--max-length", edges]));
    let one = case.count(&[&flags[..], &["--threads", "1"]].concat(), options.runs);
    let all = case.count(&flags, options.runs);
    let bound = longest
        .as_ref()
        .map(|edges| format!(", at most {edges} edges"));
    let mut cells = vec![
        case.name.clone() + &bound.unwrap_or_default(),
        count(case.pairs),
        figure(one.ms),
        figure(all.ms),
        megabytes(all.peak_bytes),
    ];
    if let Some(binary) = &options.other_build {
        cells.extend(match case.try_count_with(binary, &flags, options.runs) {
            Ok(other) => [figure(other.ms), ratio(other.ms / all.ms)],
            Err(error) => [crate::all_pairs::limit_hit(&error, &timeout), String::new()],
        });
    }
    cells
}
