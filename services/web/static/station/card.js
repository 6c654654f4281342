// A station that needs someone, as the fleet page shows it.
import { stationPath, withQuery } from "../core/api.js";
import { h } from "../core/dom.js";
import { live } from "../core/live.js";
import { stationLink } from "../core/route.js";
import { age_s, duration } from "../core/time.js";
import { capital, counted, dotted, kindName, whole } from "../core/words.js";
import { status, tag } from "../parts/basics.js";
import { accuracyFacts } from "./accuracy.js";
import { apertureGlance } from "./aperture.js";
import { shiftChart } from "./history.js";
import { answers } from "./verdict.js";

export function card(entry) {
  const station = live(stationPath(entry.id)).value;
  const alerts = live(withQuery("alerts", { all: "true", station: entry.id })).value;
  const { lead, signal, remedy } = station && alerts ? answers(station, alerts) : {};
  const since = lead?.since ?? entry.since;
  const waiting = entry.unacknowledged ? `${whole(entry.unacknowledged)} not acknowledged` : "acknowledged";
  return h("article.panel.card", { key: entry.id, class: entry.status },
    h("header",
      h("h2", h("a", { href: stationLink(entry.id) }, entry.id), h("span.quiet", kindName(entry.kind)), entry.simulated && tag("simulated")),
      status(entry.status)),
    h("div.body",
      h("p.finding", capital(lead?.finding ?? entry.headline ?? "")),
      h("p.meta", dotted(since && `For ${duration(age_s(since))}`, counted(entry.alerts, "alert"), waiting)),
      h("dl.answers", h("dt", "The signal"), h("dd", signal?.[0] ?? "…"), h("dt", "Do first"), h("dd", remedy?.[0] ?? "…", h("p.quiet", remedy?.[1])))),
    h("div.evidence", lead && (station.faults.length && lead.name !== "angle_shift"
      ? [apertureGlance(station), accuracyFacts(station)] : shiftChart(station))));
}
