import { button, heading } from "../parts/basics.js";
import { flightList, uploadFlight } from "../parts/flights.js";

export const flightsPage = () => ({
  title: "Flight checks",
  view: [
    heading("Flight checks", "What aircraft measured, against the limits and the twin",
      button("Upload a flight check", () => uploadFlight(), { class: "primary" })),
    flightList(),
  ],
});
