import { live } from "../core/live.js";
import { route } from "../core/route.js";
import { counted, matches, whole } from "../core/words.js";
import { alertHistory } from "../parts/alert-history.js";
import { alertList, awaitsAcknowledgement } from "../parts/alerts.js";
import { choices, empty, heading, loaded, paged, panel, searchBox } from "../parts/basics.js";

const isActive = (alert) => alert.state !== "pending" && !alert.silenced;
const FILTERS = [
  ["active", "Active", isActive],
  ["open", "Not acknowledged", awaitsAcknowledgement],
  ["held", "Pending or silenced", (alert) => !isActive(alert)],
];

export function alertsPage() {
  const { q, show } = route().query;
  const source = live("alerts?all=true");
  const all = source.value ?? [];
  const [chosen, , wanted] = FILTERS.find(([name]) => name === show) ?? FILTERS[0];
  const options = FILTERS.map(([name, words, test]) => [name, `${words} ${whole(all.filter(test).length)}`]);
  const found = all.filter((alert) => wanted(alert) && matches(q, alert.summary, alert.name, alert.severity));
  const lead = source.value && `${counted(all.filter(isActive).length, "active alert")}, alarms first`;
  const view = [
    heading("Alerts", lead),
    panel("Now", { tools: [choices("Show", "show", options, chosen), searchBox("Search alerts")] },
      loaded(source, () => (found.length ? paged(found, (rows) => alertList(rows, { named: true }))
        : empty(q ? "No alert matches." : "There is none.")))),
    alertHistory(),
  ];
  return { title: "Alerts", view };
}
