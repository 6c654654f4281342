// A line chart with limits, and a read-out that follows the pointer or the arrow keys.
//
// An axis is { range, ticks, spacing_px, title, words }. A series is { name, class, points, gap, words }.
// Its points are [x, y], or [x, y, low, high] for a band, in order of x. A null y, or a step in x
// larger than `gap`, breaks the line. The read-out leaves out a series that has no `words`.
import { h, island } from "../core/dom.js";
import { scale } from "./axes.js";

const MARGIN = { left: 56, right: 14, top: 8, bottom: 22 };
const KEY_STEPS = { ArrowLeft: -1, ArrowRight: 1, PageDown: -20, PageUp: 20, Home: -Infinity, End: Infinity };

export function chart({ label, height = 200, x, y, series, marks = [], blank }) {
  const stops = [...new Set(series.filter((s) => s.words).flatMap((s) => s.points.map(([at]) => at)))].sort((a, b) => a - b);

  function draw({ width, state, change }) {
    const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
    const [px, unclamped] = [scale(x.range, [left, right]), scale(y.range, [bottom, top])];
    const py = (value) => Math.min(Math.max(unclamped(value), top), bottom);
    const index = state.at == null || !stops.length ? null : nearest(stops, state.at);
    const point = ({ clientX, currentTarget }) => {
      const share = (clientX - currentTarget.getBoundingClientRect().left - left) / (right - left);
      change({ at: x.range[0] + share * (x.range[1] - x.range[0]), typed: false });
    };
    const onkeydown = (event) => {
      if (event.key === "Escape") change({ at: null });
      if (!(event.key in KEY_STEPS) || event.altKey) return;
      event.preventDefault();
      const wanted = (index ?? stops.length) + KEY_STEPS[event.key];
      change({ at: stops[Math.min(Math.max(wanted, 0), stops.length - 1)], typed: true });
    };
    const read = index === null ? [] : readings(series, stops[index]);
    const cursor = index === null ? null : px(stops[index]);
    const events = {
      onkeydown, onpointermove: point, onpointerdown: point, onblur: () => change({ at: null }),
      onpointerleave: (event) => event.pointerType === "touch" || change({ at: null }),
    };
    return [
      h("svg", { width, height, tabindex: 0, role: "img", "aria-label": `${label}. The arrow keys read it.`, ...events },
        h("g.axis", y.ticks(y.range, Math.min((bottom - top) / 24, 9)).map(([value, words]) => [
          h("line", { x1: left, x2: right, y1: py(value), y2: py(value) }),
          h("text", { x: left - 8, y: py(value) + 4, "text-anchor": "end" }, words)])),
        h("g.axis", x.ticks(x.range, (right - left) / (x.spacing_px ?? 64)).map(([value, words]) => [
          h("line", { x1: px(value), x2: px(value), y1: bottom, y2: bottom + 4 }),
          px(value) + 3.5 * words.length <= width && h("text", { x: px(value), y: height - 4, "text-anchor": "middle" }, words)])),
        h("path.frame", { d: `M${left} ${bottom}H${right}` }),
        series.toReversed().map((each) => h("g.series", { class: each.class }, paths(each, (at) => Math.min(Math.max(px(at), left), right), py))),
        marks.map(({ at, name }) => h("g.marker",
          h("line", { x1: px(at), x2: px(at), y1: top, y2: bottom }),
          h("text", { x: px(at), y: top + 9, ...(px(at) > right - 70 ? { dx: -4, "text-anchor": "end" } : { dx: 4 }) }, name))),
        !stops.length && h("text.blank", { x: (left + right) / 2, y: (top + bottom) / 2 - 8, "text-anchor": "middle" }, blank),
        cursor !== null && h("g.cursor", h("line", { x1: cursor, x2: cursor, y1: top, y2: bottom }),
          read.map(([each, [, value]]) => value !== null && h("circle", { class: each.class, cx: cursor, cy: py(value), r: 3.5 })))),
      h("div.readout", { "aria-live": state.typed ? "polite" : "off", style: beside(cursor, width) },
        cursor !== null && [h("b", x.words(stops[index])),
          read.map(([each, found]) => h("p", swatch(each), h("span", each.name), h("b", each.words(...found.slice(1)))))]),
    ];
  }

  return h("figure.chart", { key: label },
    h("figcaption", h("span.title", y.title), h("div.legend", series.filter((s) => s.name).map((s) => h("span", swatch(s), s.name)))),
    island("div.plot", { style: { height: `${height}px` } }, draw),
    h("p.across", x.title));
}

export const level = (range, value, name) => ({ name, class: "limit", points: range.map((at) => [at, value]) });

const swatch = (series) => h("span.line", { class: series.class });

const beside = (cursor, width) =>
  (cursor > width / 2 ? { left: "", right: `${width - cursor + 10}px` } : { left: `${(cursor ?? 0) + 10}px`, right: "" });

const nearest = (values, wanted) =>
  values.reduce((best, value, n) => (Math.abs(value - wanted) < Math.abs(values[best] - wanted) ? n : best), 0);

function readings(series, at) {
  return series.filter((each) => each.words && each.points.length).flatMap((each) => {
    const point = each.points[nearest(each.points.map(([x]) => x), at)];
    return Math.abs(point[0] - at) <= (each.gap ?? Infinity) ? [[each, point]] : [];
  });
}

function paths({ points, gap = Infinity }, px, py) {
  const runs = [];
  points.forEach((point, n) => {
    if (point[1] === null) return;
    const before = points[n - 1];
    if (!before || before[1] === null || point[0] - before[0] > gap) runs.push([]);
    runs.at(-1).push(point);
  });
  const through = (run, column) => run.map((point) => `${px(point[0])} ${py(point[column])}`).join("L");
  const banded = runs.filter((run) => run[0].length > 2);
  return [
    h("path.band", { d: banded.map((run) => `M${through(run, 2)}L${through(run.toReversed(), 3)}z`).join("") }),
    // The step of no length shows a lone point as a dot.
    h("path.trace", { d: runs.map((run) => `M${through(run, 1)}h0`).join("") }),
  ];
}
