//! Conditional requests (RFC 9110, section 13): entity tags, `If-Match` and `If-None-Match`.

use std::sync::LazyLock;

use axum::http::header::CONTENT_RANGE;
use axum::http::{HeaderMap, StatusCode};
use headers::{ETag, HeaderMapExt, IfMatch, IfNoneMatch};
use oxigraph::io::RdfFormat;

use super::negotiation::GRAPH;
use super::problem::{Outcome, Problem};

/// A random number that keeps the tags of two runs of the server apart, since revisions count from
/// 0 at each start.
static EPOCH: LazyLock<u64> = LazyLock::new(|| fastrand::u64(..));

/// The tag of a graph or of the dataset, at one revision and in one format.
pub(super) fn entity_tag(revision: u64, format: RdfFormat) -> ETag {
    let tag = format!("\"{:x}-{revision}-{}\"", *EPOCH, format.file_extension());
    tag.parse().expect("the tag is printable ASCII in quotes")
}

/// What a request demands of the state of its target.
pub(super) struct Conditions {
    if_match: Option<IfMatch>,
    if_none_match: Option<IfNoneMatch>,
}

impl Conditions {
    pub fn of_read(headers: &HeaderMap) -> Self {
        Self {
            if_match: headers.typed_get(),
            if_none_match: headers.typed_get(),
        }
    }

    /// Reads the conditions of a write. Refuses a partial body (`Content-Range`), which would
    /// otherwise be taken for the whole.
    pub fn of_write(headers: &HeaderMap) -> Outcome<Self> {
        if headers.contains_key(CONTENT_RANGE) {
            return Err(Problem::bad_request(
                "a write cannot be resumed or sent in parts; send all of it, without Content-Range",
            ));
        }
        Ok(Self::of_read(headers))
    }

    /// Whether the client has this representation already.
    pub fn is_cached(&self, tag: ETag) -> Outcome<bool> {
        let tags = [tag];
        self.require_match(&tags)?;
        Ok(self.excludes(&tags))
    }

    /// Fails with a 412 unless the conditions hold. `revision` is the target's revision, or `None`
    /// if the target does not exist. The client may give the tag of that revision in any format.
    pub fn check_write(&self, revision: Option<u64>) -> Outcome<()> {
        if self.if_match.is_none() && self.if_none_match.is_none() {
            return Ok(());
        }
        let in_each_format =
            |revision| (GRAPH.iter()).map(move |&(format, ..)| entity_tag(revision, format));
        let tags: Vec<_> = revision.into_iter().flat_map(in_each_format).collect();
        self.require_match(&tags)?;
        if self.excludes(&tags) {
            return Err(failed(
                "the target exists in a state that If-None-Match excludes",
            ));
        }
        Ok(())
    }

    fn require_match(&self, tags: &[ETag]) -> Outcome<()> {
        match &self.if_match {
            Some(_) if tags.is_empty() => {
                Err(failed("If-Match is given, but there is no such graph"))
            }
            Some(wanted) if !tags.iter().any(|tag| wanted.precondition_passes(tag)) => Err(failed(
                "If-Match has no current ETag of the target; fetch the target from /store again",
            )),
            _ => Ok(()),
        }
    }

    fn excludes(&self, tags: &[ETag]) -> bool {
        let unwanted = self.if_none_match.as_ref();
        unwanted.is_some_and(|it| !tags.iter().all(|tag| it.precondition_passes(tag)))
    }
}

fn failed(detail: &str) -> Problem {
    Problem::new(StatusCode::PRECONDITION_FAILED, detail)
}
