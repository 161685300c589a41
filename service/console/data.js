// Files in, and what was understood of them.

import { fileLink, get, picture, upload } from "./api.js";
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
  warnings,
} from "./dom.js";
import { moment, number } from "./format.js";
import { valueColumns } from "./pickers.js";
import { jobsUsing } from "./related.js";
import { table } from "./tables.js";

const STEPS = { P1Y: "yearly", P1M: "monthly", P1W: "weekly", P1D: "daily", PT1H: "hourly" };
const MOST_COLUMNS = 200;

/** `next` is the page that the new dataset opens in. */
export function dropZone(next = "datasets") {
  const message = h("div", { "aria-live": "polite" });
  const options = h("input", { class: "formula", placeholder: "date_order=dmy&missing=999" });
  const again = h(
    "div",
    { hidden: true },
    labelled("Reading options", options),
    h("button", { onclick: () => send(last) }, "Read it again"),
  );
  let last = null;

  async function send(file) {
    if (!file) return;
    last = file;
    fill(message, quiet(`Reading ${file.name}…`));
    try {
      location.hash = `#/${next}/${(await upload(file, file.name.slice(-200), options.value.trim())).id}`;
    } catch (error) {
      fill(message, fault(error.message));
      again.hidden = false;
    }
  }

  function hover(event, over) {
    event.preventDefault();
    zone.classList.toggle("over", over);
  }

  const zone = h(
    "section",
    {
      class: "card drop",
      ondragover: (event) => hover(event, true),
      ondragleave: (event) => hover(event, false),
      ondrop: (event) => {
        hover(event, false);
        send(event.dataTransfer.files[0]);
      },
    },
    h("h2", {}, "Drop a file here"),
    quiet("CSV, Excel, Parquet, NetCDF, JSON, or an agency's own format."),
    labelled(
      "Or choose one",
      h("input", { type: "file", onchange: (event) => send(event.target.files[0]) }),
    ),
    message,
    again,
  );
  return zone;
}

export async function datasets() {
  const { items, next } = await get("/v1/datasets");
  const rows = items.map((item) => [
    h("a", { href: `#/datasets/${item.id}` }, item.name || item.id),
    item.format,
    item.rows,
    item.column_count,
    moment(item.created_at),
  ]);
  return [
    heading("Data", "Datasets never change, so a result can always be traced to its file."),
    dropZone(),
    rows.length > 0 &&
      card(
        next ? "The newest datasets" : "Datasets",
        table(["Name", "Format", "Rows", "Columns", "Added"], rows),
      ),
  ];
}

export async function dataset(id) {
  const [found, users] = await Promise.all([get(`/v1/datasets/${id}`), jobsUsing(id)]);
  const { time, rows, columns } = found;
  const plot = h("div");
  const choice = select(valueColumns(found), { onchange: draw });
  function draw() {
    fill(
      plot,
      picture(
        `/v1/datasets/${id}/plots/series.png?value=${encodeURIComponent(choice.value)}`,
        `${choice.value} over time`,
      ),
    );
  }
  if (choice.value) draw();
  const cells = columns
    .slice(0, MOST_COLUMNS)
    .map((c) => [c.name, c.type, c.units, c.count, rows - c.count, c.min, c.max]);
  return [
    heading(
      found.name || "Dataset",
      `Added ${moment(found.created_at)}`,
      h("a", { class: "button primary", href: `#/guide/${id}` }, "Find a design value"),
      link(`#/model/${id}`, "Fit a model"),
      link(`#/studies?dataset=${id}`, "Analyse"),
      fileLink("Download as understood", `/v1/datasets/${id}/rows.csv`),
    ),
    card(
      "What was understood",
      facts([
        ["Format", found.format],
        found.sha256 && ["SHA-256", found.sha256],
        ["Rows", number(rows)],
        [
          "Times",
          time
            ? `${time.first} to ${time.last}, ${STEPS[time.step] ?? (time.step ? `every ${time.step}` : "irregular")}`
            : "None were found",
        ],
        time && time.calendar !== "standard" && ["Calendar", time.calendar],
      ]),
    ),
    warnings(found.warnings),
    choice.value !== "" && card(null, row(labelled("Column", choice)), plot),
    card(
      "Columns",
      table(["Name", "Type", "Units", "Values", "Missing", "Least", "Greatest"], cells),
      columns.length > MOST_COLUMNS && quiet(`And ${number(columns.length - MOST_COLUMNS)} more.`),
    ),
    users && card("Related", users),
  ];
}
