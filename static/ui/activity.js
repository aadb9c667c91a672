// The requests in flight, and the button that cancels them.

import { find } from "./dom.js";

const button = find("cancel", HTMLButtonElement);
/** @type {Set<AbortController>} */
const running = new Set();

button.addEventListener("click", cancelAll);

/**
 * @template Outcome
 * @param {(signal: AbortSignal) => Promise<Outcome>} work
 */
export async function cancellable(work, controller = new AbortController()) {
  running.add(controller);
  show();
  try {
    return await work(controller.signal);
  } finally {
    running.delete(controller);
    show();
  }
}

/** An abort closes the connection, and that stops the query in the server. */
export function cancelAll() {
  for (const controller of running) controller.abort();
}

/** @param {unknown} error */
export const wasCancelled = (error) => error instanceof DOMException && error.name === "AbortError";

function show() {
  button.disabled = running.size === 0;
  document.body.classList.toggle("busy", running.size > 0);
}
