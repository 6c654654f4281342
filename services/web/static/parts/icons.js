// Each status has a shape of its own, so that none rests on colour alone.
import { h } from "../core/dom.js";

const RING = "M8 .5a7.5 7.5 0 1 0 0 15A7.5 7.5 0 0 0 8 .5z";
const BADGES = {
  alarm: ["M5 .5h6L15.5 5v6L11 15.5H5L.5 11V5z", "m5.5 5.5 5 5m0-5-5 5"],
  warning: ["M7.1 1.2a1 1 0 0 1 1.8 0l7 12.3A1 1 0 0 1 15 15H1a1 1 0 0 1-.9-1.5z", "M8 5.8v3.6m0 2.7v.1"],
  unknown: ["M8 0l8 8-8 8-8-8z", "M6.3 6.3a1.75 1.75 0 1 1 2.5 1.6c-.5.2-.8.5-.8 1m0 2.4v.1"],
  maintenance: ["M3 1h10a2 2 0 0 1 2 2v10a2 2 0 0 1-2 2H3a2 2 0 0 1-2-2V3a2 2 0 0 1 2-2z", "M6.2 5v6m3.6-6v6"],
  ok: [RING, "m4.8 8.3 2.2 2.2 4.2-4.7"],
};
const OUTLINES = {
  fleet: "M2 2h5v5H2zm7 0h5v5H9zM2 9h5v5H2zm7 0h5v5H9z",
  alerts: "M2.5 12h11L12 9.5v-3a4 4 0 0 0-8 0v3zm4 2.3h3",
  maintenance: "M14 4.5a3.8 3.8 0 0 1-5 4.6l-4.6 4.6a1.5 1.5 0 0 1-2.1-2.1L6.9 7a3.8 3.8 0 0 1 4.6-5L9.3 4.3l.5 1.9 1.9.5z",
  flights: "M8 1.5c.8 0 1 1 1 2v2.7l5.5 3.1v1.4L9 9.3v3l1.7 1.3v.9L8 13.8l-2.7.7v-.9L7 12.3v-3l-5.5 1.4V9.3L7 6.2V3.5c0-1 .2-2 1-2z",
  availability: "M2.5 3.5h11v10h-11zm0 3h11M5.5 2v2.5m5-2.5v2.5",
  theme: "M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2zm0 0v12M9 2.5v11M10 3v10m1-9.5v9M12 4v8m1-6v4",
};

const icon = (name, ...paths) => h(`svg.icon.${name}`, { viewBox: "0 0 16 16", "aria-hidden": true }, paths);

export const badge = (tone) => icon(tone, BADGES[tone].map((d, n) => h(n ? "path.mark" : "path.shape", { d })));
export const outline = (name) => icon("outline", h("path", { d: OUTLINES[name] }));
