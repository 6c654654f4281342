// A form in a dialog. It lies outside the refreshed page, and a refusal keeps what was typed.
import { post } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { live, refresh } from "../core/live.js";
import { recall, remember } from "../core/memory.js";
import { sentence } from "../core/words.js";
import { button } from "./basics.js";

export const field = (label, control, hint) =>
  h("label.field", h("span", label), control, hint && h("small.quiet", hint));

export const nameField = () =>
  field("Your name or role", h("input", { name: "by", required: true, maxlength: 100, value: recall("by") ?? "" }));

const tokenField = () => field("Operating token", h("input", { name: "token", type: "password", required: true, pattern: "[ -~]+", autocomplete: "off" }),
  "This browser is logged in to read only. The token is used once, and is not kept.");

// `send` takes the fields' values, and a function that posts. What it returns is shown in place of the form.
export function ask({ title, lead, fields = [], verb, send }) {
  const dialog = document.createElement("dialog");
  const watcher = live("daemon").value?.may_operate === false;
  const close = () => dialog.close();

  function draw({ busy, problem, outcome } = {}) {
    patch(dialog, h("form", { onsubmit: (event) => submit(event, busy) },
      h("h2", title),
      outcome ? h("div.outcome", { role: "status" }, outcome) : h("div.fields", h("p.quiet", lead), fields, watcher && tokenField()),
      problem && h("p.problem", { role: "alert" }, sentence(problem)),
      h("div.actions",
        button(outcome ? "Close" : "Cancel", close),
        !outcome && h("button.primary", { "aria-disabled": Boolean(busy) }, busy ? "Working…" : verb))));
    if (outcome) dialog.querySelector(".actions button").focus();
  }

  async function submit(event, busy) {
    event.preventDefault();
    if (busy) return;
    const { token, ...values } = Object.fromEntries(new FormData(event.target));
    if (values.by) remember("by", values.by);
    draw({ busy: true });
    try {
      const outcome = await send(values, (path, body) => post(path, body, token));
      if (outcome) draw({ outcome });
      else close();
    } catch (error) {
      draw({ problem: error.message });
      // Someone who closed it while it worked must still learn that it failed.
      if (!dialog.open) open();
    }
    refresh();
  }

  function open() {
    document.body.append(dialog);
    dialog.showModal();
  }

  dialog.ariaLabel = title;
  dialog.onclose = () => dialog.remove();
  draw();
  open();
}

// For a dialog that is opened away from a station's page.
export function stationField() {
  const ids = (live("fleet").value ?? []).map((station) => station.id).sort();
  return [
    field("Station", h("input", { name: "station", required: true, list: "station-ids", autocomplete: "off" })),
    h("datalist", { id: "station-ids" }, ids.map((id) => h("option", id))),
  ];
}
