// IRIs and their short names.

import { isKeyword, significant } from "./tokens.js";

/** @import { Token } from "./tokens.js" */
/** @typedef {Map<string, string>} Prefixes From a prefix, with its colon, to its namespace. */

export const OBO = "http://purl.obolibrary.org/obo/";

/** Those that the server declares in advance. Its `--prefix` flags are added once they are known. @type {Prefixes} */
export const BUILT_IN = new Map([
  ["rdf:", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"],
  ["rdfs:", "http://www.w3.org/2000/01/rdf-schema#"],
  ["owl:", "http://www.w3.org/2002/07/owl#"],
  ["xsd:", "http://www.w3.org/2001/XMLSchema#"],
  ["skos:", "http://www.w3.org/2004/02/skos/core#"],
  ["math:", "http://www.w3.org/2005/xpath-functions/math#"],
  ["obo:", OBO],
  ["oboInOwl:", "http://www.geneontology.org/formats/oboInOwl#"],
  ["kp:", "urn:kronpath:"],
  ["node:", "urn:kronpath:node:"],
  ["label:", "urn:kronpath:label:"],
]);

/** Customary ones, which a query must declare. @type {Prefixes} */
export const CUSTOMARY = new Map([
  ["dc:", "http://purl.org/dc/elements/1.1/"],
  ["dcterms:", "http://purl.org/dc/terms/"],
  ["foaf:", "http://xmlns.com/foaf/0.1/"],
  ["prov:", "http://www.w3.org/ns/prov#"],
  ["schema:", "https://schema.org/"],
  ["wd:", "http://www.wikidata.org/entity/"],
  ["wdt:", "http://www.wikidata.org/prop/direct/"],
]);

/**
 * The prefixes that a text declares, over those that hold without it.
 * @param {Token[]} tokens
 * @param {Prefixes} inherited
 * @returns {Prefixes}
 */
export function prefixesIn(tokens, inherited = BUILT_IN) {
  const declared = new Map();
  significant(tokens).forEach((token, at, all) => {
    if (isKeyword(token, "PREFIX") && all[at + 2]?.kind === "iri") {
      declared.set(all[at + 1].text, all[at + 2].text.slice(1, -1));
    }
  });
  // The declared ones come first, so that `shorten` prefers them, and last, so that they win.
  return new Map([...declared, ...inherited, ...declared]);
}

/**
 * The IRI as a query would write it: with the prefix that leaves least of it, or as a CURIE such as `GO:0005634`.
 * @param {string} iri
 * @param {Prefixes} prefixes
 */
export function shorten(iri, prefixes) {
  const fitting = [...prefixes].filter(([, namespace]) => iri.startsWith(namespace));
  const [prefix, namespace] = fitting.sort((a, b) => b[1].length - a[1].length)[0] ?? [];
  if (prefix === undefined) return `<${iri}>`;
  const local = iri.slice(namespace.length);
  const curie = namespace === OBO && /^([a-z]\w*)_([a-z]*\d[a-z\d]*)$/i.exec(local);
  if (curie && !prefixes.has(`${curie[1]}:`)) return `${curie[1]}:${curie[2]}`;
  return /^[\p{L}\d_]([\p{L}\d_.:-]*[\p{L}\d_-])?$/u.test(local) ? prefix + local : `<${iri}>`;
}

/**
 * The IRI of a prefixed name. Anything else stays as it is.
 * @param {string} name
 * @param {Prefixes} prefixes
 */
export function expand(name, prefixes) {
  const prefix = name.slice(0, name.indexOf(":") + 1);
  const namespace = prefixes.get(prefix);
  return namespace === undefined ? name : namespace + name.slice(prefix.length);
}

/** @param {string} iri */
export const namespaceOf = (iri) => iri.slice(0, Math.max(...[..."#/:"].map((mark) => iri.lastIndexOf(mark))) + 1);

/** @param {string} iri */
export const localName = (iri) => iri.slice(namespaceOf(iri).length) || iri;

/**
 * Real data holds IRIs that no query can spell, and none may break out of its brackets.
 * @param {string} iri
 */
export const isWritable = (iri) =>
  /^[a-z][a-z\d+.-]*:[^#]*(#[^#]*)?$/i.test(iri) && !/[\p{Cc} <>"{}|^`\\[\]]|%(?![\da-f]{2})/iu.test(iri);

/**
 * A predicate as grammar text would write it: bare, unless another has the same local name.
 * @param {string[]} predicates
 * @param {Prefixes} prefixes
 * @returns {(iri: string) => string}
 */
export function terminalNames(predicates, prefixes) {
  const uses = new Map();
  for (const name of predicates.map(localName)) uses.set(name, (uses.get(name) ?? 0) + 1);
  return (iri) => {
    const name = localName(iri);
    const plain = /^\p{L}[\p{L}\d_]*$/u.test(name) && !/^(eps|epsilon|ε)$|_i(_r)?$/.test(name);
    return plain && uses.get(name) === 1 ? name : shorten(iri, prefixes);
  };
}
