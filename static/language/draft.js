// A question as the user wrote it, and its form in a link.

/** @import { Language } from "./tokens.js" */
/**
 * The options are fields of `/paths` as typed, without the empty ones.
 * @typedef {{ language: Language, text: string, options: Record<string, string> }} Draft
 */

const OPTIONS = ["from", "to", "mode", "limit", "max_length", "algorithm", "graph"];

/**
 * @param {{ get(name: string): unknown }} fields
 * @returns {Draft["options"]}
 */
export function optionsOf(fields) {
  const given = OPTIONS.map((name) => [name, String(fields.get(name) ?? "").trim()]);
  return Object.fromEntries(given.filter(([, value]) => value !== ""));
}

/**
 * A fragment never reaches the server, so it has no limit on length there and stays out of logs.
 * @param {Draft} draft
 */
export const toFragment = ({ language, text, options }) => `#${new URLSearchParams({ [language]: text, ...options })}`;

/**
 * @param {string} fragment
 * @returns {Draft | undefined}
 */
export function fromFragment(fragment) {
  const fields = new URLSearchParams(fragment.slice(1));
  const language = fields.has("grammar") ? "grammar" : "sparql";
  const text = fields.get(language);
  return text === null ? undefined : { language, text, options: optionsOf(fields) };
}
