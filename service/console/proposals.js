// The steps of the guided way. Each looks at the evidence, and proposes an option with its reason.
//
// A step takes the request so far. An option has a `label`, perhaps some `inputs` as
// [label, value], and `apply`, which gives the request with that option taken.

import { finished, picture } from "./api.js";
import { h, warnings } from "./dom.js";
import { number, rounded } from "./format.js";
import { valueName } from "./labels.js";
import { isYearly } from "./requests.js";
import { table } from "./tables.js";

const ENOUGH_YEARS = 20;
const CLEARLY_BETTER = 4; // in AIC
const BLOCKS = { method: "blocks" };
/** These are about the trial model, on which later steps improve. */
const OF_MODEL = /^(contradicts_record|negative_level|small_sample|sub_annual_rows)$/;

const withModel = (request, more) => ({ ...request, model: { ...request.model, ...more } });
const extremes = ({ model }) => (model.tail === "lower" ? "minima" : "maxima");
const pValue = (p) => (p < 0.001 ? "p < 0.001" : `p = ${number(p, 2)}`);
const trial = (request) => finished("fits", { ...request, name: "Trial fit", keep_days: 1 });
const study = (kind, { name }, body) => finished(`analyses/${kind}`, { ...body, name });
const plot = (job, name, text) => picture(`/v1/analyses/${job.id}/plots/${name}.png`, text);
const whole = (job, text) => h("p", {}, h("a", { href: `#/analyses/${job.id}` }, text));

/** A plain fit, which says how much was observed and what is odd about it. */
async function survey(request, dataset) {
  const plain = { ...withModel(request, { distribution: "gumbel" }), interval: undefined };
  const asGiven = isYearly(dataset) && (await trial(plain));
  if (asGiven && asGiven.result.sample.per_year < 1.5) return { ...asGiven.result, yearly: true };
  try {
    return (await trial({ ...plain, sample: BLOCKS })).result;
  } catch (error) {
    if (error.code !== "too_few_values") throw error;
    return { ...(asGiven || (await trial(plain))).result, n: 0 };
  }
}

async function record(request, dataset) {
  const { series } = request;
  const found = await survey(request, dataset);
  const ofFit = found.warnings.filter(({ code }) => !OF_MODEL.test(code));
  const ofFile = dataset.warnings.filter(({ code }) => !ofFit.some((own) => own.code === code));
  const notices = [...ofFile, ...ofFit];
  const query = new URLSearchParams({ value: series.value });
  const [first, last] = [dataset.time?.first, dataset.time?.last].map((own) => parseInt(own));
  const some = {
    label: "Use only some years",
    inputs: [
      ["From", first],
      ["To", last],
    ],
    apply: (min, max) => ({
      ...request,
      series: { ...series, where: { ...series.where, year: { min, max } } },
    }),
  };
  const verdict =
    notices.length > 0
      ? "Read the warnings, and leave out years only if you know that they do not represent the site."
      : "Nothing in it looks doubtful, and every year narrows the interval.";
  return {
    evidence: [
      !series.where &&
        picture(`/v1/datasets/${dataset.id}/plots/series.png?${query}`, "The record"),
      warnings(notices),
    ],
    options: [{ label: "Use the whole record", apply: () => request }, dataset.time && some],
    proposed: 0,
    reason: `The record covers ${number(found.sample.years_observed, 3)} years. ${verdict}`,
  };
}

async function thresholdOf(request) {
  const { series, model } = request;
  const body = { series, tail: model.tail, separation: "auto" };
  const job = await study("thresholds", request, body).catch(() => null);
  return { job, threshold: job?.result.series[0].suggested?.threshold };
}

async function sample(request, dataset) {
  const { yearly, n } = await survey(request, dataset);
  const asGiven = { label: `Take the values as yearly ${extremes(request)}`, apply: () => request };
  const { job, threshold } = yearly ? {} : await thresholdOf(request);
  const peaks = {
    label: "Take the peaks beyond a threshold",
    inputs: [
      ["Threshold", threshold ?? ""],
      ["Time between storms", "auto"],
    ],
    apply: (own, separation) => ({
      ...withModel(request, { distribution: "gpd" }),
      sample: { method: "peaks", threshold: own, separation },
    }),
  };
  if (yearly) {
    const reason = "The record has one value a year, so there is nothing more to pick out.";
    return { options: [asGiven, peaks], proposed: 0, reason };
  }
  const blocks = {
    label: `Take the yearly ${extremes(request)}`,
    inputs: dataset.time && [["First month of the year", 1]],
    apply: (month) => ({ ...request, sample: { ...BLOCKS, start_month: month } }),
  };
  const short = n < ENOUGH_YEARS;
  const ofShort =
    threshold == null
      ? "That is few, but no threshold could be suggested."
      : `That is few, and peaks use more of the data. ${job.result.finding}`;
  return {
    evidence:
      job &&
      h(
        "details",
        { open: short },
        h("summary", {}, "How a fit to peaks changes with the threshold"),
        plot(job, "stability", "Parameters and levels against the threshold"),
        whole(job, "The whole study of thresholds"),
      ),
    options: [blocks, peaks],
    proposed: Number(short && threshold != null),
    reason: `${n || "Only a handful of"} years are observed well enough to count. ${
      short ? ofShort : `That is enough for yearly ${extremes(request)}, which need no threshold.`
    }`,
  };
}

