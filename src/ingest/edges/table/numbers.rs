//! What spreadsheets and data frames do to numbers: `17.0`, `1,234`, `NaN`.

use crate::ingest::edges::is_number;
use crate::ingest::fault::quoted;

/// How the first rows of a list name their nodes.
pub(super) struct Numbering {
    /// Whether all the nodes are whole numbers, so that `17.0` means node 17 and is not a name such
    /// as a version.
    pub is_whole: bool,
    /// Whether most nodes are numbers, and no warning has been given yet about one that is not.
    expects_numbers: bool,
}

impl Numbering {
    pub fn of<'a>(nodes: impl Iterator<Item = &'a str>) -> Self {
        let (numbers, names): (Vec<_>, Vec<_>) = nodes.partition(|node| is_whole_number(node));
        Self {
            is_whole: names.is_empty(),
            expects_numbers: numbers.len() > names.len(),
        }
    }

    /// The name of the node that a field stands for.
    #[inline]
    pub fn node<'a>(&mut self, field: &'a str, warnings: &mut Vec<String>) -> &'a str {
        if is_number(field) {
            return field;
        }
        if self.is_whole && is_whole_number(field) {
            return without_point(field);
        }
        if std::mem::take(&mut self.expects_numbers) {
            warnings.push(format!(
                "most nodes are plain numbers, but {} is not: it is taken as a name",
                quoted(field)
            ));
        }
        field
    }
}

pub(super) fn is_whole_number(field: &str) -> bool {
    is_number(without_point(field))
}

fn without_point(field: &str) -> &str {
    field.strip_suffix(".0").unwrap_or(field)
}

/// Whether a field is a number such as `3`, `-0.5`, `1e-9` and, from a spreadsheet, `0,5` and `12%`.
pub(super) fn is_decimal(field: &str) -> bool {
    let number = field.trim_end_matches('%').replacen(',', ".", 1);
    number.parse::<f64>().is_ok() && field.bytes().any(|byte| byte.is_ascii_digit())
}

/// Whether the fields are numbers, apart from the marks for missing values that data frames and
/// spreadsheets write.
pub(super) fn are_measures<'a>(fields: impl Iterator<Item = &'a str>) -> bool {
    const GAPS: [&str; 9] = [
        "nan", "na", "n/a", "null", "none", "inf", "-inf", "infinity", "-",
    ];
    let is_gap = |field: &str| {
        field.starts_with('#') || GAPS.iter().any(|gap| field.eq_ignore_ascii_case(gap))
    };
    let mut values = fields.filter(|field| !is_gap(field)).peekable();
    values.peek().is_some() && values.all(is_decimal)
}
