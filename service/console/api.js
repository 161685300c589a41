// The public API, with a key where the service asks for one.

import { fault, fill, h, quiet } from "./dom.js";

export class Problem extends Error {
  constructor({ detail, code, field }) {
    super(detail);
    Object.assign(this, { code, field });
  }
}

export const key = () => sessionStorage.getItem("key");
let asking = null;

function askForKey() {
  const dialog = document.querySelector("#key");
  fill(dialog.querySelector(".fault"), key() && "That key is unknown or revoked.");
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true })).then(
    () => {
      asking = null;
      if (dialog.returnValue !== "use")
        throw new Problem({ detail: "This service needs a key. Reload to enter one." });
      const input = dialog.querySelector("input");
      sessionStorage.setItem("key", input.value.trim());
      input.value = "";
      document.querySelector("#forget").hidden = false;
    },
  );
}

export async function request(path, options = {}) {
  const headers = { ...options.headers, ...(key() && { authorization: `Bearer ${key()}` }) };
  const reply = await fetch(path, { ...options, headers }).catch(() => {
    throw new Problem({ detail: "The service is not answering. Check that it runs, and reload." });
  });
  if (reply.ok) return reply;
  if (reply.status !== 401)
    throw new Problem(
      await reply.json().catch(() => ({ detail: `The service answered ${reply.status}.` })),
    );
  asking ??= askForKey();
  await asking;
  return request(path, options);
}

export const get = async (path) => (await request(path)).json();

export async function post(path, body) {
  return (
    await request(path, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(body ?? {}),
    })
  ).json();
}

export async function upload(file, name, options = "") {
  return (
    await request(`/v1/datasets?name=${encodeURIComponent(name)}${options && `&${options}`}`, {
      method: "POST",
      body: file,
    })
  ).json();
}

/** A job that fails at once raises its error, so that the form can show it at the field. */
export async function submit(path, body) {
  const job = await post(`${path}?wait=2`, body);
  if (job.error) throw new Problem(job.error);
  location.hash = `#/${path.split("/")[2]}/${job.id}`;
}

/** Gives the job once it has ended, or raises its error. */
export async function finished(route, body) {
  let job = await post(`/v1/${route}?wait=20`, body);
  while (["queued", "running"].includes(job.status))
    job = await get(`/v1/${route.split("/")[0]}/${job.id}?wait=20`);
  if (job.status !== "succeeded") throw new Problem(job.error ?? { detail: "It was cancelled." });
  return job;
}

let described = null;
export function openapi() {
  described ??= get("/openapi.json");
  return described;
}

const sharpen = ({ target }) => {
  target.width = target.naturalWidth / 1.4;
};

/** Fetched by script, since an image cannot send a key. */
export function picture(path, text) {
  const figure = h("figure", {}, quiet("Drawing…"));
  request(path)
    .then(async (reply) =>
      fill(
        figure,
        h("img", { src: URL.createObjectURL(await reply.blob()), alt: text, onload: sharpen }),
      ),
    )
    .catch((error) => fill(figure, fault(error.message)));
  return figure;
}

export function fileLink(text, path) {
  async function withKey(event) {
    if (!key()) return;
    event.preventDefault();
    const blob = await request(path).then(
      (reply) => reply.blob(),
      (error) => link.after(fault(error.message)),
    );
    if (blob)
      h("a", {
        href: URL.createObjectURL(blob),
        download: path.split("?")[0].split("/").slice(-2).join("-"),
      }).click();
  }
  const link = h("a", { class: "button", href: path, onclick: withKey }, text);
  return link;
}
