// Text as coloured lines.

import { isGrammarKeyword, tokenize } from "../language/tokens.js";
import { rulesIn } from "../server/dataset.js";
import { element } from "../ui/dom.js";

/** @import { Language, Token } from "../language/tokens.js" */

/** Colouring a longer text than this at each key would make typing slow. */
const MOST_COLOURED = 30_000;

/**
 * One element for each line.
 * @param {string} text
 * @param {Language} language
 * @param {number} [fault] The offset of an error to mark.
 */
export function highlight(text, language, fault) {
  const lines = document.createDocumentFragment();
  const newLine = () => lines.appendChild(element("div", { class: "line" }));
  const tokens = text.length > MOST_COLOURED ? [{ kind: "space", text, start: 0 }] : tokenize(text, language);
  const rules = rulesIn(tokens);
  let line = newLine();
  /** @type {(piece: string, style: string | false) => void} */
  const write = (piece, style) =>
    piece.split("\n").forEach((part, index) => {
      if (index > 0) line = newLine();
      if (part !== "") line.append(style ? element("span", { class: style }, part) : part);
    });
  for (const token of tokens) {
    const style = token.kind !== "space" && `token-${styleOf(token, language, rules)}`;
    const at = (fault ?? -1) - token.start;
    if (at < 0 || at >= token.text.length) {
      write(token.text, style);
      continue;
    }
    const marked = /^\S*/.exec(token.text.slice(at))?.[0] ?? "";
    write(token.text.slice(0, at), style);
    line.append(element("mark", {}, marked));
    write(token.text.slice(at + marked.length), style);
  }
  if (fault === text.length) line.append(element("mark"));
  return lines;
}

/**
 * @param {Token} token
 * @param {Language} language
 * @param {Set<string>} rules
 */
function styleOf(token, language, rules) {
  if (rules.has(token.text)) return "rule";
  if (token.kind !== "word") return token.kind;
  return language === "sparql" || isGrammarKeyword(token) ? "keyword" : "name";
}
