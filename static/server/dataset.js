// What the console knows of the loaded data.

import { BUILT_IN, CUSTOMARY, expand, isWritable, localName, namespaceOf, prefixesIn } from "../language/prefixes.js";
import { ruleNames } from "../language/tokens.js";
import { send } from "./http.js";
import { select } from "./stream.js";

/** @import { Token } from "../language/tokens.js" */
/**
 * @typedef {object} Stats
 * @property {number} triples
 * @property {number} nodes
 * @property {{ iri: string, edges: number }[]} predicates
 * @property {number} default_graph_triples
 * @property {{ iri: string, triples: number }[]} named_graphs
 * @property {Record<string, string>} prefixes
 * @property {boolean} union_default_graph
 * @property {boolean} oxigraph_store
 * @property {"open" | "token" | "off"} writes
 */
/** @typedef {{ name: string, text: string }} Rule */
/** @typedef {{ predicate: string, node?: string, graph?: string }} Hierarchy A relation to climb, and where to begin. */

export const DEMO_NAMESPACE = "http://example.org/";
export const SUBCLASS = expand("rdfs:subClassOf", BUILT_IN);
/** Local names of relations that lead from child to parent, the likeliest first. */
const UPWARD = [/^subClassOf$/, /^broader/, /^(is_?a|(has_?)?parent|part_?of|P279)$/i, /^subPropertyOf$/, /^type$/];
const MOST_PROBES = 8;
const SAMPLE_CLASSES = 5;
const PROBING_MS = 4000;

export const dataset = {
  /** @type {Stats | undefined} */
  stats: undefined,
  /** The commonest first. @type {string[]} */
  predicates: [],
  /** The saved ones, and where the data has classes the built-in ones. @type {Rule[]} */
  rules: [],
  /** The IRIs that a path can name: those of the predicates and of those rules. @type {string[]} */
  terminals: [],
  /** The prefixes that shorten the data's IRIs, whatever a query declares. */
  prefixes: BUILT_IN,
  /** @type {Hierarchy | undefined} */
  hierarchy: undefined,
  /** A few related classes to ask about, if the data is an ontology. @type {string[]} */
  classes: [],
  isDemo: false,
};

/** Sends `change` whenever `dataset` has been brought up to date. */
export const datasetEvents = new EventTarget();

/**
 * A pattern that is matched in the default graph and in each named one.
 * @param {string} pattern
 */
export const inAnyGraph = (pattern) =>
  dataset.stats?.named_graphs.length ? `{ ${pattern} } UNION { GRAPH ?graph { ${pattern} } }` : `{ ${pattern} }`;

/**
 * The names in a text that mean a rule, as written: its own, and those of the server.
 * @param {Token[]} tokens
 */
export function rulesIn(tokens) {
  const [saved, prefixes] = [new Set(dataset.rules.map(({ name }) => name)), prefixesIn(tokens)];
  const isSaved = (/** @type {Token} */ { kind, text }) =>
    saved.has(kind === "iri" ? text.slice(1, -1) : expand(text, prefixes));
  return new Set([...ruleNames(tokens), ...tokens.filter(isSaved).map(({ text }) => text)]);
}

export async function surveyDataset() {
  /** @type {(route: string) => Promise<any>} */
  const get = async (route) => (await send(route)).json();
  /** @type {[Stats, { rules: Rule[], built_in: Rule[] }]} */
  const [stats, listed] = await Promise.all([get("stats"), get("rules")]);
  const predicates = stats.predicates.map(({ iri }) => iri);
  const builtIn = listed.built_in.filter(({ name }) => predicates.includes(SUBCLASS) && !predicates.includes(name));
  const rules = [...listed.rules, ...builtIn];
  for (const [prefix, namespace] of Object.entries(stats.prefixes)) BUILT_IN.set(`${prefix}:`, namespace);
  // The probes only make the first example a better one, so they may fail.
  const signal = AbortSignal.timeout(PROBING_MS);
  const [wolves, hierarchy] = await Promise.all([
    select(`SELECT * { <${DEMO_NAMESPACE}Wolf> rdfs:subClassOf <${DEMO_NAMESPACE}Canidae> }`, signal).catch(() => []),
    findHierarchy(stats, predicates, signal),
  ]);
  const isDemo = wolves.length > 0;
  const classes = isDemo ? [] : await relatedClasses(hierarchy, signal);
  const prefixes = new Map([...BUILT_IN, ...CUSTOMARY, ...BUILT_IN]);
  const known = new Set(prefixes.values());
  const samples = [isDemo ? DEMO_NAMESPACE : (hierarchy?.node ?? ""), ...predicates].filter(isWritable);
  const own = samples.map(namespaceOf).find((namespace) => !known.has(namespace));
  if (own && !prefixes.has(":")) prefixes.set(":", own);
  const terminals = [...new Set([...rules.map(({ name }) => name), ...predicates])];
  Object.assign(dataset, { stats, predicates, rules, terminals, prefixes, hierarchy, classes, isDemo });
  datasetEvents.dispatchEvent(new Event("change"));
}

/**
 * @param {Stats} stats
 * @param {string[]} predicates
 * @param {AbortSignal} signal
 * @returns {Promise<Hierarchy | undefined>}
 */
async function findHierarchy(stats, predicates, signal) {
  const upward = UPWARD.flatMap((name) => predicates.filter((iri) => name.test(localName(iri))));
  const candidates = [...new Set([...upward, ...predicates])].filter(isWritable).slice(0, MOST_PROBES);
  const named = stats.named_graphs.filter(({ iri }) => isWritable(iri)).sort((a, b) => b.triples - a.triples);
  const graph = stats.default_graph_triples > 0 || stats.union_default_graph ? undefined : named[0]?.iri;
  for (const predicate of candidates) {
    const [row] = await select(relatedNodeQuery(predicate, graph), signal).catch(() => []);
    const node = row?.node?.value;
    if (node && isWritable(node)) return { predicate, node, graph };
  }
  return candidates.length > 0 ? { predicate: candidates[0], graph } : undefined;
}

/**
 * @param {Hierarchy | undefined} hierarchy
 * @param {AbortSignal} signal
 * @returns {Promise<string[]>}
 */
async function relatedClasses(hierarchy, signal) {
  if (hierarchy?.predicate !== SUBCLASS || !hierarchy.node || hierarchy.graph) return [];
  const pattern = `<${hierarchy.node}> kp:isA/kp:isA?/^kp:isA/^kp:isA? ?class FILTER(isIRI(?class))`;
  const rows = await select(`SELECT DISTINCT ?class { ${pattern} } LIMIT ${SAMPLE_CLASSES}`, signal).catch(() => []);
  return rows.map((row) => String(row.class?.value)).filter(isWritable);
}

/**
 * Takes a sample of the nodes that have a sibling, and from it one with ancestors some way up.
 * @param {string} predicate
 * @param {string | undefined} graph
 */
function relatedNodeQuery(predicate, graph) {
  const up = `<${predicate}>`;
  return `SELECT ?node ${graph ? `FROM <${graph}>` : ""} {
    { SELECT * {
        ?node ${up} ?parent FILTER(isIRI(?node) && !isLiteral(?parent))
        FILTER EXISTS { ?sibling ${up} ?parent FILTER(?sibling != ?node) }
      } LIMIT 200 }
    BIND(EXISTS { ?parent ${up} [] } AS ?second)
    BIND(EXISTS { ?parent ${up} [ ${up} [] ] } AS ?third)
  } ORDER BY DESC(?third) DESC(?second) ?node LIMIT 1`;
}
