// What a warning means and what to do about it, from the manual.

import { request } from "./api.js";
import { card, h, heading, markedUp } from "./dom.js";
import { words } from "./format.js";

export async function remedy(code) {
  const manual = await (await request("/console/warnings.md")).text();
  const entry = manual.split(/^(?=#)/m).find((part) => part.startsWith(`### \`${code}\``));
  const paragraphs = entry?.trim().split(/\n\n+/).slice(1) ?? [
    "The manual has no entry for this. The warning's own text says what to do.",
  ];
  return [
    heading(words(code || "warning"), "What this warning means, and what to do about it"),
    card(
      null,
      paragraphs.map((text) => h("p", { class: "prose" }, markedUp(text))),
    ),
  ];
}
