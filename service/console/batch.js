// A batch: its table, its failures and its map.

import { get, picture } from "./api.js";
import { publishCard } from "./atlas.js";
import { card, fill, h, heading, labelled, link, row, select, warnings } from "./dom.js";
import { number, words } from "./format.js";
import { valueName } from "./labels.js";
import { againLink, relatedCard, reportCard } from "./related.js";
import { downloads, readCsv, sortable } from "./tables.js";

async function failures(path, counts) {
  const causes = Object.entries(counts).map(async ([code, count]) => {
    const { items } = await get(`${path}/fits?error=${code}&limit=8`);
    const names =
      items.map(({ name }) => name).join(", ") + (count > items.length ? " and more" : "");
    return h(
      "li",
      {},
      h("strong", {}, `${words(code)}: ${number(count)}`),
      ` (${names})`,
      h("p", {}, items[0].error.detail),
    );
  });
  return (
    causes.length > 0 &&
    h(
      "section",
      { class: "card warnings" },
      h("h2", {}, "Series that failed"),
      h("ul", {}, await Promise.all(causes)),
    )
  );
}

function map(path, { headers, rows }) {
  const names = headers.filter(
    (name, k) =>
      !/^(lon|lat|x|y|at_.*)$/.test(name) && rows.some((cells) => typeof cells[k] === "number"),
  );
  const box = h("div");
  const choice = select(
    names,
    { onchange: draw },
    names.findLast((name) => /^level_[\d.]+$/.test(name)),
  );
  function draw() {
    fill(
      box,
      picture(
        `${path}/plots/map.png?value=${encodeURIComponent(choice.value)}`,
        `A map of ${choice.value}`,
      ),
    );
  }
  draw();
  return card("Map", row(labelled("Show", choice)), box);
}

/** The rarest level comes first, since it is what a batch is run for. */
const importance = (name) =>
  ["name", "error"].includes(name) ? 1e15 : Number(/^level_([\d.]+)/.exec(name)?.[1] ?? 0);

export async function batch(job) {
  const { id, name, request, result } = job;
  const path = `/v1/batches/${id}`;
  const [sheet, plots, failed, related] = await Promise.all([
    readCsv(`${path}/results.csv`),
    get(`${path}/plots`),
    failures(path, result.failures),
    relatedCard(job),
  ]);
  const placed = plots.items.length > 0 && result.succeeded > 0;
  return [
    heading(
      name || "Batch",
      `${valueName(request.model.distribution)}: ${number(result.succeeded)} of ${number(result.members)} series were fitted`,
      againLink(job),
      link(`#/studies?batch=${id}`, "Analyse"),
    ),
    warnings(result.warnings),
    (placed || failed) && h("div", { class: "beside" }, placed && map(path, sheet), failed),
    card(
      "Series",
      sortable(sheet, true, importance),
      row(downloads(`${path}/results`, sheet.headers)),
    ),
    reportCard(path),
    result.succeeded > 0 && publishCard(id),
    related,
  ];
}
