//! What CFPQ_Data publishes about each of its graphs.

use crate::error::{Error, Result};

const CATALOGUE: &str = include_str!("../../datasets/cfpq-data.catalogue");

/// The release that the catalogue describes.
pub(super) const VERSION: &str = "6.0.0";

pub(crate) const CREDIT: &str = "Graphs and counts: CFPQ_Data (FLPQ_Data), CC BY 4.0.";

#[derive(Debug)]
pub(crate) struct Dataset<'a> {
    pub name: &'a str,
    pub category: &'a str,
    pub nodes: u64,
    pub edges: u64,
    /// The size of the archive.
    pub megabytes: f64,
    pub sha256: &'a str,
    /// The name of each grammar in the archive, without `.cnf`, and its number of pairs if that is
    /// published.
    pub queries: Vec<(&'a str, Option<u64>)>,
}

impl<'a> Dataset<'a> {
    /// All datasets, by category and smallest first.
    pub fn all() -> Vec<Self> {
        let mut category = "";
        let mut datasets = Vec::new();
        for line in CATALOGUE
            .lines()
            .filter(|line| !line.is_empty() && !line.starts_with('#'))
        {
            match line.strip_prefix('[') {
                Some(heading) => category = heading.trim_end_matches(']'),
                None => datasets
                    .push(Self::parse(line, category).expect("the catalogue is well-formed")),
            }
        }
        datasets
    }

    pub fn named(name: &str) -> Result<Self> {
        let likeness = |dataset: &Self| strsim::jaro_winkler(dataset.name, &name.to_lowercase());
        let nearest = Self::all()
            .into_iter()
            .max_by(|one, other| likeness(one).total_cmp(&likeness(other)));
        let hint = match nearest {
            Some(dataset) if dataset.name.eq_ignore_ascii_case(name) => return Ok(dataset),
            Some(dataset) if likeness(&dataset) > 0.8 => {
                format!(" (did you mean `{}`?)", dataset.name)
            }
            _ => String::new(),
        };
        Err(Error::invalid(format!(
            "there is no dataset `{name}`{hint}; `kronpath datasets list` shows them all"
        )))
    }

    pub(super) fn parse(line: &'a str, category: &'a str) -> Option<Self> {
        let mut fields = line.split(' ');
        let query = |field: &'a str| match field.split_once('=') {
            Some((name, pairs)) => Some((name, Some(pairs.parse().ok()?))),
            None => Some((field, None)),
        };
        Some(Self {
            name: fields.next()?,
            category,
            nodes: fields.next()?.parse().ok()?,
            edges: fields.next()?.parse().ok()?,
            megabytes: fields.next()?.parse().ok()?,
            sha256: fields.next()?,
            queries: fields.map(query).collect::<Option<_>>()?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_dataset_is_complete_and_found_by_its_name() {
        let all = Dataset::all();
        assert_eq!(all.len(), 113);
        for dataset in all {
            assert_eq!(Dataset::named(dataset.name).unwrap().sha256, dataset.sha256);
            assert!(
                dataset.sha256.len() == 64
                    && !dataset.queries.is_empty()
                    && !dataset.category.is_empty()
            );
        }
    }
}
