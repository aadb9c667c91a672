//! The largest answers and bounds on length, and with them all pairs beside another build.

use crate::Options;
use crate::all_pairs::{OWN_COLUMNS, limit_hit, own_cells};
use crate::cases::{Case, Workshop};
use crate::table::{figure, heading, ratio, row};

pub fn run(workshop: &Workshop, options: &Options) {
    let mut columns = OWN_COLUMNS.to_vec();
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
    let (mut cells, all) = own_cells(case, &flags, options.runs);
    if let Some(edges) = &longest {
        cells[0] += &format!(", at most {edges} edges");
    }
    if let Some(binary) = &options.other_build {
        cells.extend(match case.try_count_with(binary, &flags, options.runs) {
            Ok(other) => [figure(other.ms), ratio(other.ms / all.ms)],
            Err(error) => [limit_hit(&error, &timeout), String::new()],
        });
    }
    cells
}
