// The first example: same generation, written for whatever data is loaded.

import { BUILT_IN, shorten, terminalNames } from "../language/prefixes.js";
import { dataset, DEMO_NAMESPACE, SUBCLASS } from "../server/dataset.js";

/** @import { Draft } from "../language/draft.js" */
/** @import { Prefixes } from "../language/prefixes.js" */
/** @import { Language } from "../language/tokens.js" */
/** @import { Hierarchy } from "../server/dataset.js" */

const RULE = ":sameGeneration";
const LIMIT = 1000;

/** @returns {Record<Language, Draft>} */
export function starters() {
  /** @type {Hierarchy} */
  const { predicate, node, graph } = dataset.isDemo
    ? { predicate: SUBCLASS, node: `${DEMO_NAMESPACE}Wolf` }
    : (dataset.hierarchy ?? { predicate: SUBCLASS });
  const [up, start] = [predicate, node].map((iri) => iri && shorten(iri, dataset.prefixes));
  const declarations = declarationsFor([RULE, up, start], new Map([[":", DEMO_NAMESPACE], ...dataset.prefixes]));
  const terminal = terminalNames(dataset.terminals, BUILT_IN)(predicate);
  const comment = "# Same generation: climb any number of steps, then descend just as many.";
  const query = `${comment}
# The rule mentions itself, which is all it takes to count.
${declarations}PATH ${RULE} = ${up} / ${RULE}? / ^${up}

SELECT ${start ? "" : "?node "}?cousin${graph ? ` FROM <${graph}>` : ""}
WHERE { ${start ?? "?node"} ${RULE} ?cousin }
LIMIT ${LIMIT}`;
  const grammar = `${comment}
# A rule lists the edges to follow. ^ walks an edge backwards, and ? makes a part optional.
Cousin -> ${terminal} Cousin? ^${terminal}`;
  return {
    sparql: { language: "sparql", text: query, options: {} },
    grammar: {
      language: "grammar",
      text: grammar,
      options: { from: start ?? "", graph: graph ?? "", limit: `${LIMIT}` },
    },
  };
}

/**
 * The `PREFIX` lines that some names need.
 * @param {(string | undefined)[]} names
 * @param {Prefixes} prefixes
 */
export function declarationsFor(names, prefixes) {
  const used = [...prefixes].filter(
    ([prefix]) => !BUILT_IN.has(prefix) && names.some((name) => name?.startsWith(prefix)),
  );
  return used.map(([prefix, namespace]) => `PREFIX ${prefix} <${namespace}>\n`).join("");
}
