//! The format that an `Accept` header or the parameter `format` asks for.

use std::cmp::Reverse;

use axum::http::header::ACCEPT;
use axum::http::{HeaderMap, StatusCode};
use mime::Mime;
use oxigraph::io::{JsonLdProfileSet, RdfFormat};
use oxigraph::sparql::results::QueryResultsFormat;

use super::parameters::Parameters;
use super::problem::{Outcome, Problem};

/// A format that the server can send, its media type, and the aliases that also select it. The
/// first offer of a list is the default.
pub(super) type Offer<F> = (F, &'static str, &'static [&'static str]);

const JSON_LD: Offer<RdfFormat> = (
    RdfFormat::JsonLd {
        profile: JsonLdProfileSet::empty(),
    },
    "application/ld+json",
    &["application/json"],
);
const N_QUADS: Offer<RdfFormat> = (RdfFormat::NQuads, "application/n-quads", &["text/x-nquads"]);
const TRIG: Offer<RdfFormat> = (RdfFormat::TriG, "application/trig", &["application/x-trig"]);

pub(super) const DATASET: &[Offer<RdfFormat>] = &[N_QUADS, TRIG, JSON_LD];

pub(super) const GRAPH: &[Offer<RdfFormat>] = &[
    (RdfFormat::Turtle, "text/turtle", &["application/x-turtle"]),
    (
        RdfFormat::NTriples,
        "application/n-triples",
        &["text/plain"],
    ),
    (
        RdfFormat::RdfXml,
        "application/rdf+xml",
        &["application/xml", "text/xml"],
    ),
    JSON_LD,
    (RdfFormat::N3, "text/n3", &[]),
    N_QUADS,
    TRIG,
];

pub(super) const RESULTS: &[Offer<QueryResultsFormat>] = &[
    (
        QueryResultsFormat::Json,
        "application/sparql-results+json",
        &["application/json"],
    ),
    (
        QueryResultsFormat::Xml,
        "application/sparql-results+xml",
        &["application/xml", "text/xml"],
    ),
    (QueryResultsFormat::Csv, "text/csv", &["text/plain"]),
    (
        QueryResultsFormat::Tsv,
        "text/tab-separated-values",
        &["text/tsv"],
    ),
];

pub(super) struct Accept {
    /// The media ranges that the client accepts, each with its weight (`q`) in thousandths.
    ranges: Vec<(Mime, u16)>,
    /// The media types that the parameter `format` may mean. If one of them is on offer, it takes
    /// precedence over `ranges`.
    named: Vec<&'static str>,
}

impl Accept {
    pub fn of(headers: &HeaderMap) -> Self {
        let values = headers.get_all(ACCEPT).into_iter();
        let ranges = values.flat_map(|value| value.to_str().unwrap_or_default().split(','));
        let mut ranges: Vec<_> = ranges.filter_map(weighted_range).collect();
        if ranges.is_empty() {
            ranges.push((mime::STAR_STAR, 1000));
        }
        let named = Vec::new();
        Self { ranges, named }
    }

    /// Consumes the parameter `format`. Some clients send it several times, or with values that are
    /// meant for other servers.
    pub fn with_format(mut self, parameters: &mut Parameters) -> Self {
        for extension in parameters.all("format").iter() {
            let results = QueryResultsFormat::from_extension(extension).map(|it| it.media_type());
            let graph = RdfFormat::from_extension(extension).map(|it| it.media_type());
            self.named.extend(results.into_iter().chain(graph));
        }
        self
    }

    /// The best of the offers, with its `Content-Type`.
    pub fn choose<F: Copy>(&self, offers: &[Offer<F>]) -> Outcome<(F, String)> {
        let rated = offers
            .iter()
            .filter_map(|offer| Some((self.rate(offer)?, offer)));
        let named = offers.iter().find(|offer| {
            self.named
                .iter()
                .any(|it| it.split(';').next() == Some(offer.1))
        });
        let best = || Some(rated.min_by_key(|&(rating, _)| Reverse(rating))?.1);
        let Some(&(format, name, _)) = named.or_else(best) else {
            let names: Vec<_> = offers.iter().map(|&(_, name, _)| name).collect();
            let detail = format!("Accept allows none of {}", names.join(", "));
            return Err(Problem::new(StatusCode::NOT_ACCEPTABLE, detail));
        };
        let charset = if name.starts_with("text/") {
            "; charset=utf-8"
        } else {
            ""
        };
        Ok((format, format!("{name}{charset}")))
    }

    /// Rates an offer by the most specific range that matches it: first by that range's weight,
    /// then by its specificity, then by how early it is in the header. `None` means not acceptable.
    fn rate<F>(&self, &(_, name, aliases): &Offer<F>) -> Option<(u16, u8, Reverse<usize>)> {
        let fitting = self
            .ranges
            .iter()
            .enumerate()
            .filter_map(|(at, (range, weight))| {
                let specificity = match range.essence_str() {
                    exact if exact == name => 3,
                    alias if aliases.contains(&alias) => 2,
                    "*/*" => 0,
                    wild if name.starts_with(wild.strip_suffix('*')?) => 1,
                    _ => return None,
                };
                Some((*weight, specificity, Reverse(at)))
            });
        let best = fitting.max_by_key(|&(_, specificity, at)| (specificity, at));
        best.filter(|&(weight, ..)| weight > 0)
    }
}

fn weighted_range(text: &str) -> Option<(Mime, u16)> {
    let mut pieces = text.split(';').map(str::trim);
    let range = pieces.next()?.parse().ok()?;
    let weight = pieces.find_map(|piece| piece.strip_prefix(['q', 'Q'])?.strip_prefix('='));
    let weight: f32 = weight.map_or(Ok(1.0), str::parse).ok()?;
    Some((range, (weight * 1000.0) as u16))
}

#[cfg(test)]
mod tests {
    use QueryResultsFormat::{Csv, Json, Tsv, Xml};

    use super::*;

    #[test]
    fn weight_decides_then_specificity_then_order() {
        for (header, expected) in [
            ("", Some(Json)),
            ("*/*", Some(Json)),
            ("text/*", Some(Csv)),
            ("TEXT/CSV; charset=utf-8", Some(Csv)),
            ("application/json", Some(Json)),
            ("*/*, text/tab-separated-values", Some(Tsv)),
            ("text/csv, application/sparql-results+json", Some(Csv)),
            (
                "text/csv ; q=0.5, application/sparql-results+xml",
                Some(Xml),
            ),
            ("*/*, application/sparql-results+json;q=0", Some(Xml)),
            ("text/html, image/gif, *; q=.2, */*; q=.2", Some(Json)),
            ("text/csv;q=0", None),
            ("text/turtle", None),
        ] {
            let headers = HeaderMap::from_iter([(ACCEPT, header.parse().unwrap())]);
            let chosen = Accept::of(&headers).choose(RESULTS).ok();
            assert_eq!(chosen.map(|(format, _)| format), expected, "{header}");
        }
    }
}
