// The little that the console must know of a SPARQL request: its form, and where its paths are.

import { isKeyword, ruleNames, significant, tokenize } from "./tokens.js";

/** @import { Token } from "./tokens.js" */
/**
 * A triple pattern whose predicate is a rule or a property path. All parts are as written.
 * @typedef {{ subject: string, path: string, object: string, graph?: string }} PathPattern
 */

/** @type {[gives: "rows" | "graph" | "change", keywords: string[]][]} */
const FORMS = [
  ["rows", ["SELECT", "ASK"]],
  ["graph", ["CONSTRUCT", "DESCRIBE"]],
  ["change", ["INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY"]],
];
const FORM_KEYWORDS = FORMS.flatMap(([, keywords]) => keywords);

/**
 * @param {string} text
 * @param {(tokens: Token[]) => Set<string>} rulesIn Finds the names that mean a rule.
 */
export function outline(text, rulesIn = ruleNames) {
  const tokens = significant(tokenize(text, "sparql"));
  const form = tokens.find((token) => isKeyword(token, ...FORM_KEYWORDS));
  const dataset = tokens.filter(
    (token, at) => isKeyword(token, "FROM", "NAMED") || isKeyword(tokens[at - 1], "FROM", "NAMED"),
  );
  return {
    gives: FORMS.find(([, keywords]) => isKeyword(form, ...keywords))?.[0] ?? "rows",
    prologue: text.slice(0, form?.start),
    /** The `FROM` clauses. */
    dataset: spell(dataset),
    patterns: form ? pathPatterns(tokens.slice(tokens.indexOf(form)), rulesIn(tokens)) : [],
  };
}

/**
 * The path patterns of a request. Those that use a rule come first.
 * @param {Token[]} tokens
 * @param {Set<string>} rules
 */
function pathPatterns(tokens, rules) {
  /** @type {PathPattern[][]} */
  const [withRules, others] = [[], []];
  /** The active graph in each open brace. @type {(string | undefined)[]} */
  const graphs = [];
  let subject = "";
  tokens.forEach((token, at) => {
    if (token.text === "{") graphs.push(isKeyword(tokens[at - 2], "GRAPH") ? tokens[at - 1].text : graphs.at(-1));
    else if (token.text === "}") graphs.pop();
    else if (token.text === "[") subject = "";
    const isSubject = isTerm(token) && /^[{}.)]$/.test(tokens[at - 1]?.text);
    const end = pathEnd(tokens, at + 1);
    if (!(isSubject || token.text === ";") || end === at + 1 || graphs.length === 0) return;
    if (isSubject) subject = token.text;
    if (subject === "" || !isTerm(tokens[end])) return;
    const path = tokens.slice(at + 1, end);
    const pattern = { subject, path: spell(path), object: tokens[end].text, graph: graphs.at(-1) };
    if (path.some(({ text }) => rules.has(text))) withRules.push(pattern);
    else if (path.length > 1) others.push(pattern);
  });
  return [...withRules, ...others];
}

/**
 * Where the property path that starts at `start` ends; `start` itself if there is none.
 * @param {Token[]} tokens
 * @param {number} start
 */
function pathEnd(tokens, start) {
  let [at, depth, complete] = [start, 0, false];
  for (; at < tokens.length; at++) {
    const { kind, text } = tokens[at];
    if (complete) {
      if (text === "/" || text === "|") complete = false;
      else if (text === ")" && depth > 0) depth--;
      else if (!/^[*+?]$/.test(text)) break;
    } else if (kind === "iri" || kind === "name" || text === "a") complete = true;
    else if (text === "(") depth++;
    else if (text !== "^" && text !== "!") break;
  }
  return complete && depth === 0 ? at : start;
}

/** @param {Token | undefined} token */
const isTerm = (token) => ["variable", "iri", "name", "string"].includes(token?.kind ?? "");

/** @param {Token[]} tokens */
const spell = (tokens) => tokens.map(({ text }) => text).join(" ");
