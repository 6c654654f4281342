import { button, heading } from "../parts/basics.js";
import { openWindow, windowList } from "../parts/maintenance.js";

export const maintenancePage = () => ({
  title: "Maintenance",
  view: [
    heading("Maintenance", "A window silences a station, and counts as scheduled downtime",
      button("Open a window", () => openWindow(), { class: "primary" })),
    windowList(),
  ],
});
