// How each station, or each month, was spent.
import { h } from "../core/dom.js";
import { duration } from "../core/time.js";
import { NONE } from "../core/words.js";
import { table } from "./basics.js";

const PARTS = [
  ["up_s", "In service", "ok"], ["outage_s", "Outage", "alarm"],
  ["scheduled_s", "Scheduled", "maintenance"], ["unknown_s", "Unknown", "unknown"],
];

// Rounded down, so that a month with an outage never reads 100 %.
const percent = (value) => (value === null ? NONE : `${(Math.floor(value * 1000 + 1e-7) / 1000).toFixed(3)} %`);

const bar = (row) => h("span.stack", { "aria-hidden": true }, PARTS.map(([key, , tone]) =>
  row[key] > 0 && h("span", { key, class: tone, style: { flexGrow: row[key] * 1000 } })));

export const availabilityTable = (first, rows) => table([
  first,
  { name: "Availability", class: "number", cell: (row) => h("b", percent(row.availability_percent)) },
  { name: "Share of the time", class: "wide", cell: bar },
  ...PARTS.map(([key, name]) => ({ name, class: "number", cell: (row) => (row[key] ? duration(row[key]) : NONE) })),
], rows, (row) => `${row.station} ${row.month}`);

export const availabilityKey = () =>
  h("div.legend", PARTS.map(([, name, tone]) => h("span", h("span.stack.swatch", h("span", { class: tone })), name)),
    h("span", "Availability is the time in service, over that time and the outage."));
