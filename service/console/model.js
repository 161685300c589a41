// The form that makes a fit or a batch.

import { get, openapi, submit } from "./api.js";
import { valueColumns } from "./data.js";
import { card, fault, fill, h, heading, labelled, quiet, row, select } from "./dom.js";
import { snippets } from "./snippets.js";

const PARAMETERS = ["location", "scale", "shape"];
const SAMPLES = [["", "The values as they are"], ["year", "Yearly maxima"], ["season", "Seasonal maxima"], ["month", "Monthly maxima"], ["week", "Weekly maxima"], ["peaks", "Peaks over a threshold"]];
const MONTHS = Array.from({ length: 12 }, (_, k) => [`${k + 1}`, new Date(2000, k).toLocaleString("en", { month: "long" })]);
const INTERVALS = [["bootstrap", "Bootstrap"], ["profile", "Profile likelihood"], ["delta", "Delta method"], ["sandwich", "Clustered by year"]];
const METHODS = [["mle", "Maximum likelihood"], ["gmle", "With a prior on the shape"], ["lmoments", "L-moments"]];

/** What does not read as a number goes as text, so that the service says what is wrong with it. */
const numberOr = (text) => (text.trim() !== "" && Number.isFinite(Number(text)) ? Number(text) : text);
const list = (text) => text.split(/[,;]/).map((item) => item.trim()).filter(Boolean);

function sampleOf(values) {
  if (values.sample === "peaks") {
    const threshold = numberOr(values.threshold);
    return { method: "peaks", threshold: values.kind === "quantile" ? { quantile: threshold } : threshold, separation: numberOr(values.separation) || undefined };
  }
  const start = values.sample === "year" && values.start !== "1" ? Number(values.start) : undefined;
  return values.sample ? { method: "blocks", block: values.sample, start_month: start } : undefined;
}

function requestOf({ id, name }, values) {
  const chosen = values.value === "" ? { columns: "*" } : { value: values.value, by: values.by ? [values.by] : undefined };
  const formulas = PARAMETERS.filter((own) => values[own]?.trim()).map((own) => [own, values[own]]);
  const at = list(values.at).map((item) => item.split("=")).map(([own, value = ""]) => [own.trim(), numberOr(value.trim())]);
  const many = chosen.columns || chosen.by;
  return [many ? "/v1/batches" : "/v1/fits", {
    name: many ? name ?? undefined : undefined,
    series: { dataset: id, ...chosen, units: values.units || undefined },
    sample: sampleOf(values),
    model: { distribution: values.distribution, ...Object.fromEntries(formulas), tail: values.tail === "lower" ? "lower" : undefined },
    method: values.method === "mle" ? undefined : values.method,
    interval: { method: values.interval },
    return_periods: list(values.periods).map(numberOr),
    at: at.length > 0 ? [Object.fromEntries(at)] : undefined,
  }];
}

/** `paths` are the parts of the request whose errors belong at this control. */
function field(label, name, paths, choices, value) {
  const attributes = { name, "aria-describedby": `${name}-fault` };
  const control = Array.isArray(choices) ? select(choices, attributes, value) : h("input", { ...attributes, ...choices, value });
  return h("div", { "data-paths": paths }, labelled(label, control), h("p", { class: "fault", id: `${name}-fault` }));
}

const group = (title, hint, ...fields) => h("fieldset", {}, h("legend", {}, title), hint && quiet(hint), h("div", { class: "fields" }, fields));

function controls(dataset, distributions) {
  const names = dataset.columns.filter(({ type }) => type !== "time").map(({ name }) => name).slice(0, 200);
  const groups = dataset.columns.filter(({ type, name }) => type === "text" && /^(name|station|site|location|cell|id)$/i.test(name));
  const yearly = !dataset.time || !dataset.time.step || dataset.time.step === "P1Y";
  const known = [...(dataset.time ? ["year", "month", "harmonics(1)"] : []), ...names.slice(0, 6)].join(", ");
  return [
    group("Series", null,
      field("Column", "value", "series", [...valueColumns(dataset), ["", "Every numeric column"]]),
      field("One series for each", "by", "series.by", [["", "(a single series)"], ...names], groups[0]?.name),
      field("Units", "units", "series.units", { placeholder: "as in the file" })),
    group("Extremes", null,
      field("Sample", "sample", "sample", SAMPLES, yearly ? "" : "year"),
      field("Tail", "tail", "model.tail", [["upper", "High values"], ["lower", "Low values (minima)"]]),
      field("The year starts in", "start", "sample.start_month", MONTHS),
      field("Threshold given as", "kind", "", [["quantile", "A quantile"], ["value", "A value"]]),
      field("Threshold", "threshold", "sample.threshold", { inputmode: "decimal" }, "0.99"),
      field("Time between storms", "separation", "sample.separation", { placeholder: "72h, or auto" })),
    group("Model", `Leave a formula empty for a constant. Formulas can use ${known}.`,
      field("Distribution", "distribution", "model", distributions),
      field("Estimator", "method", "method", METHODS),
      PARAMETERS.map((name) => field(`Formula for ${name}`, name, `model.${name}`, { class: "formula", placeholder: "~ 1", spellcheck: "false" }))),
    group("Return levels", null,
      field("Periods in years", "periods", "return_periods", {}, "2, 10, 50, 100"),
      field("Interval", "interval", "interval", INTERVALS),
      field("At", "at", "at", { placeholder: "year=2050, nao=0" })),
  ];
}

function showFault(form, general, error) {
  const boxes = [...form.querySelectorAll("[data-paths]:not([hidden])")];
  const box = boxes.filter(({ dataset: { paths } }) => paths && error.field?.startsWith(paths)).sort((a, b) => b.dataset.paths.length - a.dataset.paths.length)[0];
  fill(box?.querySelector(".fault") ?? general, box ? error.message.replace(`${error.field}: `, "") : error.message);
  const control = box?.querySelector("[name]");
  control?.setAttribute("aria-invalid", "true");
  control?.focus();
}

export async function model(id) {
  const [dataset, described] = await Promise.all([get(`/v1/datasets/${id}`), openapi()]);
  const [code, general, button] = [snippets(), fault(), h("button", { class: "primary" }, "Fit")];
  const distributions = described.components.schemas.ModelSpec.properties.distribution.enum;
  const form = h("form", { class: "card", oninput: update, onsubmit: send }, controls(dataset, distributions), general, row(button));
  const current = () => requestOf(dataset, Object.fromEntries(new FormData(form)));

  function update(event) {
    const { sample, distribution, start, kind, threshold, separation } = form.elements;
    const peaks = sample.value === "peaks";
    if (event?.target === sample && peaks !== ["gpd", "exponential", "point_process"].includes(distribution.value)) distribution.value = peaks ? "gpd" : "gev";
    start.closest("[data-paths]").hidden = sample.value !== "year";
    for (const control of [kind, threshold, separation]) control.closest("[data-paths]").hidden = !peaks;
    code.update(...current());
  }

  async function send(event) {
    event.preventDefault();
    form.querySelectorAll(".fault").forEach((message) => fill(message));
    form.querySelectorAll("[aria-invalid]").forEach((control) => control.removeAttribute("aria-invalid"));
    button.disabled = true;
    await submit(...current()).catch((error) => showFault(form, general, error));
    button.disabled = false;
  }

  update();
  return [
    heading("Fit a model", ["To ", h("a", { href: `#/datasets/${id}` }, dataset.name || "the dataset")]),
    h("div", { class: "columns" }, form, card("The same request, as code", code.elements)),
  ];
}
