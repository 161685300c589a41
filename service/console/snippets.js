// A request as code to copy. Names are quoted for each language, so they stay names there too.

import { key } from "./api.js";
import { action, fill, h, row } from "./dom.js";

function python(value, indent = "") {
  if (value === null || typeof value === "boolean")
    return { null: "None", true: "True", false: "False" }[value];
  if (Array.isArray(value)) return `[${value.map((item) => python(item, null)).join(", ")}]`;
  if (typeof value !== "object") return JSON.stringify(value);
  const pairs = Object.entries(value)
    .filter(([, item]) => item !== undefined)
    .map(([name, item]) => `${JSON.stringify(name)}: ${python(item, null)}`);
  return indent === null
    ? `{${pairs.join(", ")}}`
    : `{\n${pairs.map((pair) => `    ${pair},\n`).join("")}}`;
}

export function outlined(body) {
  const pairs = Object.entries(body).filter(([, value]) => value !== undefined);
  return `{\n${pairs.map(([name, value]) => `  ${JSON.stringify(name)}: ${JSON.stringify(value)}`).join(",\n")}\n}`;
}

const LANGUAGES = {
  curl: (url, body) =>
    [
      `curl '${url}?wait=60'`,
      key() && '-H "Authorization: Bearer $STORMTAIL_API_KEY"',
      "-H 'Content-Type: application/json'",
      `-d '${outlined(body).replaceAll("'", "'\\''")}'`,
    ]
      .filter(Boolean)
      .join(" \\\n  "),
  Python: (url, body) =>
    [
      `${key() ? "import os\n" : ""}import httpx\n`,
      `request = ${python(body)}`,
      key() && `headers = {"Authorization": f"Bearer {os.environ['STORMTAIL_API_KEY']}"}`,
      `url = "${url}?wait=60"`,
      `print(httpx.post(url, json=request, ${key() ? "headers=headers, " : ""}timeout=90).text)`,
    ]
      .filter(Boolean)
      .join("\n"),
};

export function snippets() {
  const blocks = Object.entries(LANGUAGES).map(([name, write]) => ({
    name,
    write,
    text: h("pre", { tabindex: 0, role: "group", "aria-label": name }),
  }));

  async function copy(text) {
    getSelection().selectAllChildren(text);
    if (!navigator.clipboard) throw new Error("It is selected. Copy it with the keyboard.");
    await navigator.clipboard.writeText(text.textContent);
  }

  return {
    elements: blocks.map(({ name, text }) => [
      text,
      row(action(`Copy as ${name}`, () => copy(text))),
    ]),
    update: (path, body) =>
      blocks.forEach(({ write, text }) => fill(text, write(location.origin + path, body))),
  };
}
