//! The functions of section 17.4.2, which take terms apart and make new ones.

use std::mem::{replace, take};

use oxigraph::model::BlankNode;
use oxigraph::model::vocab::rdf;
use oxilangtag::LanguageTag;
use sha2::{Digest, Sha256};
use spargebra::algebra::Function as Standard;

use crate::sparql::context::Context;
use crate::sparql::evaluate::Value::{self, Blank, Boolean, Error, Iri, Text};

/// Applies a function on terms. It gives `None` for unfit arguments, and for any other function.
pub(super) fn apply<'a>(
    function: &Standard,
    arguments: &mut [Value<'a>],
    context: &Context,
) -> Option<Value<'a>> {
    let uuid = || uuid::Builder::from_random_bytes(rand::random()).into_uuid();
    Some(match (function, arguments) {
        (Standard::IsIri, [value]) => Boolean(matches!(value, Iri(_))),
        (Standard::IsBlank, [value]) => Boolean(matches!(value, Blank(_))),
        (Standard::IsLiteral, [value]) => Boolean(!matches!(value, Iri(_) | Blank(_))),
        (Standard::IsNumeric, [value]) => Boolean(value.number().is_some()),
        (Standard::Str, [value]) => Value::plain(replace(value, Error).into_text()?),
        (Standard::Lang, [Iri(_) | Blank(_)]) => return None,
        (Standard::Lang, [Text(_, Some(language))]) => Value::plain(take(language)),
        (Standard::Lang, [_]) => Value::plain(""),
        (Standard::Datatype, [value]) => Iri(value.datatype()?),
        (Standard::Iri, [Iri(iri)]) => Iri(take(iri)),
        (Standard::Iri, [Text(text, None)]) => Iri(match &context.base_iri {
            Some(base) => base.resolve(text).ok()?.into_inner().into(),
            None => oxiri::Iri::parse(take(text)).ok()?.into_inner(),
        }),
        (Standard::BNode, []) => Blank(BlankNode::default().into_string().into()),
        (Standard::StrDt, [Text(text, None), Iri(datatype)])
            if datatype != rdf::LANG_STRING.as_str() =>
        {
            Value::typed(take(text), take(datatype))
        }
        (Standard::StrLang, [Text(text, None), Text(tag, None)]) => {
            let tag = LanguageTag::parse(tag.to_ascii_lowercase()).ok()?;
            Text(take(text), Some(tag.into_inner().into()))
        }
        (Standard::Uuid, []) => Iri(uuid().urn().to_string().into()),
        (Standard::StrUuid, []) => Value::plain(uuid().to_string()),
        _ => return None,
    })
}

/// `BNODE(label)`, given a blank node that stands for the solution.
pub(super) fn labelled_blank_node(arguments: &[Value<'_>]) -> Option<Value<'static>> {
    let [Blank(solution), Text(label, None)] = arguments else {
        return None;
    };
    let digest = Sha256::digest([solution, " ", label].concat());
    Some(Blank(format!("b{}", hex::encode(&digest[..16])).into()))
}
