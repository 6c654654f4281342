// Requests to the daemon. One that fails throws an error whose message a user can read.

const GET_TIMEOUT_MS = 20000;
const POST_TIMEOUT_MS = 300000;
const FORBIDDEN = "You may look, but not operate.";

// Relative, to work behind a proxy's prefix; and without a login in the address, which fetch refuses.
export const apiUrl = (path) => new URL(`api/v1/${path}`, location.origin + location.pathname).href;

export const stationPath = (id, rest = "") => `stations/${encodeURIComponent(id)}${rest}`;

export function withQuery(path, values) {
  const query = new URLSearchParams(Object.entries(values).filter(([, value]) => value || value === 0));
  return query.size ? `${path}?${query}` : path;
}

async function request(path, options, timeout_ms) {
  let response, text;
  try {
    response = await fetch(apiUrl(path), { ...options, signal: AbortSignal.timeout(timeout_ms) });
    text = await response.text();
  } catch {
    throw new Error("navtwin does not answer");
  }
  const value = response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : undefined;
  if (response.ok && value !== undefined) return value;
  const cause = value?.error ?? `navtwin answered ${response.status} ${response.statusText}`;
  const forbidden = options.method === "POST" && [401, 403].includes(response.status);
  const message = forbidden ? `${FORBIDDEN} The daemon says: ${cause}` : cause;
  throw Object.assign(new Error(message), { status: response.status });
}

export const get = (path) => request(path, {}, GET_TIMEOUT_MS);

export function post(path, body) {
  const file = body instanceof Blob;
  const headers = { "Content-Type": file ? "application/octet-stream" : "application/json" };
  return request(path, { method: "POST", headers, body: file ? body : JSON.stringify(body) }, POST_TIMEOUT_MS);
}
