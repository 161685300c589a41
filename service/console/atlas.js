// Atlases: the fits that are in force, how they changed, and the latest forecast against them.

import { get, picture, post } from "./api.js";
import {
  action,
  card,
  fault,
  fill,
  h,
  heading,
  labelled,
  link,
  quiet,
  row,
  select,
} from "./dom.js";
import { moment, number, words } from "./format.js";
import { downloads, readCsv, sortable, table } from "./tables.js";

const MOST_CHANGES = 25;
const pageOf = (name) => `#/atlases/${encodeURIComponent(name)}`;

export async function atlases() {
  const { items } = await get("/v1/atlases?limit=1000");
  const rows = items.map(({ name, version, stations, created_at: time }) => [
    h("a", { href: pageOf(name) }, name),
    version,
    stations,
    moment(time),
  ]);
  return [
    heading(
      "Atlases",
      "An atlas names the fits that are in force. Forecasts are ranked against it.",
    ),
    card(
      null,
      rows.length > 0
        ? table(["Name", "Version", "Stations", "Published"], rows)
        : quiet("There is none yet. Publish a batch from its page."),
    ),
  ];
}

async function latestForecast(name) {
  const query = new URLSearchParams({ uses: name, kind: "forecast", status: "succeeded" });
  const { items } = await get(`/v1/analyses?${query}`);
  const job = items.find(({ result }) => result.atlas?.name === name);
  if (!job) return card("Latest forecast", quiet("No forecast has been run against this atlas."));
  const [plot] = (await get(`/v1/analyses/${job.id}/plots`)).items;
  return card(
    "Latest forecast",
    h("p", { class: "finding" }, job.result.finding),
    quiet(`Run on ${moment(job.created_at)}, against version ${job.result.atlas.version}.`),
    plot && picture(plot.href, `The forecast: ${words(plot.name)}`),
    row(link(`#/analyses/${job.id}`, "See the whole forecast")),
  );
}

function changeRow(change) {
  const share = change.relative_change;
  return [
    change.name,
    words(change.status),
    change.period,
    change.first_level,
    change.last_level,
    share == null ? null : Math.round(1000 * share) / 10,
    change.outside_interval,
  ];
}

function changes(path, versions) {
  const box = h("div");
  const choice = select(
    versions.slice(1).map(({ version }) => version),
    { onchange: draw },
  );
  async function draw() {
    const first = choice.value;
    const headers = [
      "Station",
      "Status",
      "Years",
      "Before",
      "Now",
      "Change (%)",
      "Outside the old interval",
    ];
    const content = await get(`${path}/changes?first=${first}&limit=${MOST_CHANGES}`).then(
      ({ items, next }) => [
        table(headers, items.map(changeRow)),
        next && quiet(`These are the ${MOST_CHANGES} largest changes.`),
      ],
      (error) => fault(error.message),
    );
    if (first === choice.value) fill(box, content);
  }
  draw();
  return card("Changes", row(labelled("Since version", choice)), box);
}

export async function atlas(name) {
  const path = `/v1/atlases/${encodeURIComponent(name)}`;
  const [{ items: versions }, sheet, forecast] = await Promise.all([
    get(`${path}/versions`),
    readCsv(`${path}/results.csv`),
    latestForecast(name),
  ]);
  const rows = versions.map((own) => [own.version, own.stations, moment(own.created_at), own.note]);
  return [
    heading(
      name,
      `Version ${versions[0].version}, with ${number(versions[0].stations)} stations`,
      link(`#/studies/forecast?${new URLSearchParams({ atlas: name })}`, "Run a forecast"),
    ),
    forecast,
    versions.length > 1 && changes(path, versions),
    card("Stations", sortable(sheet, true), row(downloads(`${path}/results`, sheet.headers))),
    card("Versions", table(["Version", "Stations", "Published", "Note"], rows)),
  ];
}

export function publishCard(batch) {
  const [name, note] = [h("input"), h("input")];
  const missing = select([
    ["refuse", "Refuse to publish"],
    ["keep", "Keep their old fits"],
    ["drop", "Drop them"],
  ]);
  async function publish() {
    if (!name.value.trim()) throw new Error("Give the atlas a name.");
    const body = { batch, note: note.value || undefined, missing: missing.value };
    await post(`/v1/atlases/${encodeURIComponent(name.value.trim())}/versions`, body);
    location.hash = pageOf(name.value.trim());
  }
  return card(
    "Publish as an atlas",
    quiet("These fits then come into force under that name. Earlier versions are kept."),
    h(
      "div",
      { class: "fields" },
      labelled("Atlas", name),
      labelled("Note", note),
      labelled("If it lacks stations", missing),
    ),
    row(action("Publish", publish)),
  );
}
