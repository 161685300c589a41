// The form that makes a fit or a batch.

import { get, openapi, submit } from "./api.js";
import { valueColumns } from "./data.js";
import { card, fault, fill, h, heading, labelled, quiet, row, select } from "./dom.js";
import { numberOr } from "./format.js";
import { snippets } from "./snippets.js";

const PARAMETERS = ["location", "scale", "shape"];
const SAMPLES = [
  ["", "The values as they are"],
  ["year", "Yearly maxima"],
  ["season", "Seasonal maxima"],
  ["month", "Monthly maxima"],
  ["week", "Weekly maxima"],
  ["peaks", "Peaks over a threshold"],
];
const MONTHS = Array.from({ length: 12 }, (_, k) => [
  `${k + 1}`,
  new Date(2000, k).toLocaleString("en", { month: "long" }),
]);
const INTERVALS = [
  ["profile", "Profile likelihood"],
  ["bootstrap", "Bootstrap"],
  ["delta", "Delta method"],
  ["sandwich", "Clustered by year"],
];
const RECORDS = [
  ["", "Work it out"],
  ["regular", "Readings at a regular step"],
  ["events", "A list of events"],
  ["changing_step", "Readings whose step changes"],
];
const METHODS = [
  ["mle", "Maximum likelihood"],
  ["gmle", "With a prior on the shape"],
  ["lmoments", "L-moments"],
  ["bayes", "Bayesian"],
];

const list = (text) =>
  text
    .split(/[,;]/)
    .map((item) => item.trim())
    .filter(Boolean);

function sampleOf(values) {
  if (values.sample === "peaks") {
    const threshold = numberOr(values.threshold);
    return {
      method: "peaks",
      threshold:
        values.kind === "quantile"
          ? { quantile: threshold, formula: values.curve.trim() || undefined }
          : threshold,
      separation: numberOr(values.separation) || undefined,
    };
  }
  const start = values.sample === "year" && values.start !== "1" ? Number(values.start) : undefined;
  return values.sample ? { method: "blocks", block: values.sample, start_month: start } : undefined;
}

function occurrenceOf({ sample, distribution, rate, clustering, zeros }) {
  return {
    rate: (["gpd", "exponential"].includes(distribution) && rate.trim()) || undefined,
    extremal_index: (sample !== "year" && numberOr(clustering.trim())) || undefined,
    zeros: (sample !== "peaks" && zeros === "own") || undefined,
  };
}

function requestOf({ id, name }, values) {
  const chosen =
    values.value === ""
      ? { columns: "*" }
      : { value: values.value, by: values.by ? [values.by] : undefined };
  const formulas = PARAMETERS.filter((own) => values[own]?.trim()).map((own) => [own, values[own]]);
  const at = list(values.at)
    .map((item) => item.split("="))
    .map(([own, value = ""]) => [own.trim(), numberOr(value.trim())]);
  const many = chosen.columns || chosen.by;
  return [
    many ? "/v1/batches" : "/v1/fits",
    {
      name: many ? (name ?? undefined) : undefined,
      series: {
        dataset: id,
        ...chosen,
        units: values.units || undefined,
        convert_to: values.convert || undefined,
        record: values.record || undefined,
        years_observed: numberOr(values.years) || undefined,
      },
      sample: sampleOf(values),
      model: {
        distribution: values.distribution,
        ...Object.fromEntries(formulas),
        tail: values.tail === "lower" ? "lower" : undefined,
        ...occurrenceOf(values),
      },
      method: values.method === "mle" ? undefined : values.method,
      interval: { method: values.method === "bayes" ? "credible" : values.interval },
      return_periods: list(values.periods).map(numberOr),
      at: at.length > 0 ? [Object.fromEntries(at)] : undefined,
    },
  ];
}

/** `paths` are the parts of the request whose errors belong at this control. */
function field(label, name, paths, choices, value) {
  const attributes = { name, "aria-describedby": `${name}-fault` };
  const control = Array.isArray(choices)
    ? select(choices, attributes, value)
    : h("input", { ...attributes, ...choices, value });
  return h(
    "div",
    { "data-paths": paths },
    labelled(label, control),
    h("p", { class: "fault", id: `${name}-fault` }),
  );
}

const group = (title, hint, ...fields) =>
  h(
    "fieldset",
    {},
    h("legend", {}, title),
    hint && quiet(hint),
    h("div", { class: "fields" }, fields),
  );

