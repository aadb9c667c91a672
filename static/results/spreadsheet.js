// Keeps a spreadsheet from taking a value for a formula, by an apostrophe before it.

const FORMULA = String.raw`\s*[=+\-@＝＋－＠]`;
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
/** In many countries a spreadsheet also starts a cell at each semicolon and line of a CSV field. */
const CSV_CELL = new RegExp(String.raw`(^|[;\r\n])(?="*${FORMULA})`, "g");
/** TSV quotes every literal but a number, and spreadsheets strip the quotes. */
const TSV_CELL = new RegExp(String.raw`(?<=^|[\t\n])"(?=${FORMULA})`, "g");

/** @param {AsyncIterable<string>} pieces Each ends with a line. */
export async function* guardCsv(pieces) {
  let [records, inQuotes] = ["", false];
  for await (const piece of pieces) {
    records += piece;
    if (piece.split('"').length % 2 === 0) inQuotes = !inQuotes;
    if (inQuotes) continue;
    yield records.replace(/"([^"]*(?:""[^"]*)*)"|[^,\r\n]+/g, (field, quoted) =>
      quoted === undefined ? guardValue(field) : `"${guardValue(quoted)}"`,
    );
    records = "";
  }
}

/** @param {AsyncIterable<string>} pieces Each ends with a line. */
export async function* guardTsv(pieces) {
  for await (const piece of pieces) yield piece.replace(TSV_CELL, `"'`);
}

/** @param {string} value */
const guardValue = (value) => (NUMBER.test(value) ? value : value.replace(CSV_CELL, "$1'"));
