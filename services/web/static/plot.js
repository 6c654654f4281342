// The residual of each monitor against time, between the lines at which it would alarm.
import { svg } from "./dom.js";

const HEIGHT = 210;
const MARGIN = { left: 54, right: 8, top: 22, bottom: 22 };
const TIME_STEPS_S = [30, 60, 120, 600, 1800, 3 * 3600, 6 * 3600, 12 * 3600, 86400, 2 * 86400];

function roundStep(roughly) {
  const decade = 10 ** Math.floor(Math.log10(roughly));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= roughly);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
}

function timeLabel(time_s, step_s) {
  const text = new Date(time_s * 1000).toISOString();
  return step_s >= 86400 ? text.slice(5, 10) : text.slice(11, step_s < 60 ? 19 : 16);
}

function limitsDeg(station, monitor) {
  const centre = ((monitor.reference_deg - monitor.predicted_deg + 540) % 360) - 180;
  return [centre - station.shift_limit_deg, centre + station.shift_limit_deg];
}

// A gap in the readings is left as a gap, and a lone reading shows as a dot.
function trace(points, gap_s, x, y) {
  let before = null;
  return points.map((point) => {
    const joined = before && point.time_s - before.time_s <= gap_s;
    before = point.residual_deg === null ? null : point;
    if (!before) return "";
    const place = `${x(point.time_s)} ${y(point.residual_deg)}`;
    return joined ? `L${place}` : `M${place}h0`;
  }).join("");
}

export function residualPlot(station, history, span_s, width) {
  const until_s = Date.parse(history.until) / 1000;
  const valid = (points) => points.filter((point) => point.residual_deg !== null);
  const measured = Object.values(history.monitors).flatMap(valid);
  const values = [
    0,
    ...station.monitors.flatMap((monitor) => limitsDeg(station, monitor)),
    ...measured.flatMap((point) => [point.min_deg, point.max_deg]),
  ];
  const pad = 0.08 * (Math.max(...values) - Math.min(...values)) || 1;
  const [low, high] = [Math.min(...values) - pad, Math.max(...values) + pad];
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const [top, bottom] = [MARGIN.top, HEIGHT - MARGIN.bottom];
  const x = (time_s) => (right - ((until_s - time_s) / span_s) * (right - left)).toFixed(1);
  const y = (deg) => (bottom - ((deg - low) / (high - low)) * (bottom - top)).toFixed(1);
  const level = (deg, name) => svg("line", { class: name, x1: left, x2: right, y1: y(deg), y2: y(deg) });

  const plot = svg("svg", { width, height: HEIGHT, role: "img", "aria-label": `Residuals of ${station.id}` });
  plot.append(svg("text", { x: 0, y: 12 }, "Residual against UTC. Dashed: alarm limits"));
  for (const deg of multiples(roundStep((high - low) / 7), low, high)) {
    const label = `${Number(deg.toPrecision(4))}°`;
    plot.append(level(deg, "grid"), svg("text", { x: left - 6, y: y(deg), dy: 4, "text-anchor": "end" }, label));
  }
  const step_s = TIME_STEPS_S.find((step) => (step / span_s) * (right - left) > 70) ?? 4 * 86400;
  for (const time_s of multiples(step_s, until_s - span_s, until_s)) {
    plot.append(svg("line", { class: "grid", x1: x(time_s), x2: x(time_s), y1: top, y2: bottom }));
    if (x(time_s) > width - 30) continue;
    plot.append(svg("text", { x: x(time_s), y: HEIGHT - 6, "text-anchor": "middle" }, timeLabel(time_s, step_s)));
  }
  station.monitors.forEach((monitor, index) => {
    const points = history.monitors[monitor.id] ?? [];
    const ranges = valid(points).map((p) => `M${x(p.time_s)} ${y(p.min_deg)}V${y(p.max_deg)}`);
    const gap_s = Math.max(monitor.stale_after_s, 2 * history.step_s);
    plot.append(svg("g", { class: `line-${index % 4}` },
      ...limitsDeg(station, monitor).map((deg) => level(deg, "limit")),
      svg("path", { class: "range", d: ranges.join("") }),
      svg("path", { class: "trace", d: trace(points, gap_s, x, y) })));
  });
  if (!measured.length) {
    const middle = { x: (left + right) / 2, y: (top + bottom) / 2 - 8, "text-anchor": "middle" };
    plot.append(svg("text", middle, "No valid reading in this time"));
  }
  return plot;
}