function controls(dataset, distributions) {
  const names = dataset.columns
    .filter(({ type }) => type !== "time")
    .map(({ name }) => name)
    .slice(0, 200);
  const groups = dataset.columns.filter(
    ({ type, name }) => type === "text" && /^(name|station|site|location|cell|id)$/i.test(name),
  );
  const yearly = !dataset.time || !dataset.time.step || dataset.time.step === "P1Y";
  const known = [
    ...(dataset.time ? ["year", "month", "harmonics(1)"] : []),
    ...names.slice(0, 6),
  ].join(", ");
  return [
    group(
      "Series",
      null,
      field("Column", "value", "series", [...valueColumns(dataset), ["", "Every numeric column"]]),
      field(
        "One series for each",
        "by",
        "series.by",
        [["", "(a single series)"], ...names],
        groups[0]?.name,
      ),
      field("Units", "units", "series.units", { placeholder: "as in the file" }),
      field("Convert to", "convert", "series.convert_to", { placeholder: "such as m3/s" }),
      field("Kind of record", "record", "series.record", RECORDS),
      field("Years observed", "years", "series.years_observed", {
        placeholder: "from the dates",
        inputmode: "decimal",
      }),
    ),
    group(
      "Extremes",
      null,
      field("Sample", "sample", "sample", SAMPLES, yearly ? "" : "year"),
      field("Tail", "tail", "model.tail", [
        ["upper", "High values"],
        ["lower", "Low values (minima)"],
      ]),
      field("The year starts in", "start", "sample.start_month", MONTHS),
      field("Threshold given as", "kind", "", [
        ["quantile", "A quantile"],
        ["value", "A value"],
      ]),
      field("Threshold", "threshold", "sample.threshold", { inputmode: "decimal" }, "0.99"),
      field("It varies with", "curve", "sample.threshold.formula", {
        class: "formula",
        placeholder: "~ harmonics(1)",
        spellcheck: "false",
      }),
      field("Time between storms", "separation", "sample.separation", {
        placeholder: "72h, or auto",
      }),
    ),
    group(
      "Model",
      `Leave a formula empty for a constant. Formulas can use ${known}.`,
      field("Distribution", "distribution", "model", distributions),
      field("Estimator", "method", "method", METHODS),
      PARAMETERS.map((name) =>
        field(`Formula for ${name}`, name, `model.${name}`, {
          class: "formula",
          placeholder: "~ 1",
          spellcheck: "false",
        }),
      ),
      field("Formula for the rate of peaks", "rate", "model.rate", {
        class: "formula",
        placeholder: "as observed",
        spellcheck: "false",
      }),
      field("Extremal index", "clustering", "model.extremal_index", { placeholder: "1, or auto" }),
      field("Zeros", "zeros", "model.zeros", [
        ["", "Like other values"],
        ["own", "Have their own probability"],
      ]),
    ),
    group(
      "Return levels",
      null,
      field("Periods in years", "periods", "return_periods", {}, "2, 10, 50, 100"),
      field("Interval", "interval", "interval", INTERVALS),
      field("At", "at", "at", { placeholder: "year=2050, nao=observed" }),
    ),
  ];
}

function showFault(form, general, error) {
  const boxes = [...form.querySelectorAll("[data-paths]:not([hidden])")];
  const box = boxes
    .filter(({ dataset: { paths } }) => paths && error.field?.startsWith(paths))
    .sort((a, b) => b.dataset.paths.length - a.dataset.paths.length)[0];
  fill(
    box?.querySelector(".fault") ?? general,
    box ? error.message.replace(`${error.field}: `, "") : error.message,
  );
  const control = box?.querySelector("[name]");
  control?.setAttribute("aria-invalid", "true");
  control?.focus();
}

export async function model(id) {
  const [dataset, described] = await Promise.all([get(`/v1/datasets/${id}`), openapi()]);
  const [code, general, button] = [snippets(), fault(), h("button", { class: "primary" }, "Fit")];
  const distributions = described.components.schemas.ModelSpec.properties.distribution.enum;
  const form = h(
    "form",
    { class: "card", oninput: update, onsubmit: send },
    controls(dataset, distributions),
    general,
    row(button),
  );
  const current = () => requestOf(dataset, Object.fromEntries(new FormData(form)));

  function update(event) {
    const {
      sample,
      distribution,
      start,
      kind,
      threshold,
      separation,
      curve,
      rate,
      clustering,
      zeros,
      method,
      interval,
    } = form.elements;
    const peaks = sample.value === "peaks";
    if (
      event?.target === sample &&
      peaks !== ["gpd", "exponential", "point_process"].includes(distribution.value)
    )
      distribution.value = peaks ? "gpd" : "gev";
    // L-moments and mixtures have no profile likelihood.
    if (
      [method, distribution].includes(event?.target) &&
      (method.value === "lmoments" || distribution.value === "mixture")
    )
      interval.value = "bootstrap";
    const showIf = (shown, ...own) =>
      own.forEach((control) => {
        control.closest("[data-paths]").hidden = !shown;
      });
    showIf(method.value !== "bayes", interval);
    showIf(sample.value === "year", start);
    showIf(sample.value !== "year", clustering);
    showIf(peaks, kind, threshold, separation);
    showIf(peaks && kind.value === "quantile", curve);
    showIf(!peaks, zeros);
    showIf(["gpd", "exponential"].includes(distribution.value), rate);
    code.update(...current());
  }

  async function send(event) {
    event.preventDefault();
    form.querySelectorAll(".fault").forEach((message) => fill(message));
    form
      .querySelectorAll("[aria-invalid]")
      .forEach((control) => control.removeAttribute("aria-invalid"));
    button.disabled = true;
    await submit(...current()).catch((error) => showFault(form, general, error));
    button.disabled = false;
  }

  update();
  return [
    heading("Fit a model", [
      "To ",
      h("a", { href: `#/datasets/${id}` }, dataset.name || "the dataset"),
    ]),
    h("div", { class: "columns" }, form, card("The same request, as code", code.elements)),
  ];
}
