// One fit: the levels first, then all that says whether to trust them.

import { get, picture, post, submit } from "./api.js";
import {
  action,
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
  warnings,
} from "./dom.js";
import { describeAt, number, numberOr, rounded, words } from "./format.js";
import { valueName } from "./labels.js";
import { againLink, relatedCard, reportCard } from "./related.js";
import { table } from "./tables.js";

const MEANINGS = {
  annual: "The T-year level has a chance of 1 in T in any year.",
  recurrence: "The T-year level is passed once in T years on average.",
};
const CALENDAR = ["year", "decimal_year"];
const RECORDS = {
  regular: "readings at a regular step",
  events: "a list of events",
  changing_step: "readings whose step changes",
};
/** These speak of the conditions, so a prediction brings its own. */
const OF_CONDITIONS = [
  "extrapolation",
  "conditional_level",
  "covariates_averaged",
  "negative_level",
];

function tiles(levels, interval, { units, return_period_definition: definition }) {
  const several = new Set(levels.map(({ at }) => describeAt(at))).size > 1;
  const items = levels
    .slice(0, 48)
    .map(({ period, at, level, standard_error: error, lower, upper }) =>
      h(
        "li",
        {},
        h("span", {}, `${number(period)}-year level${several ? `, ${describeAt(at)}` : ""}`),
        h("strong", {}, rounded(level, error)),
        units && ` ${units}`,
        h(
          "span",
          {},
          [lower, upper]
            .map((end) => (end == null ? "no bound" : rounded(end, error)))
            .join(" to "),
        ),
      ),
    );
  return [
    h("ul", { class: "levels" }, items),
    quiet(
      `With ${number(100 * interval.level)}% intervals (${interval.method}). ${MEANINGS[definition]} ${interval.advice ?? ""}`,
    ),
  ];
}

/** Inputs for the covariates. `changed` gets their values once the typing pauses, or null while one is lacking. */
function conditions(at, changed) {
  const inputs = Object.entries(at).map(([name, value]) =>
    typeof value === "boolean"
      ? h("input", { name, type: "checkbox", checked: value })
      : h("input", {
          name,
          value: value ?? "observed",
          required: true,
          step: "any",
          type: typeof value === "number" && CALENDAR.includes(name) ? "number" : "text",
        }),
  );
  const typed = ({ name, value }) => (typeof at[name] === "string" ? value : numberOr(value));
  const read = () =>
    Object.fromEntries(
      inputs.map((input) => [input.name, input.type === "checkbox" ? input.checked : typed(input)]),
    );
  let timer = null;
  function soon(event) {
    event.preventDefault();
    clearTimeout(timer);
    timer = setTimeout(() => changed(form.checkValidity() ? read() : null), 450);
  }
  const form = h(
    "form",
    { class: "fields", oninput: soon, onsubmit: soon },
    inputs.map((input) => labelled(`At ${input.name}`, input)),
  );
  return inputs.length > 0 && form;
}

/** Under a log link, an intercept is the parameter where all terms are 0, and a slope is a factor. */
function natural({ parameter, term, estimate }, model) {
  if (parameter !== "rate" && model?.[parameter]?.link !== "log") return null;
  return `${term === "Intercept" ? "" : "× "}${number(Math.exp(estimate), 4)}`;
}

function choices(made) {
  if (!made?.length) return null;
  const rows = made.map(({ step, proposed, chosen, note }) => [
    step,
    chosen,
    chosen === proposed ? "the same" : proposed,
    note,
  ]);
  return card("Choices", table(["Step", "Chosen", "Proposed", "Your reason"], rows));
}

function coefficients({ coefficients: rows, components, ...result }, model) {
  const cells = rows.map((c) => [
    c.parameter,
    c.term,
    ...[c.estimate, c.standard_error, c.lower, c.upper].map((x) => rounded(x, c.standard_error)),
    natural(c, model),
  ]);
  const headers = [
    "Parameter",
    "Term",
    "Estimate",
    "Standard error",
    "Lower",
    "Upper",
    "On its natural scale",
  ];
  const constants = Object.entries(result.parameters).filter(([, value]) => value != null);
  return card(
    "Parameters",
    constants.length > 0 &&
      facts(constants.map(([name, value]) => [words(name), number(value, 4)])),
    table(
      headers,
      cells,
      headers.map((_, k) => k > 1),
    ),
    quiet(`Each estimate is on the scale of its link. ${result.shape_convention}`),
    components.length > 0 &&
      table(
        ["Component", "Weight", "Location", "Scale", "Shape", "Values"],
        components.map((c) => [c.distribution, c.weight, c.location, c.scale, c.shape, c.count]),
      ),
  );
}

