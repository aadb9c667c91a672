// A draft as an HTTP request, and that request as a curl command.

import { outline } from "../language/outline.js";
import { expand } from "../language/prefixes.js";
import { send } from "./http.js";

/** @import { Draft } from "../language/draft.js" */
/** @import { Prefixes } from "../language/prefixes.js" */
/** @typedef {{ gives: "rows" | "graph" | "change", body: string | Record<string, unknown> }} Request */

export const RESULTS_JSON = "application/sparql-results+json";

/**
 * @param {Draft} draft
 * @param {Prefixes} prefixes Those that the results show, so that a node can be typed as it is seen.
 * @returns {Request}
 */
export function requestFor({ language, text, options }, prefixes) {
  if (language === "sparql") return { gives: outline(text).gives, body: text };
  /** @param {string | undefined} typed */
  const nodes = (typed) => typed?.split(/,?\s+/).map((name) => expand(name, prefixes));
  /** @param {string | undefined} typed */
  const whole = (typed) => typed && Number(typed);
  const body = {
    grammar: text,
    ...options,
    from: nodes(options.from),
    to: nodes(options.to),
    graph: options.graph && expand(options.graph, prefixes),
    limit: whole(options.limit),
    max_length: whole(options.max_length),
  };
  return { gives: "rows", body };
}

/**
 * @param {Request} request
 * @param {object} how
 * @param {string} [how.accept]
 * @param {boolean} [how.explain]
 * @param {boolean} [how.stock] Whether stock Oxigraph is to answer a query.
 * @param {Record<string, string>} [how.headers]
 * @param {AbortSignal} [how.signal]
 */
export function submit(request, { accept = RESULTS_JSON, explain = false, stock = false, headers, signal }) {
  const { route, type, body } = onTheWire(request, explain);
  const target = stock ? `${route}?engine=oxigraph` : route;
  return send(target, { method: "POST", headers: { "Content-Type": type, Accept: accept, ...headers }, body, signal });
}

/**
 * @param {Request} request
 * @param {boolean} needsToken
 */
export function asCurl(request, needsToken) {
  const { route, type, body } = onTheWire(request, false);
  /** @param {string} text */
  const quoted = (text) => `'${text.replaceAll("'", String.raw`'\''`)}'`;
  return [
    `curl ${quoted(new URL(route, location.href).href)}`,
    `-H ${quoted(`Content-Type: ${type}`)}`,
    ...(needsToken && request.gives === "change" ? ['-H "Authorization: Bearer $KRONPATH_TOKEN"'] : []),
    // With any other --data flag, a text that starts with @ would name a file.
    `--data-raw ${quoted(body)}`,
  ].join(" \\\n  ");
}

/**
 * @param {Request} request
 * @param {boolean} explain
 */
function onTheWire({ gives, body }, explain) {
  if (typeof body !== "string") {
    return { route: "paths", type: "application/json", body: JSON.stringify(explain ? { ...body, explain } : body) };
  }
  if (gives === "change") return { route: "update", type: "application/sparql-update", body };
  return { route: explain ? "query?explain" : "query", type: "application/sparql-query", body };
}
