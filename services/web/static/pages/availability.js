import { h } from "../core/dom.js";
import { live } from "../core/live.js";
import { choose, route } from "../core/route.js";
import { iso, now_ms } from "../core/time.js";
import { matches } from "../core/words.js";
import { availabilityKey, availabilityTable } from "../parts/availability.js";
import { button, empty, heading, loaded, paged, panel, searchBox, stationName } from "../parts/basics.js";

function monthAfter(month, count) {
  const [year, number] = month.split("-").map(Number);
  return iso(Date.UTC(year, number - 1 + count)).slice(0, 7);
}

const monthName = (month) =>
  new Date(`${month}-01T00:00Z`).toLocaleString("en", { month: "long", year: "numeric", timeZone: "UTC" });
const lowestFirst = (a, b) => (a.availability_percent ?? 101) - (b.availability_percent ?? 101);

export function availabilityPage() {
  const { q, month: asked } = route().query;
  const present = iso(now_ms()).slice(0, 7);
  const month = /^2\d{3}-(0[1-9]|1[0-2])$/.test(asked) ? asked : present;
  const first = { name: "Station", class: "tight", cell: (row) => stationName(row.station) };
  const view = [
    heading("Availability", "By station and month of UTC, lowest first",
      button("Earlier", () => choose({ month: monthAfter(month, -1) })),
      button("Later", () => choose({ month: monthAfter(month, 1) }), { disabled: month >= present })),
    panel(monthName(month), { key: "month", tools: searchBox("Search stations") },
      loaded(live(`availability?month=${month}`, 15), (rows) => {
        const found = rows.filter((row) => matches(q, row.station)).sort(lowestFirst);
        if (!found.length) return empty(q ? "No station matches." : "Nothing is on record for this month.");
        return [paged(found, (shown) => availabilityTable(first, shown)), h("footer", availabilityKey())];
      })),
  ];
  return { title: "Availability", view };
}
