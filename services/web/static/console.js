// Polls the API, and shows the alerts and the stations, worst first.
import { fill, html } from "./dom.js";
import { residualPlot } from "./plot.js";

const POLL_MS = 2000;
const MARKS = { alarm: "✖ Alarm", warning: "▲ Warning", unknown: "? Unknown", ok: "✔ OK" };
const ORDER = Object.keys(MARKS);
const COLUMNS = ["Monitor", "Observed", "Predicted", "Residual", "Shift", "Read, UTC"];
const cards = new Map();
const byId = (id) => document.getElementById(id);
const clock = (time) => new Date(time).toISOString().slice(11, 19);
const status = (name, suffix = "") => html("span", `status ${name}`, MARKS[name] + suffix);
let updatedAt = null;

const get = (path) => fetch(path, { signal: AbortSignal.timeout(10000) });

async function getJson(path) {
  const response = await get(`api/v1/${path}`);
  if (!response.ok) throw new Error(`${path}: ${response.status}`);
  return response.json();
}

function monitorRow(station, monitor, index) {
  const decimals = station.kind.startsWith("mls") ? 3 : 2;
  const angle = (deg) => (deg === null ? "–" : `${deg.toFixed(decimals)}°`);
  const signed = (deg) => (deg > 0 ? "+" : "") + angle(deg);
  const today = Date.now() - Date.parse(monitor.time) < 86400e3;
  const cells = [
    angle(monitor.observed_deg), angle(monitor.predicted_deg),
    signed(monitor.residual_deg), signed(monitor.shift_deg),
    monitor.time === null ? "never" : today ? clock(monitor.time) : monitor.time.slice(0, 10),
  ];
  const name = html("td", "", html("span", `line-${index % 4}`, "━ "), monitor.id);
  return html("tr", monitor.silent ? "quiet" : "", name, ...cells.map((text) => html("td", "", text)));
}

function outlook({ accuracy, repairs }) {
  if (!accuracy) return [];
  const spare = accuracy.spare_failures;
  const facts = [
    accuracy.beamwidth_deg && `Beamwidth ${accuracy.beamwidth_deg.toFixed(2)}°`,
    `gain loss ${accuracy.gain_loss_db.toFixed(2)} dB`,
    `peak sidelobe ${accuracy.peak_sidelobe_db.toFixed(1)} dB`,
    spare && `room for ${spare.cautious} more random failures (9 trials in 10)`,
  ];
  const items = repairs.map((repair) => html("li", "", repair.summary));
  return [
    html("p", "", accuracy.summary),
    html("p", "quiet", facts.filter(Boolean).join(" · ")),
    ...(items.length ? [html("p", "note", "Repair in this order:"), html("ol", "", ...items)] : []),
  ];
}

function details(station) {
  const tags = station.simulated ? [html("span", "tag", "simulated")] : [];
  const commissioned = station.monitors.length && station.monitors.every((m) => m.commissioned);
  const facts = [
    station.name, station.kind.toUpperCase(), `${station.frequency_mhz} MHz`,
    station.transmitter && `transmitter ${station.transmitter}`,
    commissioned ? null : "not commissioned",
  ];
  const notes = station.doubts.map((doubt) => `${doubt[0].toUpperCase()}${doubt.slice(1)}.`);
  return [
    html("div", "heading", html("h3", "", station.id, ...tags), status(station.status)),
    html("p", "quiet", facts.filter(Boolean).join(" · ")),
    ...notes.map((note) => html("p", "note", note)),
    ...outlook(station),
    ...station.monitors.filter((m) => m.note).map((m) => html("p", "quiet", `Monitor ${m.id}: ${m.note}.`)),
    html("table", "",
      html("tr", "", ...COLUMNS.map((name) => html("th", "", name))),
      ...station.monitors.map((monitor, index) => monitorRow(station, monitor, index))),
  ];
}

function showStations(stations) {
  stations.sort((a, b) => ORDER.indexOf(a.status) - ORDER.indexOf(b.status));
  const articles = stations.map((station) => {
    const card = cards.get(station.id) ?? { article: html("article", "", html("div"), html("div", "plot")) };
    cards.set(station.id, Object.assign(card, { station }));
    card.article.className = station.status;
    fill(card.article.firstChild, ...details(station));
    return card.article;
  });
  const shown = byId("stations").children;
  if (shown.length !== articles.length || articles.some((article, n) => article !== shown[n])) {
    byId("stations").replaceChildren(...articles);
  }
  const counts = ORDER.map((name) => [name, stations.filter((s) => s.status === name).length]);
  fill(byId("tally"), ...counts.filter(([, n]) => n).map(([name, n]) => status(name, `: ${n}`)));
  document.title = `${MARKS[stations[0].status]} · navtwin`;
}

function showAlerts(alerts) {
  const items = alerts.map((alert) =>
    html("li", alert.severity, status(alert.severity), html("span", "words", alert.summary)));
  fill(byId("alerts"), ...(items.length ? items : [html("li", "", "No active alert.")]));
}

function showTrouble(words) {
  byId("trouble").hidden = !words;
  byId("trouble").textContent = words;
  document.body.classList.toggle("stale", Boolean(words));
  if (words) document.title = "Not watching · navtwin";
}

// Only for cards in view, and less often for a long span, which is slow to read and to change.
async function showPlot(card) {
  const span_s = Number(byId("span").value);
  const box = card.article.lastChild;
  const { top, bottom, width } = box.getBoundingClientRect();
  if (!width || bottom < -innerHeight || top > 2 * innerHeight) return;
  if (card.span_s !== span_s || Date.now() - card.readAt > (span_s / 600) * 1000) {
    Object.assign(card, { span_s, readAt: Date.now(), history: null });
    card.history = await getJson(`stations/${card.station.id}/history?span_s=${span_s}`);
  }
  if (card.history) box.replaceChildren(residualPlot(card.station, card.history, span_s, width));
}

const showPlots = () => Promise.allSettled([...cards.values()].map(showPlot));

async function poll() {
  try {
    const [stations, alerts, ready] = await Promise.all([getJson("stations"), getJson("alerts"), get("readyz")]);
    showStations(stations);
    showAlerts(alerts);
    showTrouble(ready.ok ? "" : `navtwin takes no readings: ${(await ready.text()).trim()}.`);
    updatedAt = Date.now();
    byId("updated").textContent = `Updated ${clock(updatedAt)} UTC`;
    showPlots();
  } catch {
    showTrouble(`navtwin does not answer.${updatedAt ? ` This page shows ${clock(updatedAt)} UTC.` : ""}`);
  }
  setTimeout(poll, POLL_MS);
}

byId("span").addEventListener("change", showPlots);
poll();
