// Draws the page that the address names, again whenever its data or the address changes.
import { patch } from "./core/dom.js";
import { keepDrawn, redraw } from "./core/live.js";
import { route } from "./core/route.js";
import { alertsPage } from "./pages/alerts.js";
import { availabilityPage } from "./pages/availability.js";
import { fleetPage } from "./pages/fleet.js";
import { flightsPage } from "./pages/flights.js";
import { maintenancePage } from "./pages/maintenance.js";
import { stationPage } from "./pages/station.js";
import { missingPage, shell } from "./parts/shell.js";

const PAGES = new Map([
  ["", fleetPage], ["stations", stationPage], ["alerts", alertsPage],
  ["maintenance", maintenancePage], ["flights", flightsPage], ["availability", availabilityPage],
]);
let shownPath = null;

keepDrawn(() => {
  const { path } = route();
  const { title, view } = shell((PAGES.get(path[0] ?? "") ?? missingPage)(...path.slice(1)));
  document.title = title;
  patch(document.getElementById("console"), view);
  const page = path.slice(0, 2).join("/");
  if (shownPath !== null && shownPath !== page) {
    scrollTo(0, 0);
    document.querySelector("main").focus({ preventScroll: true });
  }
  shownPath = page;
});

addEventListener("hashchange", redraw);
addEventListener("keydown", (event) => {
  const search = document.querySelector("main input[type=search]");
  if (event.key === "/" && search && !event.target.closest("input, textarea, select, dialog")) {
    event.preventDefault();
    search.focus();
  }
});
