//! The prefixes that many keys of a block share, such as a namespace, a language or a datatype.

use rustc_hash::FxHashMap;

use crate::graph::key::{NODE_TAG, tag_len};

/// The code of a key that is stored without a prefix. Every other code is an index into the
/// prefixes.
pub(super) const WHOLE: u8 = u8::MAX;

/// In some data each IRI has a namespace of its own. So namespaces get only this many codes, and
/// the rest are left for hosts, languages and datatypes.
const MOST_NAMESPACES: usize = 192;

#[derive(Debug, Default)]
pub(super) struct Prefixes {
    pub list: Vec<Box<str>>,
    codes: FxHashMap<Box<str>, u8>,
    /// The cached code for the nodes of an edge list, whose keys are too many and too short for a
    /// hash lookup.
    of_nodes: Option<u8>,
}

impl Prefixes {
    /// Splits `key` into the code of a prefix and the rest of the key.
    #[inline]
    pub fn split<'a>(&mut self, key: &'a str) -> (u8, &'a str) {
        if let Some(code) = self
            .of_nodes
            .filter(|_| key.as_bytes().starts_with(&[NODE_TAG]))
        {
            return (code, &key[1..]);
        }
        let mut cut = |at: usize, most| Some((self.code(&key[..at], most)?, &key[at..]));
        (cut(namespace_len(key), MOST_NAMESPACES))
            .or_else(|| cut(host_len(key)?, MOST_NAMESPACES + 32))
            .or_else(|| cut(tag_len(key), WHOLE.into()))
            .unwrap_or((WHOLE, key))
    }

    /// The code of a prefix. A new prefix gets one only while there are fewer than `most` prefixes.
    #[inline]
    fn code(&mut self, prefix: &str, most: usize) -> Option<u8> {
        if let Some(&code) = self.codes.get(prefix) {
            return Some(code);
        }
        let code = self.list.len() as u8;
        (self.list.len() < most && prefix.len() <= u8::MAX.into()).then(|| {
            self.list.push(prefix.into());
            self.codes.insert(prefix.into(), code);
            self.of_nodes = self.of_nodes.or((prefix == "n").then_some(code));
            code
        })
    }

    /// Serialises the prefixes, each as a length byte followed by its text.
    pub fn to_bytes(&self) -> Vec<u8> {
        let counted = |prefix: &str| [&[prefix.len() as u8], prefix.as_bytes()].concat();
        self.list.iter().flat_map(|it| counted(it)).collect()
    }

    /// Decodes the output of [`Self::to_bytes`], or returns `None` if the bytes are malformed.
    pub fn list_of(mut bytes: &[u8]) -> Option<Vec<Box<str>>> {
        let mut list = Vec::new();
        while let [len, rest @ ..] = bytes {
            let prefix;
            (prefix, bytes) = rest.split_at_checked(usize::from(*len))?;
            list.push(str::from_utf8(prefix).ok()?.into());
        }
        Some(list)
    }
}

/// The length of a key's namespace. An IRI is cut before its last part, or before the number in an
/// id such as `GO_0005634`. A blank node is cut after the prefix that all blank nodes of its file
/// share.
#[inline]
fn namespace_len(key: &str) -> usize {
    let bytes = key.as_bytes();
    let last = match bytes[0] {
        b'<' => {
            let before_number = bytes.iter().rposition(|byte| !byte.is_ascii_digit());
            (before_number.filter(|&at| bytes[at] == b'_'))
                .or_else(|| memchr::memrchr3(b'/', b'#', b':', bytes))
        }
        b'_' => memchr::memchr(b'_', &bytes[1..]).map(|at| at + 1),
        _ => None,
    };
    last.map_or_else(|| tag_len(key), |last| last + 1)
}

fn host_len(key: &str) -> Option<usize> {
    let (third_slash, _) = key.strip_prefix('<')?.match_indices('/').nth(2)?;
    Some(third_slash + 2)
}
