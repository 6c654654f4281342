// Places on a drawing seen from above, whose origin is its middle and whose azimuth 0° is up.
import { h } from "../core/dom.js";

export function polar(azimuth_deg, radius) {
  const azimuth_rad = (azimuth_deg * Math.PI) / 180;
  return [radius * Math.sin(azimuth_rad), -radius * Math.cos(azimuth_rad)].map((px) => Math.round(10 * px) / 10);
}

export const label = ([x, y], words, name = "name") => h(`text.${name}`, { x, y, "text-anchor": "middle" }, words);

export const centred = (size) => ({ width: size, height: size, viewBox: [-size / 2, -size / 2, size, size].join(" "), role: "img" });
