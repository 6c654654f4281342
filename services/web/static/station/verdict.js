// The three answers that a technician needs first. Each is a pair: the answer, and its detail.
import { h } from "../core/dom.js";
import { moment } from "../core/time.js";
import { angleMonitors, capital, counted, decimalsOf, dotted, fixed, limitWords, sentence, signed } from "../core/words.js";
import { status } from "../parts/basics.js";
import { NO_ANGLE, blindness, shiftShare } from "./monitors.js";

// Alarms that a good angle does not answer.
const OTHER_ALARMS = { ident_lost: "The ident has failed.", modulation_drop: "The modulation is too low." };

export function answers(station, alerts) {
  const raised = alerts.filter((alert) => alert.state !== "pending");
  const lead = leading(station, raised);
  return { lead, failure: failure(station, lead, raised.length), signal: tolerance(station, raised), remedy: remedy(station, lead) };
}

export function verdict(station, alerts) {
  const found = answers(station, alerts);
  const answer = (question, [main, detail]) => h("div", h("h2", question), h("p.answer", main), h("p.quiet", detail));
  return h("section.panel.verdict", { "aria-label": "Verdict", class: station.status },
    answer("What failed", found.failure), answer("The signal", found.signal), answer("What to do first", found.remedy));
}

// A station that is off explains every other alarm. Of an array's faults, the one to repair first leads.
function leading({ repairs: [first] = [] }, raised) {
  const isFirst = ({ name, fault }) => name === "element_fault" && ["shifter", "kind", "port"].every((key) => fault[key] === first?.[key]);
  return raised.find((alert) => alert.name === "off_air") ?? ((raised[0]?.name === "element_fault" && raised.find(isFirst)) || raised[0]);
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
  const watching = angleMonitors(station);
  const seeing = watching.filter((monitor) => !blindness(monitor));
  const [worst] = seeing.toSorted((a, b) => shiftShare(station, b) - shiftShare(station, a));
  const alarms = new Set(raised.filter((alert) => alert.severity === "alarm").map((alert) => alert.name));
  const { course, sector } = station.accuracy ?? {};
  const predicted = course && [course, sector].map((place) => place.percent_of_limit ?? Infinity);
  const detail = [
    ...[...alarms].map((name) => OTHER_ALARMS[name]),
    worst ? `Shift ${signed(worst.shift_deg, decimalsOf(station), "°")} at monitor ${worst.id}; the limit is ${limitWords(station)}.`
      : "No monitor has a present angle.",
    predicted?.every(Number.isFinite) && `Predicted error: ${fixed(Math.max(...predicted), 0, " %")} of its limit.`,
  ].filter(Boolean).join(" ");
  if (alarms.has("off_air")) return [status("alarm", "Off the air"), "Its own equipment says so."];
  if (alarms.delete("signal_invalid") && !alarms.size) return [status("alarm", worst ? "Not valid at every monitor" : "No valid signal"), detail];
  if (alarms.size) return [status("alarm", worst || alarms.has("accuracy_limit") ? "Out of tolerance" : "Out of tolerance when last seen"), detail];
  if (raised.some((alert) => alert.name === "on_test")) return [status("warning", "On test: not for navigation"), detail];
  if (!worst) return [status("unknown", "Not known"), detail];
  if (shiftShare(station, worst) > 1) return [status("warning", "Over the limit, not yet confirmed"), detail];
  return [seeing.length < watching.length ? status("unknown", "In tolerance where it is seen") : status("ok", "In tolerance"), detail];
}

function remedy({ doubts, monitors, accuracy, repairs: [repair] = [] }, lead) {
  if (!lead && !doubts.length) return ["Nothing", "No action is needed."];
  if (!lead) {
    const blind = monitors.find((monitor) => ![null, NO_ANGLE].includes(blindness(monitor)));
    return [blind ? `Check monitor ${blind.id}, its link and its clock` : "Clear that doubt", "Until then, a fault could go unseen."];
  }
  // What an advice first says of the tolerance is in the answer before this one.
  const advice = lead.advice.replace(accuracy?.summary ?? "", "").replace(/^Out of tolerance: the limit is \S+ /, "").trim();
  if (repair && ["element_fault", "accuracy_limit"].includes(lead.name)) {
    const first = `Repair ${repair.part}`;
    return [first, advice === `${first}.` ? sentence(repair.summary) : advice];
  }
  return [h("span.advice", advice)];
}
