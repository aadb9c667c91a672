// A text field that lies, transparent, over a coloured copy of its text. Caret, selection, undo and
// screen readers are thus the browser's own.

import { element, find } from "../ui/dom.js";
import { Completion } from "./completion.js";
import { highlight } from "./highlight.js";
import { suggest } from "./suggestions.js";

/** @import { Language } from "../language/tokens.js" */

/** Suggestions come unasked after so many characters of a name. */
const EAGER_LENGTH = 2;

export class Editor {
  #language;
  #field;
  #copy = element("div", { class: "copy", "aria-hidden": "true" });
  #completion;
  /** @type {number | undefined} */
  #fault;

  /**
   * @param {Language} language
   * @param {string} label
   */
  constructor(language, label) {
    this.#language = language;
    this.#field = element("textarea", {
      id: `${language}-text`,
      "aria-label": label,
      spellcheck: "false",
      autocapitalize: "off",
      autocomplete: "off",
      input: (event) => this.#onInput(event),
      keydown: (event) => this.#onKey(event),
    });
    this.#completion = new Completion(this.#field);
    const sheet = element("div", { class: "sheet" }, this.#copy, this.#field);
    find(`${language}-editor`, HTMLElement).append(sheet, this.#completion.list);
    this.#paint();
  }

  get text() {
    return this.#field.value;
  }

  set text(text) {
    this.#field.value = text;
    this.mark(undefined);
  }

  /**
   * Marks an error until the next edit.
   * @param {{ line: number, column: number } | undefined} place From 1, and in code points.
   */
  mark(place) {
    if (place) {
      const lines = this.text.split("\n").slice(0, place.line);
      const last = [...(lines.pop() ?? "")].slice(0, place.column - 1).join("");
      this.#paint([...lines, last].join("\n").length);
      this.#copy.querySelector("mark")?.scrollIntoView({ block: "nearest" });
    } else this.#paint();
    this.#completion.close();
  }

  /** Takes the focus, with the caret at the error if one is marked. */
  focus() {
    if (this.#fault !== undefined) this.#field.setSelectionRange(this.#fault, this.#fault);
    this.#field.focus();
  }

  /**
   * Types over the selection, and over so many characters before it.
   * @param {string} text
   */
  insert(text, replaced = 0) {
    this.#field.focus();
    this.#field.selectionStart -= replaced;
    // Deprecated, but the only way to edit that undo knows of.
    document.execCommand("insertText", false, text);
    this.#completion.close();
  }

  /** @param {number} [fault] */
  #paint(fault) {
    this.#fault = fault;
    this.#field.setAttribute("aria-invalid", String(fault !== undefined));
    this.#copy.replaceChildren(highlight(this.text, this.#language, fault));
  }

  /** @param {InputEvent} event */
  #onInput({ inputType, isComposing }) {
    this.#paint();
    const continuing = inputType === "deleteContentBackward" && !this.#completion.list.hidden;
    if ((inputType === "insertText" || continuing) && !isComposing) this.#complete(false);
    else this.#completion.close();
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const command = event.ctrlKey || event.metaKey;
    if (event.isComposing) return;
    if (event.ctrlKey && event.key === " ") this.#complete(true);
    else if (command || event.shiftKey || !this.#completion.take(event.key)) return;
    event.preventDefault();
  }

  /** @param {boolean} asked */
  #complete(asked) {
    const caret = this.#field.selectionStart;
    const { typed, suggestions } = suggest(this.text, caret, this.#language);
    // After a whole name, Enter must start a new line.
    const isWhole = suggestions.some(({ text }) => text === typed);
    const welcome = asked || (!isWhole && (typed.length >= EAGER_LENGTH || typed === ":"));
    if (!welcome || suggestions.length === 0) this.#completion.close();
    else
      this.#completion.open(suggestions, this.#placeOf(caret - typed.length), (text) =>
        this.insert(text, typed.length),
      );
  }

  /**
   * Where an offset is on the screen, which only the copy can tell.
   * @param {number} offset
   */
  #placeOf(offset) {
    const before = this.text.slice(0, offset).split("\n");
    const line = this.#copy.children[before.length - 1];
    let column = before.at(-1)?.length ?? 0;
    const pieces = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
    for (let piece = pieces.nextNode(); piece instanceof Text; piece = pieces.nextNode()) {
      if (column <= piece.length) {
        const range = new Range();
        range.setStart(piece, column);
        range.collapse(true);
        return range.getBoundingClientRect();
      }
      column -= piece.length;
    }
    return line.getBoundingClientRect();
  }
}
