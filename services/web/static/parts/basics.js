// The small pieces that every page is made of.
import { h } from "../core/dom.js";
import { choose, route, stationLink } from "../core/route.js";
import { moment, now_ms } from "../core/time.js";
import { sentence, whole } from "../core/words.js";
import { badge } from "./icons.js";

export const STATUSES = {
  alarm: "Alarm", warning: "Warning", unknown: "Unknown", maintenance: "Maintenance", ok: "OK",
};
const PAGE_ROWS = 100;

export const status = (tone, words = STATUSES[tone]) => h("span.status", { class: tone }, badge(tone), words);
export const tag = (words) => h("span.tag", words);
export const empty = (words) => h("p.empty", words);
export const facts = (...pairs) => h("dl.facts", pairs.map(([name, value]) => h("div", h("dt", name), h("dd", value))));
export const button = (words, onclick, props = {}) => h("button", { type: "button", onclick, ...props }, words);
export const stationName = (id) => (id === "*" ? h("b", "navtwin") : h("a.id", { href: stationLink(id) }, id));

// On the station's own page, the aperture may be out of sight.
export const shifterLink = (station, shifter, words) => h("a", {
  href: stationLink(station, { shifter }),
  onclick: () => document.querySelector(".strip")?.scrollIntoView({ block: "center" }),
}, words);

export const heading = (title, lead, ...actions) =>
  h("header.heading", h("div", h("h1", title), h("p.quiet", lead)), h("div.actions", actions));

export const panel = (title, { key = title, tools, ...props }, ...body) =>
  h("section.panel", { key, "aria-label": title, ...props },
    h("header", h("h2", title), h("div.actions", tools)), body);

// Draws a source's value, or says why there is none, or that it is no longer fresh.
export function loaded({ value, error, answeredAt }, draw) {
  if (value === undefined) return empty(error ? sentence(error.message) : "Loading…");
  const since = error && moment(now_ms() - Date.now() + answeredAt);
  return [error && h("p.notice", `Not refreshed since ${since}: ${error.message}.`), draw(value)];
}

// A column is { name, cell, class }. On a phone each row folds, and its cells take their names.
export function table(columns, rows, keyOf, props = {}) {
  const cell = (row) => (column) => h("td", { key: column.name, class: column.class, "data-name": column.name }, column.cell(row));
  return h("div.table", props, h("table",
    h("thead", h("tr", columns.map((column) => h("th", { scope: "col", class: column.class }, column.name)))),
    h("tbody", rows.map((row) => h("tr", { key: keyOf(row) }, columns.map(cell(row)))))));
}

// Only the first rows are drawn, which keeps a large fleet quick.
export function paged(rows, draw) {
  const count = Math.max(Number(route().query.rows) || 0, PAGE_ROWS);
  return [
    draw(rows.slice(0, count)),
    rows.length > count && h("p.more", `${whole(count)} of ${whole(rows.length)}`,
      button("Show more", () => choose({ rows: count + PAGE_ROWS }))),
  ];
}

export const searchBox = (label, onEnter) => h("input.search", {
  type: "search", "aria-label": label, "aria-keyshortcuts": "/", placeholder: label, value: route().query.q ?? "",
  oninput: (event) => choose({ q: event.target.value, rows: null }),
  onkeydown: (event) => event.key === "Enter" && onEnter ? onEnter() : undefined,
});

// `options` are pairs of a value and its words.
export const choices = (label, name, options, chosen) =>
  h("div.choices", { key: name, role: "group", "aria-label": label }, options.map(([value, words]) =>
    button(words, () => choose({ [name]: value }), { key: value, "aria-pressed": String(value) === String(chosen) })));

export function meter(share, tone) {
  const width = `${Math.min(100 * share, 100).toFixed(1)}%`;
  return h("span.meter", { class: tone, "aria-hidden": true }, h("span", { style: { width } }));
}

export const shareTone = (share) => (share > 1 ? "alarm" : share >= 0.75 ? "warning" : "plain");
