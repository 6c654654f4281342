// Times, always in UTC and by the daemon's clock, since a browser's may be wrong.

let ahead_ms = 0;

export function setClock(daemonTime, answeredAt) {
  ahead_ms = Date.parse(daemonTime) - answeredAt;
}

export const now_ms = () => Date.now() + ahead_ms;
export const iso = (time) => new Date(time).toISOString();
export const clock = (time) => iso(time).slice(11, 19);
export const dayAndMinute = (time) => iso(time).slice(0, 16).replace("T", " ");
export const dayAndSecond = (time) => iso(time).slice(0, 19).replace("T", " ");
export const isToday = (time) => iso(time).slice(0, 10) === iso(now_ms()).slice(0, 10);
export const moment = (time) => `${isToday(time) ? clock(time).slice(0, 5) : dayAndMinute(time)} UTC`;
export const age_s = (time) => (now_ms() - new Date(time)) / 1000;

export function duration(length_s) {
  const whole_s = Math.max(Math.round(length_s), 0);
  const [minutes, hours, days] = [60, 3600, 86400].map((unit_s) => Math.floor(whole_s / unit_s));
  const and = (count, unit) => (count ? ` ${count} ${unit}` : "");
  if (days) return `${days} d${and(hours % 24, "h")}`;
  if (hours) return `${hours} h${and(minutes % 60, "min")}`;
  return minutes ? `${minutes} min` : `${whole_s} s`;
}

export const ago = (time) => (time ? `${duration(age_s(time))} ago` : "never");
