// Calls to /v1, and what is known of the key that makes them.

import { queryString } from "./address.js";

const STORED_KEY = "headhaul.key";
const MAX_CACHED = 60;
const cache = new Map(); // by address: the last body and its ETag
const unanswered = new Map(); // by request: the Idempotency-Key of a write that may have happened

/**
 * `status` is the last answer of /v1/status, or null when signed out.
 * `writes` counts this tab's writes, since some, such as asking for a job, leave the status as it was.
 * @type {{status: any, writes: number, onRefused: (problem: Problem) => void, onWritten: () => void}}
 */
export const session = { status: null, writes: 0, onRefused: () => {}, onWritten: () => {} };

export const hasRole = (...roles) => roles.includes(session.status.key.role);
export const hasKey = () => sessionStorage.getItem(STORED_KEY) !== null;

export function setKey(key) {
  cache.clear();
  if (key === null) sessionStorage.removeItem(STORED_KEY);
  else sessionStorage.setItem(STORED_KEY, key.trim());
}

export class Problem extends Error {
  /** @type {number | undefined} The HTTP status, if the server answered. */
  status;
  /** @type {string | undefined} */
  code;
  /** @type {object[] | undefined} The faults of a workbook, with their `count`. */
  errors;
  /** @type {number | undefined} */
  count;
  /** @type {boolean | undefined} Whether the same request with `confirm` would go through. */
  confirmable;

  constructor(document) {
    super(document.detail);
    Object.assign(this, document);
  }
}

/** A path whose inserted values are escaped: path`legs/${id}`. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

async function call(address, options = {}) {
  // Escaping leaves a real key alone, and makes any other text fit in a header.
  const key = encodeURIComponent(sessionStorage.getItem(STORED_KEY) ?? "");
  const headers = { Authorization: `Bearer ${key}`, ...options.headers };
  let response;
  try {
    response = await fetch(`v1/${address}`, { ...options, headers, cache: "no-store" });
  } catch {
    throw new Problem({
      detail: "The server cannot be reached.",
      mend: "Check the connection, and try again.",
    });
  }
  if (response.ok || response.status === 304) return response;
  const detail = `The server answered ${response.status}.`;
  const problem = new Problem({
    detail,
    status: response.status,
    ...(await response.json().catch(() => ({}))),
  });
  if (response.status === 401) session.onRefused(problem);
  throw problem;
}

/** The body and its ETag. An unchanged body is the very same object, so that callers can skip drawing. */
export async function readTagged(resource, query = {}) {
  const address = resource + queryString(query);
  let held = cache.get(address);
  const response = await call(address, { headers: held?.etag ? { "If-None-Match": held.etag } : {} });
  if (response.status !== 304) held = { etag: response.headers.get("ETag"), body: await response.json() };
  cache.delete(address);
  cache.set(address, held);
  if (cache.size > MAX_CACHED) cache.delete(cache.keys().next().value);
  return held;
}

export const read = async (resource, query) => (await readTagged(resource, query)).body;

export const list = async (resource, query) => (await read(resource, { limit: 100000, ...query })).items;

/**
 * Sending the same write again after a lost answer reuses its Idempotency-Key, so it happens once.
 * The page is read again afterwards, also after a refusal, unless the call `onlyAsks`.
 * @param {string} method
 * @param {string} resource
 * @param {object} [body]
 * @param {{query?: object, ifMatch?: string, onlyAsks?: boolean}} [options]
 */
async function send(method, resource, body, options = {}) {
  const { query = {}, ifMatch, onlyAsks } = options;
  const address = resource + queryString(query);
  const isForm = body instanceof FormData;
  const identity = (file) => [file.name, file.size, file.lastModified];
  const files = isForm && body.getAll("file").map(identity);
  const request = JSON.stringify([method, address, files || body]);
  if (!unanswered.has(request)) unanswered.set(request, crypto.getRandomValues(new Uint32Array(4)).join("-"));
  const headers = { "Idempotency-Key": unanswered.get(request) };
  if (ifMatch) headers["If-Match"] = ifMatch;
  if (body && !isForm) headers["Content-Type"] = "application/json";
  try {
    const response = await call(address, { method, headers, body: isForm ? body : JSON.stringify(body) });
    const answer = response.status === 204 ? null : await response.json();
    unanswered.delete(request);
    return answer;
  } catch (error) {
    if (error instanceof Problem && error.status && error.status < 500) unanswered.delete(request);
    throw error;
  } finally {
    if (!onlyAsks) {
      session.writes += 1;
      session.onWritten();
    }
  }
}

export const [post, put, patch, remove] = ["POST", "PUT", "PATCH", "DELETE"].map((method) =>
  send.bind(null, method),
);

export async function download(resource, query, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await (await call(resource + queryString(query))).blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
