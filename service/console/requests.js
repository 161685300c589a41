// The pages that start work: a fit or a batch, any analysis, or an earlier job with changes.

import { get, openapi } from "./api.js";
import { h, heading, link, markedUp, quiet } from "./dom.js";
import { requestForm } from "./form.js";
import { valueName } from "./labels.js";
import { stationColumn, valueColumns } from "./pickers.js";

/** A request takes one of these. */
const SOURCES = {
  series: "Series",
  atlas: "An atlas",
  fit: "A fit that was made before",
  batch: "A batch that was made before",
  maxima: "Maxima for each duration",
  features: "Numbers that describe each station",
};
const reference = (name) => ({ $ref: `#/components/schemas/${name}` });

/** As a choice between its sources, where it has several. */
function bySource(schema) {
  const sources = Object.keys(SOURCES).filter((key) => key in schema.properties);
  const variants = sources.map((source) => {
    const unused = sources.filter((key) => key !== source);
    if (source !== "series") unused.push("sample", "model", "durations");
    const kept = Object.entries(schema.properties).filter(
      ([key, own]) =>
        !unused.includes(key) && (source === "series" || !JSON.stringify(own).includes('"gmle"')),
    );
    const required = [source, ...(schema.required ?? [])];
    return { ...schema, properties: Object.fromEntries(kept), required, label: SOURCES[source] };
  });
  return sources.length > 1 ? { anyOf: variants } : schema;
}

async function analyses() {
  const { paths, components } = await openapi();
  const found = Object.entries(paths)
    .filter(([path]) => /^\/v1\/analyses\/[a-z\d-]+$/.test(path))
    .map(([path, { post }]) => {
      const { schema, examples } = post.requestBody.content["application/json"];
      const own = components.schemas[schema.$ref.split("/").at(-1)];
      return [path.split("/")[3], { ...post, schema: own, example: examples.simulated.value }];
    });
  return new Map(found);
}

export const isYearly = ({ time }) => !time?.step || time.step === "P1Y";

function likelyRequest(dataset, many = false) {
  const [value, by] = [valueColumns(dataset)[0], stationColumn(dataset)];
  const own = many ? { columns: "*" } : { value };
  return {
    series: { dataset: dataset.id, ...(by ? { value, by: [by] } : own) },
    sample: isYearly(dataset) ? undefined : { method: "blocks" },
  };
}

/** The query of the page may name a dataset, a fit, a batch or an atlas to start from. */
async function startOf(query, { schema, example }) {
  const named = [...query].filter(([key]) => key in SOURCES && key in schema.properties);
  if (!query.has("dataset") || !schema.properties.series) return Object.fromEntries(named);
  const dataset = await get(`/v1/datasets/${encodeURIComponent(query.get("dataset"))}`);
  const { series, sample } = likelyRequest(dataset, Array.isArray(example.series));
  const ofMaxima = typeof [example.series].flat()[0]?.times?.[0] === "number";
  return ofMaxima && schema.properties.sample ? { series, sample } : { series };
}

async function analysisForm(kind, value) {
  const { description, schema, example, operationId } = (await analyses()).get(kind);
  const form = requestForm({
    schema: bySource(schema),
    schemas: (await openapi()).components.schemas,
    value,
    route: () => `/v1/analyses/${kind}`,
    verb: "Run",
    question: "Start from",
    usual: ["name", ...Object.keys(example)],
  });
  return [
    heading(
      valueName(kind),
      markedUp(description),
      h("button", { onclick: () => form.show(example) }, "Fill in an example"),
      link(`/docs#/analyses/${operationId}`, "Its reference"),
    ),
    form.element,
  ];
}

export async function studies(kind, { query }) {
  const kinds = await analyses();
  if (kinds.has(kind)) return analysisForm(kind, await startOf(query, kinds.get(kind)));
  const needed = [...query.keys()].map((key) => (key === "dataset" ? "series" : key));
  const tiles = [...kinds]
    .filter(([, { schema }]) => needed.every((key) => key in schema.properties))
    .map(([name, { description }]) =>
      h(
        "a",
        { class: "card", href: `#/studies/${name}${query.size > 0 ? `?${query}` : ""}` },
        h("h2", {}, valueName(name)),
        quiet(markedUp(description)),
      ),
    );
  return [
    heading("Analyses", "Each has a form, and an example on simulated data."),
    h("div", { class: "tiles" }, tiles),
  ];
}

async function modelForm(value, subtitle) {
  const form = requestForm({
    schema: { anyOf: [reference("FitRequest"), reference("BatchRequest")] },
    schemas: (await openapi()).components.schemas,
    value,
    route: ({ name }) => (name === "FitRequest" ? "/v1/fits" : "/v1/batches"),
    verb: "Fit",
    question: "What to fit",
    usual: ["name", "at"],
  });
  return [heading("Fit a model", subtitle), form.element];
}

export async function model(id) {
  const usual = { model: { distribution: "gev" }, interval: { preferred: "profile" } };
  if (!id) return modelForm(usual, "To one series, or to many at once.");
  const dataset = await get(`/v1/datasets/${id}`);
  const request = likelyRequest(dataset);
  return modelForm({ name: request.series.by && dataset.name, ...request, ...usual }, [
    "To ",
    h("a", { href: `#/datasets/${id}` }, dataset.name || "the dataset"),
  ]);
}

/** The new job is not the old one's: it gets neither its callback nor its record of choices. */
export async function again(id, { query }) {
  const kind = query.get("kind");
  const collection = { fit: "fits", batch: "batches" }[kind] ?? "analyses";
  const { callback_url, choices, ...request } = await get(`/v1/${collection}/${id}/request`);
  if (collection === "analyses") return analysisForm(kind, request);
  const earlier = h("a", { href: `#/${collection}/${id}` }, `the earlier ${kind}`);
  return modelForm(request, ["This starts from ", earlier, ", which stays as it is."]);
}
