//! Markdown tables, printed as their rows come.

pub fn heading(title: &str, columns: &[&str]) {
    println!("\n## {title}\n");
    row(&columns
        .iter()
        .map(|&column| column.to_owned())
        .collect::<Vec<_>>());
    println!("|---|{}", "--:|".repeat(columns.len() - 1));
}

pub fn row(cells: &[String]) {
    let escaped: Vec<_> = cells.iter().map(|cell| cell.replace('|', "\\|")).collect();
    println!("| {} |", escaped.join(" | "));
}

/// With two or three figures that matter, and commas between thousands.
pub fn figure(value: f64) -> String {
    match value {
        ..1.0 => format!("{value:.2}"),
        ..100.0 => format!("{value:.1}"),
        _ => count(value.round() as u64),
    }
}

pub fn count(value: u64) -> String {
    match value {
        ..1000 => value.to_string(),
        _ => format!("{},{:03}", count(value / 1000), value % 1000),
    }
}

pub fn ratio(value: f64) -> String {
    figure(value) + "×"
}

pub fn megabytes(bytes: u64) -> String {
    count(bytes.div_ceil(1 << 20))
}
