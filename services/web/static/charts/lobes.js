// A two-course range's lobes from above, with the course upwards.
import { h, island } from "../core/dom.js";
import { signed } from "../core/words.js";
import { multiples } from "./axes.js";
import { centred, label, polar } from "./polar.js";

const LARGEST_PX = 360;

export function lobes({ azimuth_deg, right, left, monitors }) {
  return island("div.plan", {}, ({ width }) => {
    const size = Math.min(width, LARGEST_PX);
    const rim = size / 2 - 38;
    const perField = (0.92 * rim) / Math.max(...right, ...left);
    const lobe = (fields, side, name) => h("g.lobe", { class: side },
      h("path", { d: `M${azimuth_deg.map((deg, n) => polar(deg, fields[n] * perField)).join("L")}z` }),
      label([(side === "right" ? 0.45 : -0.45) * rim, 4], name));
    return h("svg", { ...centred(size), "aria-label": "The right and left lobes from above. They cross on the course." },
      h("circle.ground", { r: rim }),
      h("g.axis", multiples(30, [-150, 180]).map((deg) => {
        const [x, y] = polar(deg, rim + 20);
        return [h("path", { d: `M0 0L${polar(deg, rim)}` }), label([x, y + 4], deg ? signed(deg, 0, "°") : "course", "radial")];
      })),
      lobe(right, "right", "Right"), lobe(left, "left", "Left"),
      h("path.course", { d: `M0 ${rim}V${-rim}` }),
      monitors.map(({ id, azimuth_deg: deg }, n) => h("g.monitor", { class: `line-${n % 4}` },
        h("title", `Monitor ${id}, at ${signed(deg, 1, "°")}`), h("path", { d: `M${polar(deg, rim)}m0-6l6 6-6 6-6-6z` }))));
  });
}
