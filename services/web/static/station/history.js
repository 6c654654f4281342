// Each monitor's readings against time, between the lines at which it would alarm.
import { numberTicks, padded, timeTicks } from "../charts/axes.js";
import { chart, level } from "../charts/chart.js";
import { stationPath } from "../core/api.js";
import { live } from "../core/live.js";
import { dayAndSecond } from "../core/time.js";
import { angleMonitors, decimalsOf, fixed, isVor, signed, wrap180, wrap360 } from "../core/words.js";
import { loaded } from "../parts/basics.js";

export const SPANS = [
  [300, "5 min"], [900, "15 min"], [3600, "Hour"], [86400, "Day"], [7 * 86400, "Week"], [31 * 86400, "Month"], [366 * 86400, "Year"],
];
const HOUR_S = 3600;
const POINTS = 600;

export const history = ({ id }, span_s) =>
  live(stationPath(id, `/history?span_s=${span_s}`), Math.min(Math.max(span_s / POINTS, 2), 300));

// An hour, unless all the readings in it are so new that they would fill only a sliver.
export function usualSpan_s(station) {
  const hour = history(station, HOUR_S).value;
  const first_s = Math.min(...Object.values(hour?.monitors ?? {}).map((points) => points[0]?.time_s ?? Infinity));
  const held_s = Number.isFinite(first_s) ? Date.parse(hour.until) / 1000 - first_s : HOUR_S;
  return SPANS.find(([span_s]) => span_s >= Math.min(held_s, HOUR_S))[0];
}

function timeAxis({ until }, span_s) {
  const until_s = Date.parse(until) / 1000;
  const words = (time_s) => `${dayAndSecond(time_s * 1000)} UTC`;
  return { range: [until_s - span_s, until_s], ticks: timeTicks, title: "Time, UTC", words };
}

// Angles are unwrapped about the reference, so that a monitor on north draws one line.
function lines(monitor, record, origin_deg) {
  const points = record.monitors[monitor.id] ?? [];
  const predicted = (p) => (p.residual_deg === null ? null : origin_deg + wrap180(p.predicted_deg - monitor.reference_deg));
  const observed = (p) => (p.residual_deg === null ? [null] : [p.residual_deg, p.min_deg, p.max_deg].map((deg) => predicted(p) + deg));
  const gap = Math.max(monitor.stale_after_s, 2 * record.step_s);
  return [
    { gap, points: points.map((p) => [p.time_s, ...observed(p)]) },
    { gap, points: points.map((p) => [p.time_s, predicted(p)]) },
  ];
}

function timeChart({ station, record, span_s, origin_deg, series, title, tick, ...rest }) {
  const x = timeAxis(record, span_s);
  const limits = [1, -1].map((sign) => level(x.range, origin_deg + sign * station.shift_limit_deg, sign > 0 && "Alarm limits"));
  const all = [...series, ...limits];
  const range = padded(all.flatMap((each) => each.points.flatMap((point) => point.slice(1))));
  return chart({ x, y: { range, ticks: numberTicks(tick), title }, series: all, blank: "No reading in this time", ...rest });
}

const reading = (angle) => (deg, low, high) => {
  if (deg === null) return "no valid signal";
  return low == null || angle(low) === angle(high) ? angle(deg) : `${angle(deg)} (${angle(low)} to ${angle(high)})`;
};

export function monitorChart(station, monitor, record, span_s) {
  const tick = (deg, decimals) => fixed(isVor(station) ? wrap360(Number(deg.toFixed(decimals))) : deg, decimals, "°");
  const words = reading((deg) => tick(deg, decimalsOf(station)));
  const [observed, predicted] = lines(monitor, record, monitor.reference_deg);
  const series = [
    { ...observed, name: "Observed", class: `line-${station.monitors.indexOf(monitor) % 4}`, words },
    { ...predicted, name: "Predicted", class: "model", words },
  ];
  const title = `${isVor(station) ? "Radial" : "Angle"} at ${monitor.id}`;
  return timeChart({ station, record, span_s, origin_deg: monitor.reference_deg, series, title, tick, label: title });
}

export function shiftChart(station) {
  const span_s = usualSpan_s(station);
  const tick = (deg, decimals) => signed(deg, decimals, "°");
  const words = reading((deg) => tick(deg, decimalsOf(station)));
  return loaded(history(station, span_s), (record) => {
    const series = angleMonitors(station).map((monitor, n) =>
      ({ ...lines(monitor, record, 0)[0], name: monitor.id, class: `line-${n % 4}`, words }));
    const label = `Shift at each monitor of ${station.id}`;
    return timeChart({ station, record, span_s, origin_deg: 0, series, title: "Shift", tick, label, height: 150 });
  });
}
