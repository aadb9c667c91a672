// Asks kronpath and stock Oxigraph the same query, and says whether they agree.

import { significant, tokenize } from "../language/tokens.js";
import { dataset, rulesIn } from "../server/dataset.js";
import { RESULTS_JSON, submit } from "../server/request.js";
import { readRows } from "../server/stream.js";
import { withToken } from "../server/token.js";
import { N_TRIPLES, readTriples } from "../server/triples.js";
import { cancellable, wasCancelled } from "../ui/activity.js";
import { element, fill, find } from "../ui/dom.js";
import { messageOf, notice, notices } from "../ui/notices.js";
import { counted, duration } from "../ui/words.js";

/** @import { Request } from "../server/request.js" */
/**
 * An answer of any size, in a few bytes. `fingerprint` is a sum, so the order of the rows does not count.
 * @typedef {{ summary: string, fingerprint: number, milliseconds: number }} Digest
 */

const REASONS = "A write in between, `LIMIT`, `SAMPLE` or a function such as `RAND` can be the cause.";

/** @param {Request} [request] */
export function offerCheck(request) {
  const place = find("check", HTMLElement);
  if (!request || !canCheck(request)) return fill(place);
  const click = async () => {
    button.disabled = true;
    await check(request);
    button.disabled = false;
  };
  const button = element("button", { class: "quiet", click }, "Check with Oxigraph");
  fill(place, button);
}

/** @param {Request} request */
function canCheck({ body }) {
  const isAllowed = dataset.stats?.oxigraph_store && dataset.stats.writes !== "off";
  return isAllowed && typeof body === "string" && rulesIn(significant(tokenize(body, "sparql"))).size === 0;
}

/** @param {Request} request */
async function check(request) {
  try {
    const [theirs, ours] = await cancellable(async (signal) => [
      await withToken(false, (headers) => digest(request, { stock: true, headers, signal }), "checked"),
      await digest(request, { signal }),
    ]);
    /** @param {Digest} answer */
    const told = ({ summary, milliseconds }) => `${summary} in ${duration(milliseconds)}`;
    const both = `kronpath: ${told(ours)}. Oxigraph: ${told(theirs)}.`;
    const agree = ours.summary === theirs.summary && ours.fingerprint === theirs.fingerprint;
    notices.append(
      agree
        ? notice("success", `The answers agree. ${both}`)
        : notice("warning", `The answers differ. ${both} ${REASONS}`),
    );
  } catch (error) {
    if (!wasCancelled(error)) notices.append(notice("error", messageOf(error)));
  }
}

/**
 * @param {Request} request
 * @param {Parameters<typeof submit>[1]} how
 * @returns {Promise<Digest>}
 */
async function digest(request, how) {
  const [isGraph, started] = [request.gives === "graph", performance.now()];
  const response = await submit(request, { ...how, accept: isGraph ? N_TRIPLES : RESULTS_JSON });
  let [count, fingerprint] = [0, 0];
  const { boolean } = await (isGraph ? readTriples : readRows)(response, {
    row(text) {
      count++;
      // Each engine names the blank nodes of a template in its own way.
      fingerprint = (fingerprint + hash(isGraph ? text.replace(/^_:\S+|_:\S+(?= \.$)/g, "_:") : text)) | 0;
    },
  });
  const summary = boolean === undefined ? counted(count, isGraph ? "triple" : "row") : boolean ? "yes" : "no";
  return { summary, fingerprint, milliseconds: performance.now() - started };
}

/**
 * The browser's own digests are asynchronous, and missing from a page that plain HTTP serves.
 * @param {string} text
 */
function hash(text) {
  let state = text.length;
  for (let at = 0; at < text.length; at++) {
    state = Math.imul(state ^ text.charCodeAt(at), 0x9e3779b1);
    state ^= state >>> 15;
  }
  return state;
}
