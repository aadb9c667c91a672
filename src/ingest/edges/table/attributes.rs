//! The attributes of an edge as NetworkX writes them: `{'label': 'a', 'weight': 3}`.

pub(super) fn is_dictionary(field: &str) -> bool {
    let inside = field
        .strip_prefix('{')
        .and_then(|rest| rest.trim_end().strip_suffix('}'));
    inside.is_some_and(|inside| inside.is_empty() || inside.starts_with(['\'', '"']))
}

/// Each key with its value, without their quotes.
pub(super) fn entries(dictionary: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut rest = dictionary
        .get(1..dictionary.len().saturating_sub(1))
        .unwrap_or_default();
    std::iter::from_fn(move || {
        let (key, after) = item(rest, ':').filter(|(key, _)| !key.is_empty())?;
        let (value, after) = item(after, ',')?;
        rest = after;
        Some((key, value))
    })
}

/// Splits `text` at the first `end` outside quotes and brackets, into the unquoted item and the
/// rest.
fn item(text: &str, end: char) -> Option<(&str, &str)> {
    let (mut quote, mut depth, mut is_escaped) = (None, 0_usize, false);
    let is_end = |character: char| {
        match (quote, character) {
            _ if std::mem::take(&mut is_escaped) => {}
            (Some(_), '\\') => is_escaped = true,
            (Some(open), _) => quote = (character != open).then_some(open),
            (None, '\'' | '"') => quote = Some(character),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth = depth.saturating_sub(1),
            (None, _) => return character == end && depth == 0,
        }
        false
    };
    let (item, rest) = text.split_once(is_end).unwrap_or((text, ""));
    let item = item.trim();
    let unquoted = |quote| item.strip_prefix(quote)?.strip_suffix(quote);
    (!item.is_empty()).then(|| (unquoted('\'').or(unquoted('"')).unwrap_or(item), rest))
}
