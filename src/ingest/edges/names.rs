//! The IRIs that the names of nodes and labels stand for.

use oxigraph::model::{GraphNameRef, NamedNodeRef, QuadRef};
use oxiri::Iri;
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::graph::vocabulary::{LABEL, NODE, PREFIXES};
use crate::ingest::fault::quoted;
use crate::ingest::{Load, iri};

/// The schemes without `//` that nobody means as a prefix.
const SCHEMES: [&str; 4] = ["urn", "mailto", "file", "tag"];

/// The label of an edge that has none, unless `--label` gives another.
const NO_LABEL: &str = "edge";

/// The IRIs of an edge, in buffers that serve every edge of a file.
pub(super) struct Edge {
    /// The IRIs of the tail, the label and the head.
    iris: [String; 3],
    prefixes: FxHashMap<String, String>,
    /// Whether a warning has been given about a name that looks like an IRI or has an unknown prefix,
    /// and whether one has about an invalid IRI.
    has_warned: [bool; 2],
}

impl Edge {
    pub fn new(load: &Load<'_>) -> Self {
        let known = PREFIXES.map(|(prefix, iri)| (prefix.to_owned(), iri.to_owned()));
        Self {
            iris: Default::default(),
            prefixes: (known.into_iter().chain(load.options.prefixes.clone())).collect(),
            has_warned: [false; 2],
        }
    }

    /// Takes a prefix that the file declares, unless it is known already.
    pub fn declare(&mut self, prefix: &str, namespace: &str) {
        (self.prefixes.entry(prefix.into())).or_insert_with(|| namespace.into());
    }

    /// Sets the label of the next edges. With the index 7, both `call_i` and `call` become `call_7`.
    /// The empty name gives the default label.
    #[inline]
    pub fn set_label(
        &mut self,
        name: &str,
        index: Option<&str>,
        load: &mut Load<'_>,
    ) -> Result<()> {
        let name = match name {
            "" => load.options.label.as_deref().unwrap_or(NO_LABEL),
            _ => name,
        };
        if index.is_none() && self.iris[1].strip_prefix(LABEL) == Some(name) && iri::is_word(name) {
            return Ok(());
        }
        let stem = index.and(name.strip_suffix("_i")).unwrap_or(name);
        self.set(1, LABEL, stem, load)?;
        self.iris[1].extend(index.into_iter().flat_map(|index| ["_", index]));
        Ok(())
    }

    /// Adds an edge with the label that was last set.
    pub fn emit(&mut self, tail: &str, head: &str, load: &mut Load<'_>) -> Result<()> {
        if iri::is_word(tail) && iri::is_word(head) {
            return load.emit_edge([tail, head], NamedNodeRef::new_unchecked(&self.iris[1]));
        }
        self.set(0, NODE, tail, load)?;
        self.set(2, NODE, head, load)?;
        let [tail, label, head] =
            (self.iris.each_ref()).map(|iri| NamedNodeRef::new_unchecked(iri));
        load.emit(QuadRef::new(tail, label, head, GraphNameRef::DefaultGraph))
    }

    /// The IRI of an id such as `UniProtKB:P1`. It is in the `node:` namespace, unless `--iris` and a
    /// prefix expand it.
    pub fn id(&mut self, id: &str, load: &mut Load<'_>) -> Result<&str> {
        // A colon is normal in such an id, so suppress the warning about it.
        self.has_warned[0] = true;
        self.set(0, NODE, id, load).map(|()| &*self.iris[0])
    }

    #[inline]
    fn set(
        &mut self,
        place: usize,
        namespace: &str,
        name: &str,
        load: &mut Load<'_>,
    ) -> Result<()> {
        let may_be_iri =
            (load.options.iris || !self.has_warned[0]) && name.bytes().any(|it| it == b':');
        if may_be_iri && let Some(iri) = self.as_iri(name, load)? {
            self.iris[place] = iri;
            return Ok(());
        }
        let iri = &mut self.iris[place];
        iri.clear();
        iri.push_str(namespace);
        iri::push_name(iri, name);
        Ok(())
    }

    /// The IRI that a name with a colon stands for under `--iris`. If it stays a name, this may add a
    /// warning.
    fn as_iri(&mut self, name: &str, load: &mut Load<'_>) -> Result<Option<String>> {
        let shown = || quoted(name);
        let advice = match (self.expanded(name), load.options.iris) {
            (Some(iri), true) => return self.valid(iri, load).map(Some),
            (Some(_), false) => format!("{} is taken as a name; with --iris it is an IRI", shown()),
            (None, true) if !self.has_warned[0] => {
                format!(
                    "{} is taken as a name, as its prefix is unknown; declare it with --prefix",
                    shown()
                )
            }
            (None, _) => return Ok(None),
        };
        self.has_warned[0] = true;
        load.warnings.push(advice);
        Ok(None)
    }

    fn expanded(&self, name: &str) -> Option<String> {
        if let Some(iri) = name
            .strip_prefix('<')
            .and_then(|name| name.strip_suffix('>'))
        {
            return Some(iri.to_owned());
        }
        let (prefix, local) = name.split_once(':')?;
        let is_scheme = || Iri::parse(&name[..=prefix.len()]).is_ok();
        match self.prefixes.get(prefix) {
            _ if local.starts_with("//") => is_scheme().then(|| name.to_owned()),
            Some(namespace) => Some([namespace, local].concat()),
            None => SCHEMES.contains(&prefix).then(|| name.to_owned()),
        }
    }

    fn valid(&mut self, iri: String, load: &mut Load<'_>) -> Result<String> {
        let Err(cause) = Iri::parse(iri.as_str()) else {
            return Ok(iri);
        };
        let complaint = format!("invalid IRI {} ({cause})", quoted(&iri));
        let repaired = iri::repaired(&iri, load.base.as_deref()).filter(|_| !load.options.strict);
        let repaired = repaired.ok_or_else(|| Error::invalid(&complaint))?;
        if !std::mem::replace(&mut self.has_warned[1], true) {
            let repaired = quoted(&repaired);
            (load.warnings).push(format!(
                "{complaint} loaded as {repaired}, and any others likewise"
            ));
        }
        Ok(repaired)
    }
}
