//! A graph's predicates, found by the names that grammar text gives them.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::sync::Arc;

use percent_encoding::percent_decode_str;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::expression::{Name, Spelling};
use super::nearest::{distance, local_name};

/// One predicate, or several that share a local name.
pub(super) type Candidates<'a> = SmallVec<[&'a Arc<str>; 1]>;

/// A numbered predicate such as `call_7`, `call_7_r` or `call_r_7`, which is looked up by its stem,
/// `call`.
pub(super) struct Numbered<'a> {
    pub index: u64,
    pub reversed: bool,
    pub iri: &'a Arc<str>,
}

pub(super) struct Predicates<'a> {
    iris: &'a [Arc<str>],
    /// The IRIs of the built-in rules. A name means one of these only if it fits nothing in `iris`.
    built_in: &'a [Arc<str>],
    by_local_name: Tables<'a>,
    by_iri: Tables<'a>,
}

#[derive(Default)]
struct Tables<'a> {
    names: OnceCell<FxHashMap<Cow<'a, str>, Candidates<'a>>>,
    stems: OnceCell<FxHashMap<String, Vec<Numbered<'a>>>>,
}

/// A name cut into its stem and its endings: an index and perhaps `_r`, in either order.
pub(super) struct Endings<'a> {
    pub stem: &'a str,
    pub index: &'a str,
    pub reversed: bool,
}

impl<'a> Endings<'a> {
    pub fn of(name: &'a str) -> Option<Self> {
        let without_last = name.strip_suffix("_r");
        let (rest, index) = without_last.unwrap_or(name).rsplit_once('_')?;
        let without_inner = rest.strip_suffix("_r").filter(|_| without_last.is_none());
        Some(Self {
            stem: without_inner.unwrap_or(rest),
            index,
            reversed: without_last.or(without_inner).is_some(),
        })
    }
}

impl<'a> Predicates<'a> {
    pub fn new(iris: &'a [Arc<str>], built_in: &'a [Arc<str>]) -> Self {
        Self {
            iris,
            built_in,
            by_local_name: Tables::default(),
            by_iri: Tables::default(),
        }
    }

    pub fn named(&self, name: &str, spelling: Spelling) -> &[&'a Arc<str>] {
        self.names(spelling)
            .get(name)
            .map_or(&[], |candidates| candidates)
    }

    /// The one predicate with this name, spelt in full so that no nonterminal can be meant.
    pub fn edge(&self, name: &Name) -> Option<Name> {
        let [iri] = self.named(&name.text, name.spelling) else {
            return None;
        };
        let (text, spelling) = (iri.to_string(), Spelling::Iri);
        Some(Name {
            text,
            spelling,
            ..*name
        })
    }

    /// The names that start with `stem` and `_`, as the [numbered](Self::numbered) ones do, but
    /// have something else in place of the number.
    pub fn unnumbered(&self, stem: &str, spelling: Spelling) -> impl Iterator<Item = Cow<'a, str>> {
        let names = self.iris.iter().map(move |iri| key(iri, spelling));
        names.filter(move |name| {
            let rest = name.strip_prefix(stem).and_then(|it| it.strip_prefix('_'));
            let index = rest.map(|it| it.trim_start_matches("r_").trim_end_matches("_r"));
            index.is_some_and(|it| it != "r" && it.parse::<u64>().is_err())
        })
    }

    pub fn numbered(&self, stem: &str, spelling: Spelling) -> &[Numbered<'a>] {
        let stems = self.tables(spelling).stems.get_or_init(|| {
            let mut stems: FxHashMap<String, Vec<_>> = FxHashMap::default();
            for iri in self.iris {
                if let Some(Endings {
                    stem,
                    index,
                    reversed,
                }) = Endings::of(&key(iri, spelling))
                    && let Ok(index) = index.parse()
                {
                    let family = match stems.get_mut(stem) {
                        Some(family) => family,
                        None => stems.entry(stem.to_owned()).or_default(),
                    };
                    family.push(Numbered {
                        index,
                        reversed,
                        iri,
                    });
                }
            }
            stems
        });
        stems.get(stem).map_or(&[], |family| family)
    }

    /// Whether the graph has numbered labels for `name`, such as `load_1` for `load` or `load_r`,
    /// but no label without a number.
    pub fn has_only_numbered(&self, name: &Name) -> bool {
        let stem = name.text.strip_suffix("_r").unwrap_or(&name.text);
        !self.numbered(stem, name.spelling).is_empty()
            && [stem, &name.text]
                .iter()
                .all(|text| self.named(text, name.spelling).is_empty())
    }

    /// The warning that `shown` fits no predicate, with the three names nearest to `sought`.
    pub fn missing(&self, shown: &str, sought: &str, spelling: Spelling) -> String {
        let names = self.names(spelling).keys();
        let mut scored = Vec::from_iter(names.map(|other| (distance(sought, other), other)));
        scored.sort_unstable();
        let nearest: Vec<_> = scored
            .iter()
            .take(3)
            .map(|(_, name)| format!("`{name}`"))
            .collect();
        let hint = if nearest.is_empty() {
            "the graph is empty".to_owned()
        } else {
            format!("nearest: {}", nearest.join(", "))
        };
        format!("`{shown}` is no predicate of the graph and matches nothing ({hint})")
    }

    fn names(&self, spelling: Spelling) -> &FxHashMap<Cow<'a, str>, Candidates<'a>> {
        self.tables(spelling).names.get_or_init(|| {
            let mut names: FxHashMap<_, Candidates<'a>> = FxHashMap::default();
            names.reserve(self.iris.len());
            for iri in self.iris {
                names.entry(key(iri, spelling)).or_default().push(iri);
            }
            for iri in self.built_in {
                names.entry(key(iri, spelling)).or_insert([iri].into());
            }
            names
        })
    }

    fn tables(&self, spelling: Spelling) -> &Tables<'a> {
        match spelling {
            Spelling::Bare | Spelling::Eps => &self.by_local_name,
            Spelling::Prefixed | Spelling::Iri => &self.by_iri,
        }
    }
}

/// The form of `iri` that a name with this spelling is compared with: the decoded local name, or
/// the whole IRI.
fn key(iri: &str, spelling: Spelling) -> Cow<'_, str> {
    match spelling {
        Spelling::Bare | Spelling::Eps => percent_decode_str(local_name(iri)).decode_utf8_lossy(),
        Spelling::Prefixed | Spelling::Iri => iri.into(),
    }
}
