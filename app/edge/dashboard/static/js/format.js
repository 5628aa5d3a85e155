// Numbers, money and times as text. Times are in UTC, and a missing figure is a dash.

import { session } from "./api.js";

export const DAY_MS = 86400000;
const MINUS = "−";
const formats = new Map();

function formatted(value, options) {
  if (value == null || !Number.isFinite(value)) return "–";
  const key = JSON.stringify(options);
  if (!formats.has(key))
    formats.set(key, new Intl.NumberFormat("en", { signDisplay: "negative", ...options }));
  return formats.get(key).format(value).replace("-", MINUS);
}

const currency = () => ({ style: "currency", currency: session.status.currency });
const digits = (count) => ({ minimumFractionDigits: count, maximumFractionDigits: count });
const COMPACT = { notation: "compact", maximumSignificantDigits: 3 };

export const number = (value) => formatted(value, digits(0));
export const figure = (value) =>
  formatted(value, Math.abs(value) < 100 ? { maximumSignificantDigits: 3 } : digits(0));
export const compact = (value) => formatted(value, COMPACT);
export const percent = (share, places = 0) => formatted(share, { style: "percent", ...digits(places) });
export const money = (amount) => formatted(amount, { ...currency(), ...digits(0) });
export const exactMoney = (amount) => formatted(amount, currency());
export const moneyIn = (amount, code) => formatted(amount, { style: "currency", currency: code });
export const compactMoney = (amount) => formatted(amount, { ...currency(), ...COMPACT });
export const signed = (value, format) =>
  (value > 0 && format(value) !== format(0) ? "+" : "") + format(value);
export const count = (value, noun, plural = `${noun}s`) => `${number(value)} ${value === 1 ? noun : plural}`;

export const now = () => Date.parse(session.status.now);
export const isoDate = (time) => new Date(time).toISOString().slice(0, 10);

export function day(time) {
  const [, date, month] = new Date(time).toUTCString().split(" ");
  return `${Number(date)} ${month}`;
}

export const moment = (time) => (time ? `${day(time)} ${new Date(time).toISOString().slice(11, 16)}` : "–");

export function age(time) {
  const minutes = Math.floor((now() - Date.parse(time)) / 60000);
  if (minutes < 1) return "Just now";
  if (minutes < 60) return `${minutes} min ago`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1440)} days ago`;
}

export const lane = ({ origin, destination }) => `${origin} → ${destination}`;

/** A code as words: `no_space` gives "No space". */
export const words = (code) => code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");