async function trend(request, dataset) {
  const { series, model } = request;
  const none = { label: "Assume no change over time", apply: () => request };
  if (!dataset.time)
    return { options: [none], proposed: 0, reason: "Without dates, no trend can be fitted." };
  const peaks = request.sample?.method === "peaks";
  const linear = {
    label: "Allow for a steady trend",
    inputs: [
      ["Give the level for the year", series.where?.year?.max ?? parseInt(dataset.time.last)],
    ],
    apply: (year) => ({
      ...withModel(request, peaks ? { scale: "~ year", rate: "~ year" } : { location: "~ year" }),
      at: [{ year }],
    }),
  };
  const body = { series, tail: model.tail, sample: peaks ? BLOCKS : request.sample };
  const job = await study("stationarity", request, body).catch((error) => ({ error }));
  if (job.error) {
    const reason = `A trend could not be tested. ${job.error.message}`;
    return { options: [none, linear], proposed: 0, reason };
  }
  const { verdict, classification, hamed_rao: test, theil_sen: line } = job.result.series[0];
  const changes = ["trend", "both"].includes(classification);
  const adverse = line.slope > 0 === (model.tail === "upper");
  const easing =
    changes && !adverse
      ? " This trend would ease the design value, so rely on it only if you know its cause."
      : "";
  const step =
    classification === "change_point"
      ? " If the site or the instrument changed then, go back and use only the later years."
      : "";
  return {
    evidence: [
      plot(job, "trend", "The yearly extremes and their trend"),
      whole(job, "All the tests"),
    ],
    options: [none, linear],
    proposed: Number(changes && adverse),
    reason: `${verdict} The Mann–Kendall test, allowing for serial correlation, gives ${pValue(test.p_value)}.${step}${easing}`,
  };
}

function levelText({ level, lower, upper, standard_error: error }) {
  const [own, low, high] = [level, lower, upper].map((x) =>
    x == null ? "no bound" : rounded(x, error),
  );
  return `${own} (${low} to ${high})`;
}

async function distribution(request) {
  const { name, model, ...shared } = request;
  const kinds =
    model.distribution === "gpd"
      ? ["gpd", "exponential"]
      : ["gev", "gumbel", "generalized_logistic", "pearson3"];
  const models = kinds.map((own) => ({ ...model, distribution: own, name: valueName(own) }));
  const job = await study("comparison", request, { ...shared, models });
  const fitted = job.result.models.filter(({ error }) => !error);
  const best = fitted.find(({ delta_aic: behind }) => behind === 0) ?? fitted[0];
  const usual = fitted[0].number === 0 && fitted[0].delta_aic <= CLEARLY_BETTER;
  const rows = fitted.map((own) => [
    own.name,
    Math.round(10 * own.delta_aic) / 10,
    levelText(own.return_levels[0]),
  ]);
  const period = `${number(request.return_periods[0])}-year level (95% interval)`;
  return {
    evidence: [
      table(["Distribution", "AIC above the best", period], rows),
      plot(job, "return_levels", "The return levels of each distribution"),
      whole(job, "The whole comparison"),
    ],
    options: fitted.map((own) => ({
      label: own.name,
      apply: () => withModel(request, { distribution: kinds[own.number] }),
    })),
    proposed: usual ? 0 : fitted.indexOf(best),
    reason: usual
      ? `Theory leads to the ${fitted[0].name} distribution for such extremes, and no other fits clearly better (by more than ${CLEARLY_BETTER} in AIC). It lets the data speak on the tail, so its interval is honest about that.`
      : `${best.name} fits clearly better than ${models[0].name}, to which theory leads. Compare their levels before you rely on it.`,
  };
}

async function level(request) {
  const { result } = await trial(request);
  const methods = [...new Set([result.interval.method, "bootstrap", "delta"])];
  const found = result.return_levels[0];
  const text = `The ${number(found.period)}-year level is ${levelText(found)} ${result.units ?? ""}`;
  return {
    evidence: [h("p", { class: "finding" }, `${text.trim()}.`), warnings(result.warnings)],
    options: methods.map((method) => ({
      label: `Take the interval from the ${valueName(method).toLowerCase()}`,
      apply: () => ({ ...request, interval: { method } }),
    })),
    proposed: 0,
    reason:
      methods[0] === "profile"
        ? "The profile likelihood follows the lopsided uncertainty of a rare level. The delta method's symmetric interval is too low at its upper end."
        : "This model has no profile likelihood, so it takes the interval that suits it best.",
  };
}

export const STEPS = [
  ["Check the record", record],
  ["Choose the extremes", sample],
  ["Test for a trend", trend],
  ["Compare distributions", distribution],
  ["Read the level", level],
];
