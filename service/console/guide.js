// The guided way from a file to a design value. The report records each proposal and each choice.

import { get, submit } from "./api.js";
import { dropZone } from "./data.js";
import { fault, fill, h, heading, labelled, quiet, row, select, uniqueId } from "./dom.js";
import { numberOr } from "./format.js";
import { stationColumn, valueColumns } from "./pickers.js";
import { STEPS } from "./proposals.js";
import { readCsv } from "./tables.js";

const TITLE = "Find a design value";
const MOST_ROWS_LISTED = 500_000;
/** The last one is kept, so that a visit to a remedy or a study loses no work. */
let kept = { id: null };

const typed = (input) => numberOr(input.value.trim());

function described({ label, inputs }, values = inputs.map(([, value]) => value)) {
  const details = inputs.map(([name], k) => `${name.toLowerCase()} ${values[k]}`).join(", ");
  return details ? `${label} (${details})` : label;
}

/** Whatever follows it in `box` is void once it is changed, and is made anew when it is sent. */
function stepForm(title, content, verb, proceed) {
  const [box, message] = [h("div", { class: "stack" }), fault()];
  const button = h("button", { class: "primary" }, verb);
  let changes = 0;
  function changed() {
    changes += 1;
    fill(box);
  }
  async function send(event) {
    event.preventDefault();
    const before = changes;
    fill(message);
    fill(box, h("p", { class: "quiet", role: "status" }, "Working…"));
    button.disabled = true;
    const next = await proceed().catch((error) => {
      fill(message, error.message);
    });
    button.disabled = false;
    fill(box, changes === before && next);
    (box.querySelector("h2") ?? button).focus();
  }
  const form = h(
    "form",
    { class: "card", onsubmit: send, oninput: changed },
    h("h2", { tabindex: -1 }, title),
    content,
    message,
    row(button),
  );
  return [form, box];
}

async function step(position, request, choices, dataset) {
  const [title, propose] = STEPS[position];
  const { evidence, options: all, proposed, reason } = await propose(request, dataset);
  const [name, note] = [uniqueId(), h("input", { maxlength: 1000 })];
  const options = all.filter(Boolean).map((option, k) => ({
    ...option,
    inputs: option.inputs ?? [],
    radio: h("input", { type: "radio", name, checked: k === proposed }),
    controls: (option.inputs ?? []).map(([, value]) => h("input", { value })),
  }));
  const offered = options.map(({ label, inputs, radio, controls }, k) => [
    h("label", { class: "option" }, radio, label, k === proposed && h("em", {}, "proposed")),
    inputs.length > 0 &&
      h(
        "div",
        { class: "fields of-option" },
        controls.map((control, j) => labelled(inputs[j][0], control)),
      ),
  ]);
  const last = position === STEPS.length - 1;

  async function proceed() {
    const chosen = options.find(({ radio }) => radio.checked);
    const values = chosen.controls.map(typed);
    const choice = {
      step: title,
      proposed: described(options[proposed]),
      reason,
      chosen: described(chosen, values),
      note: note.value.trim() || undefined,
    };
    const [next, made] = [chosen.apply(...values), [...choices, choice]];
    if (last) return submit("/v1/fits", { ...next, choices: made });
    return step(position + 1, next, made, dataset);
  }

  const content = [
    evidence,
    h(
      "p",
      { class: "reason" },
      h("strong", {}, `We propose: ${options[proposed].label}. `),
      reason,
    ),
    h("fieldset", {}, h("legend", {}, "Your choice"), offered),
    labelled("Your reason, for the report (optional)", note),
  ];
  const verb = last ? "Keep this design value" : "Continue";
  return stepForm(`${position + 1}. ${title}`, content, verb, proceed);
}

async function stationControl(dataset, column) {
  if (dataset.rows > MOST_ROWS_LISTED) return h("input", { required: true });
  const { headers, rows } = await readCsv(`/v1/datasets/${dataset.id}/rows.csv`, [column]);
  const position = headers.indexOf(column);
  return select([...new Set(rows.map((cells) => cells[position]))].filter(Boolean));
}

async function question(dataset) {
  const by = stationColumn(dataset);
  const station = by && (await stationControl(dataset, by));
  const column = select(valueColumns(dataset));
  const tail = select([
    ["upper", "High values"],
    ["lower", "Low values"],
  ]);
  const period = h("input", { value: 100, inputmode: "decimal", required: true });
  const units = h("input", { placeholder: "as in the file" });
  const numbered = dataset.columns.some(({ name, type }) => name === by && type === "number");
  const perYear = !dataset.time && h("input", { inputmode: "decimal", required: true });

  function proceed() {
    const series = {
      dataset: dataset.id,
      value: column.value,
      units: units.value.trim() || undefined,
      where: station ? { [by]: numbered ? typed(station) : station.value } : undefined,
      per_year: perYear ? typed(perYear) : undefined,
    };
    const request = {
      name: [station?.value, column.value].filter(Boolean).join(", ").slice(0, 200),
      series,
      model: { distribution: "gev", tail: tail.value },
      return_periods: [typed(period)],
      interval: { preferred: "profile" },
    };
    return step(0, request, [], dataset);
  }

  const fields = [
    labelled("Column", column),
    station && labelled("Station", station),
    perYear && labelled("Values a year (the file has no dates)", perYear),
    labelled("The hazard comes from", tail),
    labelled("Return period in years", period),
    labelled("Units", units),
  ];
  const floods =
    dataset.format.startsWith("usgs") &&
    quiet(
      "A flood study in the United States must follow ",
      h("a", { href: `#/studies/bulletin17c?dataset=${dataset.id}` }, "Bulletin 17C"),
      " instead, which also uses historic floods.",
    );
  return stepForm(
    "What do you need?",
    [h("div", { class: "fields" }, fields), floods],
    "Start",
    proceed,
  );
}

export async function guide(id) {
  if (!id)
    return [heading(TITLE, "Start with the record, as its keeper saved it."), dropZone("guide")];
  const dataset = await get(`/v1/datasets/${id}`);
  if (kept.id !== id) kept = { id, steps: await question(dataset) };
  const source = h("a", { href: `#/datasets/${id}` }, dataset.name || "the dataset");
  const subtitle = [
    "From ",
    source,
    ". Each of five steps proposes a choice, which you may overrule.",
  ];
  return [heading(TITLE, subtitle), kept.steps];
}
