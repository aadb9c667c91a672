// Errors, warnings and notes.

import { element, find } from "./dom.js";

/** @import { Child } from "./dom.js" */

/** The element that holds the notices of the current query. */
export const notices = find("notices", HTMLElement);

/**
 * @param {"error" | "warning" | "success" | "note"} kind
 * @param {string} text The server quotes names in backticks; they are set as code.
 * @param {Child} [action]
 */
export function notice(kind, text, action) {
  const pieces = text.split(/`([^`]+)`/).map((piece, index) => (index % 2 ? element("code", {}, piece) : piece));
  const title = { error: "Error", warning: "Warning", success: "", note: "" }[kind];
  return element(
    "div",
    { class: `notice ${kind}`, role: kind === "error" && "alert" },
    element("span", {}, title !== "" && element("strong", {}, `${title} `), ...pieces),
    action,
  );
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
