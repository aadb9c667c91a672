// The `rdfs:label`s of the nodes on show.

import { isWritable, RDFS_LABEL } from "../language/prefixes.js";
import { dataset } from "./dataset.js";
import { select } from "./stream.js";

/** @import { Term } from "./stream.js" */

const WAIT_MS = 5000;

/**
 * By IRI, in the reader's language where there is a choice. Labels are an extra, so a failure gives none.
 * @param {(Term | undefined)[]} terms
 * @returns {Promise<Map<string, string>>}
 */
export async function labelsOf(terms) {
  const iris = new Set(terms.flatMap((term) => (term?.type === "uri" && isWritable(term.value) ? [term.value] : [])));
  if (iris.size === 0 || !dataset.predicates.includes(RDFS_LABEL)) return new Map();
  const pattern = `{ VALUES ?node { ${[...iris].map((iri) => `<${iri}>`).join(" ")} } ?node rdfs:label ?label }`;
  const elsewhere = dataset.stats?.named_graphs.length ? `UNION { GRAPH ?graph ${pattern} }` : "";
  const query = `SELECT DISTINCT ?node ?label { ${pattern} ${elsewhere} FILTER(isLiteral(?label)) }`;
  const rows = await select(query, AbortSignal.timeout(WAIT_MS)).catch(() => []);
  // Of several labels for a node, the map keeps the last.
  rows.sort((a, b) => preference(a.label) - preference(b.label));
  return new Map(rows.map(({ node, label }) => [node?.value, label?.value]));
}

/** @param {Term | undefined} label */
function preference(label) {
  const primary = (tag = "") => tag.split("-")[0].toLowerCase();
  return ["en", "", primary(navigator.language)].lastIndexOf(primary(label?.["xml:lang"]));
}
