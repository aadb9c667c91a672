// The edges at a node, in any graph, with each restriction and each member of an intersection as one edge.

import { inAnyGraph } from "./dataset.js";
import { select } from "./stream.js";

/** @import { Row, Term } from "./stream.js" */
/**
 * The edges with one predicate, or the restrictions of one `kind` on it that hang on their class by `via`.
 * @typedef {object} Bundle
 * @property {Term} predicate
 * @property {string} [kind] "some", "only" or "value".
 * @property {Term} [via]
 * @property {number} count
 * @property {Term[]} others The first of the nodes at their other ends.
 */

/** Only this many edges of a node are fetched, but all are counted. */
const MOST_EDGES = 2000;
const KINDS = `VALUES (?filler ?kind) { (owl:someValuesFrom "some") (owl:allValuesFrom "only") (owl:hasValue "value") }`;
const FILLER = "owl:someValuesFrom|owl:allValuesFrom|owl:hasValue";
/** The path from a class to each cell of the list that it is the intersection of. */
const INTERSECTION = "owl:equivalentClass?/owl:intersectionOf/rdf:rest*";
const DEFINED = "FILTER(isIRI(?other))";

/**
 * @param {string} iri One that a query can spell.
 * @param {"out" | "in"} direction
 * @param {AbortSignal} signal
 * @returns {Promise<Bundle[]>}
 */
export async function bundlesAt(iri, direction, signal) {
  const [tail, head] = direction === "out" ? [`<${iri}>`, "?other"] : ["?other", `<${iri}>`];
  const restriction = `?restriction owl:onProperty ?predicate ; ?filler ${head} FILTER(isBlank(?restriction))`;
  const restrictions = `${KINDS} ${tail} ?via ?restriction . ${restriction}
    FILTER NOT EXISTS { ?class ${INTERSECTION} ${tail} FILTER(isIRI(?class)) }`;
  const isFolded = `EXISTS { ?other owl:onProperty [] ; ${FILLER} ${direction === "out" ? "[]" : head} }`;
  const edges = `${tail} ?predicate ${head} FILTER(!isBlank(?other) || !${isFolded})`;
  const patterns = [restrictions, edges];
  if (direction === "in") {
    patterns[1] += ` FILTER NOT EXISTS { ?class ${INTERSECTION} ?other FILTER(isIRI(?class) && ?predicate = rdf:first) }`;
    patterns.push(
      `${KINDS} ?other ${INTERSECTION}/rdf:first ?restriction . ${restriction} ${DEFINED} BIND(owl:intersectionOf AS ?via)`,
      `?other ${INTERSECTION}/rdf:first ${head} ${DEFINED} BIND(owl:intersectionOf AS ?predicate)`,
    );
  }
  return (await Promise.all(patterns.map((pattern) => bundlesOf(pattern, signal)))).flat();
}

/**
 * @param {string} pattern
 * @param {AbortSignal} signal
 * @returns {Promise<Bundle[]>}
 */
async function bundlesOf(pattern, signal) {
  const key = "?predicate ?kind ?via";
  const edges = `SELECT DISTINCT ${key} ?other { ${inAnyGraph(pattern)} }`;
  const [counts, firsts] = await Promise.all([
    select(
      `SELECT ${key} (COUNT(*) AS ?count) { ${edges} } GROUP BY ${key} ORDER BY ${key} LIMIT ${MOST_EDGES}`,
      signal,
    ),
    select(`${edges} LIMIT ${MOST_EDGES}`, signal),
  ]);
  /** @param {Row} row */
  const keyOf = ({ predicate, kind, via }) => JSON.stringify([predicate, kind, via]);
  const listed = Map.groupBy(firsts, keyOf);
  return counts.flatMap((row) => {
    const others = (listed.get(keyOf(row)) ?? []).flatMap(({ other }) => other ?? []);
    const { predicate, kind, via, count } = row;
    return predicate ? [{ predicate, kind: kind?.value, via, count: Number(count?.value), others }] : [];
  });
}