function about({ request: { model }, result }) {
  const { sample } = result;
  const parts = ["location", "scale", "shape"].filter((name) => model?.[name]);
  return card(
    "Model and sample",
    facts([
      ...parts.map((name) => [
        words(name),
        "fixed" in model[name]
          ? `fixed at ${model[name].fixed}`
          : `${model[name].formula} (${model[name].link} link)`,
      ]),
      model?.rate && ["Rate of peaks", `${model.rate} (log link)`],
      model?.extremal_index && ["Extremal index", number(sample.extremal_index, 3)],
      result.zero_probability != null && ["Probability of 0", number(result.zero_probability, 3)],
      sample.record && ["Record", words(RECORDS[sample.record])],
      [
        "Sample",
        `${number(result.n)} ${sample.method} from ${number(sample.years_observed, 3)} years`,
      ],
      sample.threshold != null && [
        "Threshold",
        `${number(sample.threshold)}, with ${number(sample.rate, 3)} peaks a year`,
      ],
      sample.resolution > 0 && [
        "Excesses from",
        `${number(sample.effective_threshold)}, as values are rounded to ${number(sample.resolution)}`,
      ],
      sample.threshold_coefficients && [
        "Threshold",
        sample.threshold_coefficients
          .map(({ term, estimate }) => `${term} ${number(estimate, 4)}`)
          .join(", "),
      ],
      result.aic != null && ["Log-likelihood", number(result.log_likelihood)],
      result.aic != null && ["AIC and BIC", `${number(result.aic)} and ${number(result.bic)}`],
    ]),
  );
}

function recordCheck(check, path) {
  if (!check)
    return card(
      "Check against the record",
      quiet("The levels were not checked against the record, which takes ten dated years."),
    );
  const verdict = check.p_value < 0.01 ? "contradicts" : "does not contradict";
  return h(
    "div",
    { class: "beside" },
    card(
      null,
      picture(
        `${path}/plots/record_check.png`,
        "The return period of each year's extreme, by the model and by its rank",
      ),
    ),
    card(
      "Check against the record",
      h(
        "p",
        {},
        h("strong", {}, `The record ${verdict} the model`),
        ` (p = ${number(check.p_value, 2)}).`,
      ),
      quiet(
        `Over ${number(check.years)} years, it passes the model's levels ${number(check.ratio, 2)} times as often as the model says, and its rarer levels ${number(check.tail_ratio, 2)} times as often.`,
      ),
      check.change_point && changePoint(check.change_point),
    ),
  );
}

function changePoint(change) {
  const when = change.year ?? `the first ${change.years_before}`;
  const later = change.later.replace("_", " ");
  return h(
    "p",
    {},
    `The years after ${when} are ${later} than those before (p = ${number(change.p_value, 1)}), which the model does not allow for.`,
  );
}

export async function fit(job) {
  const { result } = job;
  const path = `/v1/fits/${job.id}`;
  const [plots, related] = await Promise.all([get(`${path}/plots`), relatedCard(job)]);
  const names = plots.items
    .map(({ name }) => name)
    .filter((name) => !["return_levels", "record_check"].includes(name));
  const [levels, notices, curve, check, message] = [
    h("div", { "aria-live": "polite" }),
    h("div"),
    h("div"),
    h("div"),
    fault(),
  ];
  let asked = 0;

  function show(found, query = "") {
    fill(levels, tiles(found.return_levels, found.interval, result));
    const all =
      found === result
        ? result.warnings
        : [
            ...found.warnings,
            ...result.warnings.filter(({ code }) => !OF_CONDITIONS.includes(code)),
          ];
    fill(notices, warnings(all)).hidden = all.length === 0;
    fill(
      curve,
      picture(
        `${path}/plots/return_levels.png${query}`,
        "Return levels with their band and the observations",
      ),
    );
  }

  async function predict(at) {
    asked += 1;
    const turn = asked;
    const periods = [...new Set(result.return_levels.map(({ period }) => period))];
    try {
      if (!at) throw new Error("Give every condition a value.");
      const found = await post(`${path}/predictions`, { at: [at], return_periods: periods });
      if (turn !== asked) return;
      fill(message);
      show(
        found,
        `?${new URLSearchParams(Object.entries(at).map(([name, value]) => ["at", `${name}=${value}`]))}`,
      );
    } catch (error) {
      if (turn !== asked) return;
      fill(message, error.message);
      fill(levels);
      fill(curve);
    }
  }

  const titles = { pp: "P–P", qq: "Q–Q", summary: "Four checks", profile: "Profile likelihood" };
  const choice = select(
    names.map((name) => [name, titles[name] ?? words(name)]),
    { onchange: drawCheck },
    "summary",
  );
  function drawCheck() {
    fill(
      check,
      picture(
        `${path}/plots/${choice.value}.png`,
        `Diagnostic plot: ${choice.selectedOptions[0].text}`,
      ),
    );
  }
  show(result);
  drawCheck();
  return [
    heading(
      job.name || "Fit",
      `${valueName(result.distribution)} · ${valueName(result.method)} · ${number(result.n)} values`,
      againLink(job),
      action("Test the fit", () =>
        submit("/v1/analyses/goodness-of-fit", { fit: job.id, name: job.name }),
      ),
      link(`#/studies?fit=${job.id}`, "Analyse"),
    ),
    card("Return levels", levels, conditions(result.return_levels[0]?.at ?? {}, predict), message),
    notices,
    reportCard(path),
    choices(job.request.choices),
    h("div", { class: "beside" }, card(null, curve), about(job)),
    recordCheck(result.record_check, path),
    coefficients(result, job.request.model),
    card("Diagnostics", row(labelled("Plot", choice)), check),
    related,
  ];
}
