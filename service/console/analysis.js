// The result of any analysis: its finding, then its plots, then its tables.

import { get, picture } from "./api.js";
import { publishCard } from "./atlas.js";
import {
  card,
  facts,
  fault,
  fill,
  h,
  heading,
  labelled,
  link,
  quiet,
  row,
  select,
  tabs,
  warnings,
} from "./dom.js";
import { number, plain, words } from "./format.js";
import { valueName } from "./labels.js";
import { LIKE_BATCHES } from "./pickers.js";
import { againLink, relatedCard, reportCard } from "./related.js";
import { downloads, readCsv, sortable } from "./tables.js";

/** The parts of a result that are not tables, as [name, text]. */
function figures(found, above = "") {
  return Object.entries(found).flatMap(([key, value]) => {
    const name = above ? `${above} · ${key.replaceAll("_", " ")}` : words(key);
    if (
      value == null ||
      `${key}_names` in found ||
      (Array.isArray(value) && (value.length === 0 || typeof value[0] === "object"))
    )
      return [];
    if (key === "dataset" || key === "fit")
      return [[name, h("a", { href: `#/${key}s/${value}` }, value)]];
    if (typeof value !== "object" || Array.isArray(value)) return [[name, plain(value)]];
    if (Object.keys(value).sort().join() === "estimate,lower,upper") {
      const [estimate, lower, upper] = [value.estimate, value.lower, value.upper].map((x) =>
        x == null ? "unbounded" : number(x, 3),
      );
      return [[name, `${estimate} (${lower} to ${upper})`]];
    }
    const inner = Object.entries(value).filter(([, item]) => item != null);
    if (inner.some(([own, item]) => typeof item === "object" || own === "fit"))
      return figures(value, name);
    return [
      [name, inner.map(([own, item]) => `${own.replaceAll("_", " ")} ${plain(item)}`).join(", ")],
    ];
  });
}

function tables(items) {
  if (items.length === 0) return null;
  const box = h("div");
  const largest = items.find(({ name, rows }) => name !== "series" && rows > 1);
  const first =
    items[0].rows > 1 &&
    !items.some(({ name }) => ["pairs", "solutions", "variograms"].includes(name))
      ? items[0]
      : (largest ?? items[0]);
  const choice = select(
    items.map(({ name, rows, href }) => [href, `${words(name)} (${number(rows)})`]),
    { onchange: draw },
    first.href,
  );
  async function draw() {
    const href = choice.value;
    const content = await readCsv(`${href}.csv`).then(
      (sheet) => [sortable(sheet), row(downloads(href, sheet.headers))],
      (error) => fault(error.message),
    );
    if (href === choice.value) fill(box, content);
  }
  draw();
  return card("Tables", row(labelled("Table", choice)), box);
}

/** Each kind of warning or failure among the series once, with the first that has it. */
function ofSeries(series) {
  const named = series.flatMap(({ name, error, warnings: own }) =>
    [...own, ...(error ? [{ code: "failed", message: error.detail }] : [])].map((notice) => ({
      ...notice,
      name,
    })),
  );
  return [...Map.groupBy(named, ({ code }) => code)].map(([code, having]) => {
    const others = new Set(having.map(({ name }) => name)).size - 1;
    const who = having[0].name + (others > 0 ? ` (and ${number(others)} more)` : "");
    return { code: code !== "failed" && code, message: `${who}: ${having[0].message}` };
  });
}

export async function analysis(job) {
  const { id, kind, name, result } = job;
  const path = `/v1/analyses/${id}`;
  const [plots, listed, related] = await Promise.all([
    get(`${path}/plots`),
    get(`${path}/tables`),
    relatedCard(job),
  ]);
  const {
    warnings: notices,
    succeeded,
    failed,
    truncated,
    series,
    finding,
    kind: _,
    ...rest
  } = result;
  const own = series.length === 1 ? { ...series[0], name: null, ...rest } : rest;
  const gallery = h("div", { class: "stack" });
  const choice = select(
    series.filter(({ error }) => !error).map((entry) => entry.name),
    { onchange: () => draw(`?series=${encodeURIComponent(choice.value)}`) },
  );
  function draw(query) {
    fill(
      gallery,
      plots.items.map((plot) =>
        picture(plot.href + query, `${valueName(kind)}: ${words(plot.name)}`),
      ),
    );
  }
  draw("");
  const each =
    series.length > 1 &&
    Object.keys(series[0]).some(
      (key) => !/^(name|lon|lat|x|y|error|warnings|years|features)$/.test(key),
    );
  const [pairs, keeps] = [figures(own), LIKE_BATCHES.includes(kind)];
  const shown = [
    finding &&
      card(
        "Finding",
        h("p", { class: "finding" }, finding),
        result.interval?.advice && quiet(result.interval.advice),
      ),
    warnings([...notices, ...(series.length > 1 ? ofSeries(series) : [])]),
    plots.items.length > 0 &&
      card("Plots", each && row(labelled("Series to plot", choice)), gallery),
    tables(listed.items.filter(({ rows }) => rows > 0)),
    pairs.length > 0 &&
      card(null, h("details", {}, h("summary", {}, "Other figures"), facts(pairs))),
    reportCard(path),
    keeps && publishCard(id),
    related,
  ];
  const json = h("pre", { tabindex: 0, role: "group", "aria-label": "The result" });
  const write = () => fill(json, JSON.stringify(result, null, 2));
  return [
    heading(
      name || (series.length === 1 ? series[0].name : valueName(kind)),
      `${valueName(kind)}, of ${number(succeeded)} series${failed ? `; ${number(failed)} failed` : ""}`,
      againLink(job),
      keeps && link(`#/studies?batch=${id}`, "Analyse its fits"),
    ),
    tabs({ Result: shown, JSON: json }, write),
  ];
}
