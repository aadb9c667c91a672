// Finds nodes by their labels, synonyms and ids. The console works without that, so a failure finds none.

import { BUILT_IN, expand, isWritable } from "../language/prefixes.js";
import { dataset, inAnyGraph } from "./dataset.js";
import { LABEL_PREDICATES, labelsOf, WAIT_MS } from "./labels.js";
import { select } from "./stream.js";

/** @typedef {{ iri: string, label: string, synonym?: string, isObsolete: boolean }} Found */

const SYNONYM_PREDICATES = [
  "oboInOwl:hasExactSynonym",
  "oboInOwl:hasNarrowSynonym",
  "oboInOwl:hasBroadSynonym",
  "oboInOwl:hasRelatedSynonym",
  "oboInOwl:hasAlternativeId",
  "skos:altLabel",
].map((name) => expand(name, BUILT_IN));
const MOST_FOUND = 20;
/** A node may match by several names. */
const MOST_NAMES = 5 * MOST_FOUND;

/**
 * The nodes with a name that holds the text in any letter case. Obsolete ones come last. Within either kind the order
 * is: an exact match, a name that begins with the text, a label before a synonym, and the shorter name.
 * @param {string} text
 * @param {AbortSignal} signal
 * @returns {Promise<Found[]>}
 */
export async function findNodes(text, signal) {
  const names = namesPattern(text);
  if (!names) return [];
  const sought = JSON.stringify(text.toWellFormed().toLowerCase());
  const query = `SELECT DISTINCT ?node ?name ?isSynonym ?isObsolete {
      ${inAnyGraph(names)} FILTER(CONTAINS(LCASE(?name), ${sought}) && isIRI(?node))
      BIND(EXISTS { ${inAnyGraph("?node owl:deprecated true")} } AS ?isObsolete)
    }
    ORDER BY ?isObsolete DESC(LCASE(STR(?name)) = ${sought}) DESC(STRSTARTS(LCASE(?name), ${sought}))
      ?isSynonym STRLEN(?name) ?name ?node
    LIMIT ${MOST_NAMES}`;
  const rows = await select(query, AbortSignal.any([signal, AbortSignal.timeout(WAIT_MS)])).catch(() => []);
  const byNode = Map.groupBy(rows, ({ node }) => String(node?.value));
  const best = [...byNode].filter(([iri]) => isWritable(iri)).slice(0, MOST_FOUND);
  const labels = await labelsOf(best.map(([, [{ node }]]) => node));
  return best.map(([iri, [{ name, isSynonym, isObsolete }]]) => {
    const label = labels.get(iri) ?? name?.value;
    const isOther = isSynonym?.value === "true" || !label.toLowerCase().includes(text.toLowerCase());
    const synonym = isOther && isSynonym && name?.value !== label ? name?.value : undefined;
    return { iri, label, synonym, isObsolete: isObsolete?.value === "true" };
  });
}

/**
 * A pattern for `?node` and its `?name`. `?isSynonym` is unbound for an id, which is sought only if the text has digits.
 * @param {string} text
 */
function namesPattern(text) {
  const [labels, synonyms] = [LABEL_PREDICATES, SYNONYM_PREDICATES].map((iris) =>
    iris.filter((iri) => dataset.predicates.includes(iri)),
  );
  const digits = /\d+/.exec(text)?.[0];
  const local = `REPLACE(STR(?node), "^.*[/#]|^urn:kronpath:node:", "")`;
  const id = `FILTER(CONTAINS(STR(?node), "${digits}")) BIND(${text.includes("_") ? local : `REPLACE(${local}, "_", ":")`} AS ?name)`;
  return [
    ...labels.map((iri) => `{ ?node <${iri}> ?name BIND(false AS ?isSynonym) }`),
    ...synonyms.map((iri) => `{ ?node <${iri}> ?name BIND(true AS ?isSynonym) }`),
    ...(digits ? labels.map((iri) => `{ ?node <${iri}> [] ${id} }`) : []),
  ].join(" UNION ");
}
