// The three answers that a technician needs first.
import { h } from "../core/dom.js";
import { moment } from "../core/time.js";
import { capital, counted, decimalsOf, dotted, fixed, limitWords, sentence, signed } from "../core/words.js";
import { status } from "../parts/basics.js";
import { blindness, shiftShare } from "./monitors.js";

export function verdict(station, alerts) {
  const raised = alerts.filter((alert) => alert.state !== "pending");
  const [first] = station.repairs ?? [];
  // Of an array's faults, the one to repair first leads.
  const lead = raised[0]?.name === "element_fault" && first
    ? raised.find((alert) => alert.name === "element_fault" && alert.fault.shifter === first.shifter) ?? raised[0]
    : raised[0];
  const answer = (question, main, detail) => h("div", h("h2", question), h("p.answer", main), h("p.quiet", detail));
  return h("section.panel.verdict", { "aria-label": "Verdict", class: station.status },
    answer("What failed", ...failure(station, lead, raised.length)),
    answer("The signal", ...tolerance(station, raised)),
    answer("What to do first", ...remedy(station, lead, first)));
}

function failure({ doubts }, lead, count) {
  const unknown = doubts.map(sentence).join(" ");
  if (!lead) return [doubts.length ? "Nothing that can be seen" : "Nothing", unknown || "No alert is active."];
  const facts = dotted(
    `Since ${moment(lead.since)}`, count > 1 && counted(count - 1, "more alert"),
    lead.acknowledged && `acknowledged by ${lead.acknowledged.by}`);
  return [capital(lead.finding), [facts, unknown && `. ${unknown}`]];
}

function tolerance(station, raised) {
  const seeing = station.monitors.filter((monitor) => !blindness(monitor));
  const [worst] = seeing.toSorted((a, b) => shiftShare(station, b) - shiftShare(station, a));
  const { course, sector } = station.accuracy ?? {};
  const predicted = course && [course, sector].map((place) => place.percent_of_limit ?? Infinity);
  const detail = [
    worst ? `Shift ${signed(worst.shift_deg, decimalsOf(station), "°")} at ${worst.id}; the limit is ${limitWords(station)}.`
      : "No monitor has a present reading.",
    predicted?.every(Number.isFinite) && ` Predicted error: ${fixed(Math.max(...predicted), 0, " %")} of its limit.`,
  ];
  const alarms = raised.filter((alert) => alert.severity === "alarm");
  if (alarms.some((alert) => alert.name === "off_air")) return [status("alarm", "Off the air"), detail];
  if (alarms.length) return [status("alarm", "Out of tolerance"), detail];
  if (!worst) return [status("unknown", "Not known"), detail];
  if (shiftShare(station, worst) > 1) return [status("warning", "Over the limit, not yet confirmed"), detail];
  return [seeing.length < station.monitors.length ? status("unknown", "In tolerance where it is seen") : status("ok", "In tolerance"), detail];
}

function remedy(station, lead, repair) {
  if (!lead) return station.doubts.length ? ["Clear the doubt", "Until then, a fault could go unseen."] : ["Nothing", "No action is needed."];
  // What an advice first says of the tolerance is in the answer before this one.
  const advice = lead.advice.replace(station.accuracy?.summary ?? "", "").replace(/^Out of tolerance: the limit is \S+ /, "").trim();
  if (repair && ["element_fault", "accuracy_limit"].includes(lead.name)) {
    const part = `${repair.kind === "port_open" ? "beam port" : "shifter"} ${repair.shifter}${repair.label ? ` (${repair.label})` : ""}`;
    return [`Repair ${repair.kind === "switch_open" ? `switch position ${repair.port} of ` : ""}${part}`, advice];
  }
  return [h("span.advice", advice)];
}
