//! The names that people give to the columns of a table of edges.

/// The names of the tail and head columns, the surest first: beside `subject`, a `source` column says where a
/// fact is from.
pub(super) const ENDS: [[&str; 2]; 21] = [
    ["subject", "object"],
    ["tail", "head"],
    ["tailentity", "headentity"],
    ["source", "target"],
    ["src", "dst"],
    ["from", "to"],
    ["subj", "obj"],
    ["child", "parent"],
    ["sub", "obj"],
    ["start", "end"],
    ["fromnode", "tonode"],
    ["sourcenode", "targetnode"],
    ["startnode", "endnode"],
    ["origin", "destination"],
    ["src", "dest"],
    ["node1", "node2"],
    ["follower", "followee"],
    ["s", "o"],
    ["u", "v"],
    ["h", "t"],
    ["x", "y"],
];

/// This many of the first [`ENDS`] mark a header whatever the rows hold. The later names could also be names
/// of nodes.
pub(super) const SURE_ENDS: usize = 8;

/// The names of the label column, the surest first: beside `predicate`, a `label` is a text for people.
pub(super) const LABELS: [&str; 17] = [
    "predicate",
    "label",
    "pred",
    "relation",
    "rel",
    "relationship",
    "property",
    "p",
    "edgelabel",
    "edgetype",
    "relationtype",
    "reltype",
    "metaedge",
    "type",
    "edge",
    "interaction",
    "r",
];

pub(super) const INDEXES: [&str; 2] = ["index", "idx"];
pub(super) const NEGATIONS: [&str; 3] = ["negated", "predicatemodifier", "negation"];

/// The endings of the names of columns that measure an edge.
pub(super) const MEASURES: [&str; 16] = [
    "weight",
    "weights",
    "score",
    "value",
    "count",
    "cost",
    "distance",
    "length",
    "capacity",
    "rating",
    "sign",
    "time",
    "timestamp",
    "confidence",
    "probability",
    "frequency",
];

pub(super) fn is_label_name(name: &str) -> bool {
    name.len() > 1 && LABELS.contains(&&*plain_name(name))
}

/// Normalises a column's name for comparison. `Source_ID` is `source`, and `tax_id` is `taxon`. In Neo4j's
/// headers, `personId:START_ID(Person)` is `start` and `negated:boolean` is `negated`.
pub(super) fn plain_name(name: &str) -> String {
    const TYPES: [&str; 6] = [":string", ":boolean", ":int", ":long", ":float", ":double"];
    let role = [":START_ID", ":END_ID"]
        .into_iter()
        .find(|role| name.contains(role));
    let name = role.unwrap_or(name).to_lowercase();
    let untyped = TYPES.iter().find_map(|it| name.strip_suffix(it));
    let letters = (untyped.unwrap_or(&name)).replace(|it: char| !it.is_alphanumeric(), "");
    match letters.strip_suffix("id") {
        Some("tax") => "taxon".into(),
        Some("") | None => letters,
        Some(stem) => stem.into(),
    }
}
