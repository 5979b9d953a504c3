// Talking to /api/v1/. An answer to a GET is kept until the next refresh, or, if it is about the past,
// for as long as it is asked for.

const PATIENCE_MS = 20_000;
const SETTLED_MS = 60_000; // polls of an earlier moment may be stored that much later
const answers = new Map();
const lasting = new Set();
let csrfToken = null;
let skew = 0;

// By the service's clock, since ages must not depend on this machine's.
export const now = () => Date.now() + skew;

export class ApiError extends Error {
  constructor(status, { message, cure }) {
    super(message);
    Object.assign(this, { status, cure });
  }
}

export class ServiceGone extends Error {
  constructor() {
    super("The service does not answer");
  }
}

export function query(values) {
  const given = Object.entries(values).filter(([, value]) => value || value === 0);
  const pairs = given.flatMap(([name, value]) => [value].flat().map((each) => [name, each]));
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

export function get(path, values = {}) {
  const url = path + query(values);
  if (!answers.has(url)) answers.set(url, request(url, { signal: AbortSignal.timeout(PATIENCE_MS) }));
  if (Date.parse(values.at) < now() - SETTLED_MS) answers.get(url).then(() => lasting.add(url), () => {});
  return answers.get(url);
}

export function send(path, body = {}, method = "POST") {
  const headers = { "Content-Type": "application/json", "X-CSRF-Token": csrfToken ?? "" };
  return request(path, { method, headers, body: JSON.stringify(body) });
}

export function forgetAnswers() {
  for (const url of answers.keys()) if (!lasting.has(url)) answers.delete(url);
  lasting.clear();
}

export async function getSession() {
  const session = await get("/session");
  csrfToken = session.csrf_token;
  return session;
}

async function request(url, options) {
  let response, body;
  try {
    response = await fetch(`/api/v1${url}`, options);
    body = await response.json();
  } catch {
    throw new ServiceGone();
  }
  const ahead = Date.parse(response.headers.get("Date")) - Date.now();
  skew = Math.abs(ahead) > 5000 ? ahead : 0; // the header has whole seconds, and takes time to arrive
  if (response.ok) return body;
  throw body.error ? new ApiError(response.status, body.error) : new ServiceGone();
}
