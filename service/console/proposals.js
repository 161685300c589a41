// The steps of the guided way. Each looks at the evidence, and proposes an option with its reason.
//
// A step takes the request so far. An option has a `label`, perhaps some `inputs` as
// [label, value], and `apply`, which gives the request with that option taken.

import { finished, picture } from "./api.js";
import { h, warnings } from "./dom.js";
import { number, rounded } from "./format.js";
import { valueName } from "./labels.js";
import { plainFit, survey, trial, warnsOf, withModel } from "./survey.js";
import { table } from "./tables.js";

const ENOUGH_YEARS = 20;
const CLEARLY_BETTER = 4; // in AIC
const TESTED_VALUES = 2000;
/** These are about the trial model, on which later steps improve. */
const OF_MODEL = /^(contradicts_record|negative_level|small_sample|sub_annual_rows)$/;

const extremes = ({ model }) => (model.tail === "lower" ? "minima" : "maxima");
const pValue = (p) => (p < 0.001 ? "p < 0.001" : `p = ${number(p, 2)}`);
const study = (kind, { name }, body) => finished(`analyses/${kind}`, { ...body, name });
const plot = (job, name, text) => picture(`/v1/analyses/${job.id}/plots/${name}.png`, text);
const whole = (job, text) => h("p", {}, h("a", { href: `#/analyses/${job.id}` }, text));

const ofSeason = (blocks) =>
  blocks?.months
    ? ` It holds only the months ${blocks.months.join(", ")}, so the level is for that season.`
    : "";

async function record(request, dataset) {
  const { series } = request;
  const { result: found, blocks, first, last } = await survey(request, dataset);
  const ofFit = found.warnings.filter(({ code }) => !OF_MODEL.test(code));
  const answered = (code) => warnsOf(found, code) || (series.where && code === "repeated_times");
  const ofFile = dataset.warnings.filter(({ code }) => !answered(code));
  const notices = [...ofFile, ...ofFit];
  const query = new URLSearchParams({ value: series.value });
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
    reason: `The record covers ${number(found.sample.years_observed, 3)} years.${ofSeason(blocks)} ${verdict}`,
  };
}

/** Among events, the lowest that was tried will do if none is suggested. */
async function thresholdOf(request, months, events) {
  const { series, model } = request;
  const body = { series, months, tail: model.tail, separation: "auto" };
  const job = await study("thresholds", request, body).catch(() => null);
  const { suggested, thresholds } = job?.result.series[0] ?? {};
  return { job, threshold: suggested?.threshold ?? (events ? thresholds?.[0].threshold : null) };
}

const thresholdEvidence = (job, open) =>
  job &&
  h(
    "details",
    { open },
    h("summary", {}, "How a fit to peaks changes with the threshold"),
    plot(job, "stability", "Parameters and levels against the threshold"),
    whole(job, "The whole study of thresholds"),
  );

