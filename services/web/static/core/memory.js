// What this browser remembers. Where storage is forbidden, it lasts until the page is left.

const kept = new Map();

export function recall(name) {
  try {
    return localStorage.getItem(`navtwin.${name}`);
  } catch {
    return kept.get(name) ?? null;
  }
}

export function remember(name, value) {
  try {
    localStorage.setItem(`navtwin.${name}`, value);
  } catch {
    kept.set(name, value);
  }
}
