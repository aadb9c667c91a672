//! How near one name is to another, for the warnings about a misspelt one.

/// Only this many characters of a name are compared, since the cost is quadratic.
const COMPARED: usize = 64;

/// What follows the last `#`, `/` or `:`.
pub(crate) fn local_name(iri: &str) -> &str {
    iri.rsplit(['#', '/', ':']).next().unwrap_or(iri)
}

/// The edit distance of two local names, ignoring case and underscores.
pub(crate) fn distance(one: &str, other: &str) -> usize {
    let [one, other] = [one, other].map(|name| {
        let letters = local_name(name).chars().filter(|&it| it != '_');
        String::from_iter(letters.flat_map(char::to_lowercase).take(COMPARED))
    });
    strsim::osa_distance(&one, &other)
}

/// Whether `written` is likely to be a typo for `known`. Short names and numbered ones, such as `a`
/// and `b` or `RO_0002211` and `RO_0002212`, differ by little on purpose.
pub(crate) fn is_slip(written: &str, known: &str) -> bool {
    /// One edit is allowed for this many characters of a name, and two edits at most.
    const CHARACTERS_PER_SLIP: usize = 5;
    let [written, known] = [written, known].map(local_name);
    let digits = |name: &str| Vec::from_iter(name.bytes().filter(u8::is_ascii_digit));
    !written.is_empty()
        && digits(written) == digits(known)
        && distance(written, known) <= (written.len().max(known.len()) / CHARACTERS_PER_SLIP).min(2)
}
