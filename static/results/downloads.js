// The whole answer as a file. The table keeps only a part, so the query runs once more.

import { RESULTS_JSON, submit } from "../server/request.js";
import { chunksOf, wholeLinesOf } from "../server/stream.js";
import { N_TRIPLES } from "../server/triples.js";
import { cancellable, wasCancelled } from "../ui/activity.js";
import { element, fill, find } from "../ui/dom.js";
import { save } from "../ui/export.js";
import { messageOf, notice, notices } from "../ui/notices.js";
import { guardCsv, guardTsv } from "./spreadsheet.js";

/** @import { Request } from "../server/request.js" */
/** @typedef {{ name: string, extension: string, type: string, guard?: typeof guardCsv }} Format */

/** @type {Record<Request["gives"], Format[]>} */
const FORMATS = {
  rows: [
    { name: "JSON", extension: "json", type: RESULTS_JSON },
    { name: "CSV", extension: "csv", type: "text/csv", guard: guardCsv },
    { name: "TSV", extension: "tsv", type: "text/tab-separated-values", guard: guardTsv },
  ],
  graph: [
    { name: "Turtle", extension: "ttl", type: "text/turtle" },
    { name: "N-Triples", extension: "nt", type: N_TRIPLES },
    { name: "JSON-LD", extension: "jsonld", type: "application/ld+json" },
  ],
  change: [],
};

/** @param {Request} [request] */
export function offerDownloads(request) {
  const buttons = (request ? FORMATS[request.gives] : []).map((format) => {
    const click = async () => {
      button.disabled = true;
      if (request) await download(request, format);
      button.disabled = false;
    };
    const button = element(
      "button",
      { class: "quiet", "aria-label": `Download ${format.name}`, click },
      `↓ ${format.name}`,
    );
    return button;
  });
  fill(find("downloads", HTMLElement), ...buttons);
}

/**
 * @param {Request} request
 * @param {Format} format
 */
async function download(request, { extension, type, guard }) {
  try {
    await cancellable(async (signal) => {
      const response = await submit(request, { accept: type, signal });
      // Blobs, unlike strings, may wait on disk.
      const parts = [];
      for await (const text of guard ? guard(wholeLinesOf(response)) : chunksOf(response)) parts.push(new Blob([text]));
      save(new Blob(parts, { type }), `answer.${extension}`);
    });
  } catch (error) {
    if (!wasCancelled(error)) notices.append(notice("error", `nothing was downloaded: ${messageOf(error)}`));
  }
}
