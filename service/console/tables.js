// Tables: plain ones, and sortable, paged ones that are read from an export.

import { fileLink, request } from "./api.js";
import { fill, h, quiet, row } from "./dom.js";
import { number, plain } from "./format.js";

const PAGE = 25;
const MOST_CHARACTERS = 40e6;

const isNumber = (cell) => typeof cell === "number";

export function table(
  headers,
  rows,
  numeric = headers.map((_, k) => rows.some((cells) => isNumber(cells[k]))),
) {
  const kind = (cell, k) => (numeric[k] ? "number" : cell?.length > 60 && "long");
  const body = rows.map((cells) =>
    h(
      "tr",
      {},
      cells.map((cell, k) =>
        h("td", { class: kind(cell, k) }, cell instanceof Node ? cell : plain(cell)),
      ),
    ),
  );
  const head = headers.map((header, k) =>
    h("th", { scope: "col", class: numeric[k] && "number" }, header),
  );
  return h(
    "div",
    { class: "scroll", tabindex: 0, role: "group", "aria-label": "Table" },
    h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body)),
  );
}

/** The header and rows of a CSV export. Of a huge one, only the start. `texts` stay text. */
export async function readCsv(path, texts = []) {
  const reader = (await request(path)).body.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  for (
    let part = await reader.read();
    !part.done && text.length < MOST_CHARACTERS;
    part = await reader.read()
  )
    text += part.value;
  await reader.cancel();
  const rows = [[]];
  for (const [, quoted, bare, end] of text.matchAll(/(?:"((?:[^"]|"")*)"|([^,\n]*))([,\n])/gy)) {
    rows.at(-1).push((quoted?.replaceAll('""', '"') ?? bare).replace(/^'(?=\s*[=+\-@])/, ""));
    if (end === "\n") rows.push([]);
  }
  const [headers = [], ...cells] = rows.slice(0, -1);
  const isText = (name) => /^(.*_)?(name|id|fit|a|b)$/.test(name) || texts.includes(name);
  const numeric = headers.map(
    (name, k) => !isText(name) && cells.every((own) => Number.isFinite(Number(own[k]))),
  );
  const convert = (cell, k) => (numeric[k] ? Number(cell) : cell);
  const typed = cells.map((own) => own.map((cell, k) => (cell === "" ? null : convert(cell, k))));
  return { headers, rows: typed, whole: text.length < MOST_CHARACTERS };
}

/** Empty columns are left out, and so is a number beside its name. The id of a fit becomes a link, on the row's name if `linkName`. */
export function sortable({ headers, rows, whole }, linkName = false, importance = () => 0) {
  const id = headers.indexOf("id");
  const shown = [...headers.keys()].filter(
    (k) =>
      !(linkName && k === id) &&
      !headers.includes(`${headers[k]}_name`) &&
      rows.some((cells) => cells[k] != null),
  );
  shown.sort((a, b) => importance(headers[b]) - importance(headers[a]));
  const [box, place] = [h("div"), h("span", { class: "quiet", "aria-live": "polite" })];
  const [back, next] = [-1, 1].map((step) =>
    h("button", { onclick: () => draw(start + step * PAGE) }, step < 0 ? "Previous" : "Next"),
  );
  const numeric = shown.map((k) => rows.some((cells) => isNumber(cells[k])));
  let [start, by, way] = [0, null, 1];

  function cell(cells, k) {
    if (linkName && headers[k] === "name") return h("a", { href: `#/fits/${cells[id]}` }, cells[k]);
    return /(^|_)fit$/.test(headers[k]) && cells[k]
      ? h("a", { href: `#/fits/${cells[k]}` }, "open")
      : cells[k];
  }

  function sort(k) {
    [by, way] = [k, by === k ? -way : 1];
    const order = new Intl.Collator("en", { numeric: true }).compare;
    rows.sort(
      ({ [k]: a }, { [k]: b }) =>
        (a == null) - (b == null) || way * (isNumber(a) ? a - b : order(a, b)),
    );
    draw(0);
    box.querySelectorAll("th button")[shown.indexOf(k)].focus();
  }

  function draw(first) {
    start = first;
    const left = box.firstChild?.scrollLeft ?? 0;
    const buttons = shown.map((k) =>
      h("button", { class: "link", onclick: () => sort(k) }, headers[k].replaceAll("_", " ")),
    );
    fill(
      box,
      table(
        buttons,
        rows.slice(start, start + PAGE).map((cells) => shown.map((k) => cell(cells, k))),
        numeric,
      ),
    );
    box.firstChild.scrollLeft = left;
    buttons[shown.indexOf(by)]?.parentElement.setAttribute(
      "aria-sort",
      way > 0 ? "ascending" : "descending",
    );
    [back.disabled, next.disabled] = [start === 0, start + PAGE >= rows.length];
    fill(
      place,
      `${number(start + 1)} to ${number(Math.min(start + PAGE, rows.length))} of ${number(rows.length)}`,
    );
  }

  draw(0);
  return [
    box,
    rows.length > PAGE && row(back, next, place),
    !whole && quiet("This is the start of the table. Download it for the rest."),
  ];
}

export function downloads(stem, headers) {
  const formats = {
    csv: "CSV",
    parquet: "Parquet",
    nc: "NetCDF",
    ...(headers.includes("lon") && { geojson: "GeoJSON" }),
  };
  return Object.entries(formats).map(([extension, text]) => fileLink(text, `${stem}.${extension}`));
}
