// One shifter or beam port: its bits and switch, what the newest sweeps said of it, and its alerts.
import { stationPath } from "../core/api.js";
import { h } from "../core/dom.js";
import { live } from "../core/live.js";
import { choose } from "../core/route.js";
import { dayAndSecond, moment } from "../core/time.js";
import { capital, counted, dotted, fixed } from "../core/words.js";
import { button, loaded, status } from "../parts/basics.js";
import { commission } from "./commission.js";

export const HEALTH = {
  failed: { tone: "alarm", name: "Failed" },
  suspect: { tone: "warning", name: "Suspect" },
  unknown: { tone: "unknown", name: "Unknown" },
  ok: { tone: "ok", name: "Healthy" },
};
const SOURCES = { sweeps: "found by the sweeps", readback: "found by the read-back", both: "found by the sweeps and the read-back" };

export function shifterDetail(station, number, part) {
  return h("div.detail", { role: "region", "aria-label": capital(`${part} ${number}`) },
    loaded(live(stationPath(station.id, `/shifters/${number}`), 4), (shifter) => [
      h("header",
        h("div", h("h3", capital(shifter.summary)),
          h("p.meta", capital(dotted(!shifter.summary.includes(shifter.label) && shifter.label,
            shifter.since && `since ${moment(shifter.since)}`, SOURCES[shifter.source])))),
        h("div.actions",
          button("Relearn after a repair", () => commission(station, number, part)),
          button("Close", () => {
            document.querySelector(".shifter[aria-pressed=true]").focus();
            choose({ shifter: null });
          }))),
      h("div.facets",
        shifter.bits.length > 0 && h("div", h("h4", "Bits"), h("ul.bits", shifter.bits.toReversed().map(bit)),
          shifter.positions.length > 0 && [h("h4", "Switch"), h("ul.bits", shifter.positions.map(position))]),
        h("div", h("h4", "Sweeps, the newest on the right"), sweeps(shifter.sweeps), h("h4", "Alerts"), events(shifter.events))),
    ]));
}

function bit({ bit: number, step_deg, commissioned_deg, health, level }) {
  const { tone, name } = HEALTH[health];
  return h("li", { class: tone },
    h("p", h("b", `${step_deg}°`), h("span.quiet", ` bit ${number}`)),
    status(tone, level === null ? name : `Stuck ${level ? "on" : "off"}`),
    commissioned_deg !== null && h("p.meta", `baseline ${fixed(commissioned_deg, 1, "°")}`));
}

function position({ port, element, health }) {
  const { tone, name } = HEALTH[health];
  return h("li", { class: tone }, h("p", h("b", `Position ${port}`)), status(tone, name), h("p.meta", `element ${element}`));
}

function sweeps(all) {
  if (!all.length) return h("p.quiet", "No sweep has been judged.");
  return [...Map.groupBy(all, (sweep) => sweep.monitor)].map(([monitor, some]) => {
    const failed = some.filter((sweep) => sweep.health === "failed").length;
    const unjudged = some.filter((sweep) => sweep.health === "unknown").length;
    return h("div.sweeps", { key: monitor },
      h("div.ticks", some.toReversed().map(({ time, health, summary }) =>
        h("span", { class: HEALTH[health].tone, title: `${dayAndSecond(time)} UTC: ${summary}` }))),
      h("p.meta", `Monitor ${monitor}: failed in ${failed} of ${counted(some.length, "sweep")} since ${moment(some.at(-1).time)}`,
        unjudged > 0 && `; ${unjudged} could not judge it`, "."));
  });
}

function events(all) {
  if (!all.length) return h("p.quiet", "None is on record.");
  return h("ul.events", all.map(({ time, event, summary }) =>
    h("li", h("span.quiet", `${dayAndSecond(time)} UTC`), " ", h("b", capital(event)), `: ${summary}`)));
}
