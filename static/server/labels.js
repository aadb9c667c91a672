// The labels of nodes. The console works without them, so a failure gives none.

import { BUILT_IN, expand, isWritable } from "../language/prefixes.js";
import { dataset, inAnyGraph } from "./dataset.js";
import { select } from "./stream.js";

/** @import { Row, Term } from "./stream.js" */

/** Of two labels in one language, the first is shown. */
export const LABEL_PREDICATES = ["rdfs:label", "skos:prefLabel"].map((name) => expand(name, BUILT_IN));
export const WAIT_MS = 5000;

/**
 * The labels by IRI, in the reader's language where there is a choice.
 * @param {(Term | undefined)[]} terms
 * @returns {Promise<Map<string, string>>}
 */
export async function labelsOf(terms) {
  const iris = new Set(terms.flatMap((term) => (term?.type === "uri" && isWritable(term.value) ? [term.value] : [])));
  if (iris.size === 0 || !hasLabels()) return new Map();
  const nodes = `VALUES ?node { ${[...iris].map((iri) => `<${iri}>`).join(" ")} }`;
  const query = `SELECT DISTINCT ?node ?label ?rank { ${nodes} ${labelled()} FILTER(isLiteral(?label)) } ORDER BY ?rank ?label`;
  const rows = await select(query, AbortSignal.timeout(WAIT_MS)).catch(() => []);
  // Of several labels for a node, the map keeps the last.
  return new Map(
    inReadersOrder(rows)
      .map(({ node, label }) => /** @type {const} */ ([node?.value, label?.value]))
      .reverse(),
  );
}

const hasLabels = () => LABEL_PREDICATES.some((iri) => dataset.predicates.includes(iri));

/** A pattern for `?node`, its `?label`, and the `?rank` of the predicate. */
function labelled() {
  const present = LABEL_PREDICATES.filter((iri) => dataset.predicates.includes(iri));
  return inAnyGraph(present.map((iri, rank) => `{ ?node <${iri}> ?label BIND(${rank} AS ?rank) }`).join(" UNION "));
}

/**
 * Orders by the language of `?label`: the browser's, then none, then English.
 * @param {Row[]} rows
 */
function inReadersOrder(rows) {
  /** @param {string} tag */
  const primary = (tag) => tag.split("-")[0];
  const tags = [...navigator.languages, "", "en"].map((tag) => tag.toLowerCase());
  /** @param {Row} row */
  const place = ({ label }) => {
    const own = label?.["xml:lang"] ?? "";
    const akin = tags.findIndex((tag) => primary(tag) === primary(own));
    return akin < 0 ? tags.length : akin + (tags[akin] === own ? 0 : 0.5);
  };
  return rows.toSorted((a, b) => place(a) - place(b));
}
