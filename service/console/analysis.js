// Every analysis, through one view. What they are comes from the OpenAPI document.

import { get, openapi, picture, submit } from "./api.js";
import { downloads } from "./batch.js";
import {
  action,
  card,
  facts,
  fault,
  fill,
  h,
  heading,
  labelled,
  quiet,
  row,
  select,
  warnings,
} from "./dom.js";
import { number, plain, words } from "./format.js";
import { outlined } from "./snippets.js";
import { readCsv, sortable } from "./tables.js";

export async function studies(kind) {
  const routes = Object.entries((await openapi()).paths).filter(([path]) =>
    /^\/v1\/analyses\/[a-z-]+$/.test(path),
  );
  const kinds = new Map(routes.map(([path, { post }]) => [path.split("/")[3], post]));
  if (!kinds.has(kind)) {
    const tiles = [...kinds].map(([name, { description }]) =>
      h(
        "a",
        { class: "card", href: `#/studies/${name}` },
        h("h2", {}, words(name)),
        quiet(description),
      ),
    );
    return [
      heading("Analyses", "Each starts from an example on simulated data, which you can edit."),
      h("div", { class: "tiles" }, tiles),
    ];
  }
  const { description, requestBody, operationId } = kinds.get(kind);
  const text = h(
    "textarea",
    { spellcheck: "false" },
    outlined(requestBody.content["application/json"].examples.simulated.value),
  );
  return [
    heading(
      words(kind),
      description,
      h("a", { class: "button", href: `/docs#/analyses/${operationId}` }, "All its options"),
    ),
    card(
      null,
      labelled("Request", text),
      quiet(
        'For your own data, write "series": {"dataset": "ID", "value": "COLUMN"}. The id ends the address of the dataset\'s page.',
      ),
      row(action("Run", () => submit(`/v1/analyses/${kind}`, text.value), { class: "primary" })),
    ),
  ];
}

/** The parts of a result that are not tables, as [name, text]. */
function figures(found, above = "") {
  return Object.entries(found).flatMap(([key, value]) => {
    const name = above ? `${above} · ${key.replaceAll("_", " ")}` : words(key);
    if (
      value == null ||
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

export async function analysis({ id, kind, name, result }) {
  const path = `/v1/analyses/${id}`;
  const [plots, listed] = await Promise.all([get(`${path}/plots`), get(`${path}/tables`)]);
  const { warnings: notices, succeeded, failed, truncated, series, ...rest } = result;
  const own = series.length === 1 ? { ...series[0], name: null, ...rest } : rest;
  const gallery = h("section", { class: "card stack" });
  const choice = select(
    series.filter(({ error }) => !error).map((entry) => entry.name),
    { onchange: () => draw(`?series=${encodeURIComponent(choice.value)}`) },
  );
  function draw(query) {
    fill(
      gallery,
      plots.items.map((plot) => picture(plot.href + query, `${words(kind)}: ${words(plot.name)}`)),
    );
  }
  draw("");
  const each =
    series.length > 1 &&
    Object.keys(series[0]).some(
      (key) => !/^(name|lon|lat|x|y|error|warnings|years|features)$/.test(key),
    );
  const pairs = figures(own);
  return [
    heading(
      name || (series.length === 1 ? series[0].name : words(kind)),
      `${words(kind)}, of ${number(succeeded)} series${failed ? `; ${number(failed)} failed` : ""}`,
      each && labelled("Series to plot", choice),
    ),
    warnings(notices),
    pairs.length > 0 && card("Findings", facts(pairs)),
    plots.items.length > 0 && gallery,
    tables(listed.items.filter(({ rows }) => rows > 0)),
  ];
}
