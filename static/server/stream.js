// Reads an answer row by row as it arrives, so that its size does not matter.

import { Problem } from "./http.js";
import { submit } from "./request.js";

/** @import { Explanation } from "../pictures/machine.js" */
/** @import { Request } from "./request.js" */
/** @typedef {{ type: string, value: any, datatype?: string, "xml:lang"?: string }} Term */
/** @typedef {Record<string, Term | undefined>} Row */
/** @typedef {{ boolean?: boolean, warnings?: string[], explain?: Explanation }} Ending What comes besides the rows. */
/**
 * `row` gets the text of a row, and the means to parse it if it is wanted.
 * @typedef {{ head?: (variables: string[]) => void, row: (text: string, parse: (text: string) => Row) => void }} Sink
 */

const ROWS_START = '"results":{"bindings":[';
const [QUOTE, BACKSLASH, OPEN, CLOSE, ROWS_END] = [...'"\\{}]'].map((mark) => mark.charCodeAt(0));
/** How long reading may keep the page from painting and from taking clicks. */
const TURN_MS = 25;

/**
 * Reads results JSON.
 * @param {Response} response
 * @param {Sink} sink
 * @returns {Promise<Ending>}
 */
export async function readRows(response, sink) {
  /** The document without its rows. */
  let envelope = "";
  /** @type {RowCutter | undefined} */
  let cutter;
  for await (let chunk of chunksOf(response)) {
    if (!cutter) {
      chunk = envelope + chunk;
      const found = chunk.indexOf(ROWS_START);
      envelope = found < 0 ? chunk : chunk.slice(0, found + ROWS_START.length);
      if (found < 0) continue;
      sink.head?.(JSON.parse(`${envelope}]}}`).head.vars);
      cutter = new RowCutter((text) => sink.row(text, JSON.parse));
      chunk = chunk.slice(envelope.length);
    }
    envelope += cutter.cut(chunk);
  }
  return JSON.parse(envelope);
}

/**
 * All rows of a small answer.
 * @param {Request["body"]} body
 * @param {AbortSignal} [signal]
 * @returns {Promise<Row[]>}
 */
export async function select(body, signal) {
  const response = await submit({ gives: "rows", body }, { signal });
  return (await response.json()).results.bindings;
}

/**
 * The body as text, in pieces.
 * @param {Response} response
 */
export async function* chunksOf(response) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let turnStarted = performance.now();
  while (reader) {
    const { done, value } = await reader.read().catch((error) => {
      if (error instanceof DOMException) throw error;
      const cause = "most likely it ran out of time or memory; the server's log has the cause";
      throw new Problem({ detail: `the answer broke off before its end: ${cause}` });
    });
    if (done) return;
    yield value;
    if (performance.now() - turnStarted > TURN_MS) {
      await nextTurn();
      turnStarted = performance.now();
    }
  }
}

/**
 * The body as text, in pieces that end with a line.
 * @param {Response} response
 */
export async function* wholeLinesOf(response) {
  let rest = "";
  for await (const chunk of chunksOf(response)) {
    const end = chunk.lastIndexOf("\n") + 1;
    if (end > 0) yield rest + chunk.slice(0, end);
    rest = end > 0 ? chunk.slice(end) : rest + chunk;
  }
  if (rest !== "") yield rest;
}

/** A timer would do, but those of a hidden tab fire only once a second. */
function nextTurn() {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(null);
  return new Promise((resolve) => (port1.onmessage = resolve)).then(() => port1.close());
}

/** Finds the objects of a JSON array without parsing them. */
class RowCutter {
  #onRow;
  #begun = "";
  #state = { depth: 0, inString: false, skip: 0, ended: false };

  /** @param {(text: string) => void} onRow */
  constructor(onRow) {
    this.#onRow = onRow;
  }

  /**
   * Takes the next piece of the array, and gives back what lies from its closing bracket on.
   * @param {string} chunk
   */
  cut(chunk) {
    if (this.#state.ended) return chunk;
    let { depth, inString, skip: at } = this.#state;
    let rowStart = 0;
    for (; at < chunk.length; at++) {
      const code = chunk.charCodeAt(at);
      if (code === QUOTE) inString = !inString;
      else if (inString) at += code === BACKSLASH ? 1 : 0;
      else if (code === OPEN && depth++ === 0) rowStart = at;
      else if (code === CLOSE && --depth === 0) {
        this.#onRow(this.#begun + chunk.slice(rowStart, at + 1));
        this.#begun = "";
      } else if (code === ROWS_END && depth === 0) break;
    }
    if (depth > 0) this.#begun += chunk.slice(rowStart);
    this.#state = { depth, inString, skip: at - chunk.length, ended: at < chunk.length };
    return chunk.slice(at);
  }
}