async function sample(request, dataset) {
  const { result, kind, blocks } = await survey(request, dataset);
  const [months, events] = [blocks?.months, kind === "events"];
  const { job, threshold } = kind === "yearly" ? {} : await thresholdOf(request, months, events);
  const peaks = {
    label: "Take the peaks beyond a threshold",
    inputs: [
      ["Threshold", threshold ?? ""],
      ["Time between storms", "auto"],
    ],
    apply: (own, separation) => ({
      ...withModel(request, { distribution: "gpd" }),
      sample: { method: "peaks", threshold: own, separation, months },
    }),
  };
  if (kind === "yearly") {
    const asGiven = {
      label: `Take the values as yearly ${extremes(request)}`,
      apply: () => request,
    };
    const reason =
      "The record has one value a year, so there is nothing more to pick out. If it lists only the events beyond some level, and leaves out the calm years, take the peaks instead.";
    return { options: [asGiven, peaks], proposed: 0, reason };
  }
  const yearly = {
    label: `Take the yearly ${extremes(request)}`,
    inputs: dataset.time && [["First month of the year", blocks?.start_month ?? 1]],
    apply: (month) => ({ ...request, sample: { method: "blocks", months, start_month: month } }),
  };
  if (events) {
    const reason = `The record lists events, so a calm year has no value, and yearly ${extremes(request)} would leave it out. ${job?.result.finding ?? ""}`;
    return {
      evidence: thresholdEvidence(job, true),
      options: [yearly, peaks],
      proposed: 1,
      reason,
    };
  }
  const short = result.n < ENOUGH_YEARS;
  const ofShort =
    threshold == null
      ? "That is few, but no threshold could be suggested."
      : `That is few, and peaks use more of the data. ${job.result.finding}`;
  return {
    evidence: thresholdEvidence(job, short),
    options: [yearly, peaks],
    proposed: Number(short && threshold != null),
    reason: `${result.n || "Only a handful of"} years are observed well enough to count. ${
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
  const { last, blocks = { method: "blocks" } } = await survey(request, dataset);
  const linear = {
    label: "Allow for a steady trend",
    inputs: [["Give the level for the year", last]],
    apply: (year) => ({
      ...withModel(request, peaks ? { scale: "~ year", rate: "~ year" } : { location: "~ year" }),
      at: [{ year }],
    }),
  };
  const body = { series, tail: model.tail, sample: peaks ? blocks : request.sample };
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

/** The first is the one to which theory leads. */
async function candidates(request) {
  const { model } = request;
  if (model.distribution === "gpd") return { kinds: ["gpd", "exponential"], model };
  const plain = await plainFit(request);
  const negative = warnsOf(plain, "negative_level") && plain.return_levels[0].level < 0;
  if (!(negative || warnsOf(plain, "zero_values")))
    return { kinds: ["gev", "gumbel", "generalized_logistic", "pearson3"], model };
  return {
    kinds: [model.tail === "lower" ? "weibull" : "gev", "gamma", "lognormal"],
    model: { ...model, zeros: true },
    note: "The values cannot fall below 0, so these models give a value of 0 a chance of its own. ",
  };
}

function whyProposed(best, usual) {
  if (usual.error)
    return `${usual.name}, to which theory leads, could not be fitted, and ${best.name} is the best of the others by AIC. Compare their levels before you rely on it.`;
  return best === usual
    ? `Theory leads to the ${usual.name} distribution for such extremes, and no other fits clearly better (by more than ${CLEARLY_BETTER} in AIC). It lets the data speak on the tail, so its interval is honest about that.`
    : `${best.name} fits clearly better than ${usual.name}, to which theory leads. Compare their levels before you rely on it.`;
}

async function distribution(request) {
  const { kinds, model, note = "" } = await candidates(request);
  const models = kinds.map((own) => ({ ...model, distribution: own, name: valueName(own) }));
  const job = await study("comparison", request, { ...request, model: undefined, models });
  const [usual] = job.result.models;
  const fitted = job.result.models.filter(({ error }) => !error);
  const failed = job.result.models.filter(({ error }) => error);
  const lowest = fitted.find(({ delta_aic: behind }) => behind === 0) ?? fitted[0];
  const best = !usual.error && usual.delta_aic <= CLEARLY_BETTER ? usual : lowest;
  const rows = fitted.map((own) => [
    own.name,
    Math.round(10 * own.delta_aic) / 10,
    levelText(own.return_levels[0]),
  ]);
  const period = `${number(request.return_periods[0])}-year level (95% interval)`;
  return {
    evidence: [
      table(["Distribution", "AIC above the best", period], rows),
      warnings(
        failed.map(({ name, error }) => ({
          message: `${name} could not be fitted. ${error.detail}`,
        })),
      ),
      plot(job, "return_levels", "The return levels of each distribution"),
      whole(job, "The whole comparison"),
    ],
    options: fitted.map((own) => ({
      label: own.name,
      apply: () => ({ ...request, model: { ...model, distribution: kinds[own.number] } }),
    })),
    proposed: fitted.indexOf(best),
    reason: note + whyProposed(best, usual),
  };
}

/** A warning if the test of fit rejects the model, as the report would then say. */
async function rejection({ id, result }) {
  if (result.n > TESTED_VALUES) return [];
  const body = { fit: id, replicates: 400, name: "Trial test", keep_days: 1 };
  const { p_value: p } = (await finished("analyses/goodness-of-fit", body)).result.series[0]
    .anderson_darling;
  const message = `The Anderson–Darling test rejects this model (${pValue(p)}).`;
  return p != null && p < 0.05 ? [{ code: "poor_fit", message }] : [];
}

async function level(request) {
  const job = await trial(request);
  const { result } = job;
  const notices = [...result.warnings, ...(await rejection(job).catch(() => []))];
  const methods = [...new Set([result.interval.method, "bootstrap", "delta"])];
  const found = result.return_levels[0];
  const year = request.at ? ` in ${request.at[0].year}` : "";
  const text = `The ${number(found.period)}-year level${year} is ${levelText(found)} ${result.units ?? ""}`;
  return {
    evidence: [h("p", { class: "finding" }, `${text.trim()}.`), warnings(notices)],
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
