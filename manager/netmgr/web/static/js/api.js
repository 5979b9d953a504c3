// Talking to /api/v1/. An answer to a GET is kept until the next refresh.

const PATIENCE_MS = 20_000;
const answers = new Map();
let csrfToken = null;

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
  return answers.get(url);
}

export function send(path, body = {}, method = "POST") {
  const headers = { "Content-Type": "application/json", "X-CSRF-Token": csrfToken ?? "" };
  return request(path, { method, headers, body: JSON.stringify(body) });
}

export const forgetAnswers = () => answers.clear();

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
  if (response.ok) return body;
  throw body.error ? new ApiError(response.status, body.error) : new ServiceGone();
}
