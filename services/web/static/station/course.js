// A two-course range's antenna: its lobes, and how their difference tells the angle.
import { degreeTicks, numberTicks, padded } from "../charts/axes.js";
import { chart } from "../charts/chart.js";
import { lobes } from "../charts/lobes.js";
import { stationPath } from "../core/api.js";
import { h } from "../core/dom.js";
import { live } from "../core/live.js";
import { fixed, signed } from "../core/words.js";
import { facts, loaded, panel } from "../parts/basics.js";

const LEAST_REACH_DEG = 20;
// A lobe's null makes the difference infinite.
const MOST_DB = 30;

export function coursePanels({ id }) {
  const source = live(stationPath(id, "/course"), 60);
  return h("div.halves",
    panel("Lobes, as designed", {}, loaded(source, (course) => [
      h("div.body", lobes(course)),
      h("footer", "The field from above. The course is where the lobes are equal, and the diamonds are the monitors."),
    ])),
    panel("Course, as designed", {}, loaded(source, (course) => [
      h("div.body", differenceChart(course)),
      facts(
        ["Sharpness", fixed(course.sharpness_db_per_deg, 3, " dB a degree")],
        ["Clearance", fixed(course.clearance_db, 1, " dB")],
        ["Tells the angle to", `±${fixed(course.proportional_deg, 1, "°")}`]),
    ])));
}

function differenceChart({ azimuth_deg, right, left, monitors }) {
  const reach_deg = Math.max(LEAST_REACH_DEG, ...monitors.map((monitor) => Math.abs(monitor.azimuth_deg) + 5));
  const points = azimuth_deg.map((deg, n) => [deg, 20 * Math.log10(right[n] / left[n])])
    .filter(([deg]) => Math.abs(deg) <= reach_deg)
    .map(([deg, db]) => [deg, Math.abs(db) <= MOST_DB ? db : null]);
  return chart({
    label: "Right lobe over left", height: 310,
    x: { range: [-reach_deg, reach_deg], ticks: degreeTicks, spacing_px: 46, title: "Azimuth from the course", words: (deg) => `At ${signed(deg, 1, "°")}` },
    y: { range: padded(points.map(([, db]) => db)), ticks: numberTicks((db, decimals) => signed(db, decimals, " dB")), title: "Right lobe over left" },
    series: [{ name: "Designed", class: "line-0", points, words: (db) => (db === null ? "in a null" : signed(db, 2, " dB")) }],
    marks: monitors.map((monitor) => ({ at: monitor.azimuth_deg, name: monitor.id })),
  });
}
