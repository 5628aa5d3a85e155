// A stored value as it is shown, as it is typed, and as it is sent back.

import { session } from "../../api.js";
import { day, isoDate, words } from "../../format.js";

const NUMERIC = ["money", "number", "share", "integer"];
const exact = new Intl.NumberFormat("en", { maximumFractionDigits: 7 });

export const isNumeric = (column) => NUMERIC.includes(column.kind);
export const isTime = (column) => ["time", "until"].includes(column.kind);
export const isFilter = (column) => ["code", "text", "outcome"].includes(column.kind);
export const storedColumns = (layout) => layout.columns.filter((column) => column.stored);
export const columnOf = (layout, name) => layout.columns.find((column) => column.name === name);
export const inPercent = (share) => Number((share * 100).toPrecision(12));

/** Without a `row` it is a heading's, which names no currency where each row has its own. */
export function unitOf(layout, column, row) {
  if (column.kind === "share") return "%";
  if (column.kind !== "money") return column.unit;
  const varies = !row && columnOf(layout, "currency")?.stored;
  return [!varies && (row?.currency || session.status.currency), column.unit].filter(Boolean).join(" ");
}

/** A time with or without its zone, by the clock that it is written in. */
function timeText(time) {
  const [date, clock = "00:00"] = [time.slice(0, 10), time.slice(11, 16) || undefined];
  return `${day(date)} ${date.slice(0, 4)}${clock === "00:00" ? "" : ` ${clock}`}`;
}

/** An amount gets its currency wherever the row has such a column. */
export function shown(column, row) {
  const value = row[column.name];
  if (value == null) return "";
  if (column.kind === "flag") return value ? "Yes" : "No";
  if (column.kind === "share") return `${exact.format(inPercent(value))}%`;
  if (column.kind === "money" && "currency" in row)
    return `${exact.format(value)} ${row.currency ?? session.status.currency}`;
  if (isNumeric(column)) return exact.format(value);
  if (isTime(column) || column.kind === "week") return timeText(value);
  return column.choices.length ? choiceLabel(value) : String(value);
}

export const choiceLabel = (code) => (code === "teu" ? "TEU" : words(code));

/** For a sentence, where no heading gives the unit. */
export function withUnit(layout, column, row) {
  if (row[column.name] == null) return "blank";
  const own = column.kind === "money" && "currency" in row ? column.unit : unitOf(layout, column, row);
  const unit = isTime(column) ? "UTC" : column.kind !== "share" && own;
  return [shown(column, row), unit].filter(Boolean).join(" ");
}

export function asTyped(layout, column, value) {
  if (value == null) return "";
  if (column.kind === "share") return String(inPercent(value));
  if (!isTime(column)) return String(value);
  // A bare date would be read as local, and an end date as including its day.
  const isPlain = !layout.local_to && column.kind === "time" && value.endsWith("T00:00:00Z");
  return isPlain ? isoDate(value) : value.replace("T", " ").replace(/(:00)?Z$/, " UTC");
}

/**
 * A decimal comma, which is all that some tablets' keypads have, and thousands as the page shows them.
 * 1,200 could be either, and is left for the server to refuse.
 */
function plainNumber(text) {
  const close = text.replace(/(?<=\d)\s(?=\d{3}(?!\d))/g, "");
  if (/^-?[1-9]\d{0,2},\d{3}$/.test(close)) return close;
  if (/^-?\d*,\d+\s*%?$/.test(close)) return close.replace(",", ".");
  if (/^-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/.test(close)) return close.replaceAll(",", "");
  if (/^-?[1-9]\d{0,2}(\.\d{3})+,\d+$/.test(close)) return close.replaceAll(".", "").replace(",", ".");
  return close;
}

/** The server reads the text, and words its faults. */
export function asSent(column, typed) {
  const text = isNumeric(column) ? plainNumber(typed.trim()) : typed.trim();
  if (!text) return null;
  const share = column.kind === "share" && Number(`${text.replace(/\s*%$/, "")}e-2`);
  return Number.isFinite(share) ? share : text;
}

export const keyOf = (layout, row) => Object.fromEntries(layout.key.map((name) => [name, row[name]]));
export const identity = (layout, row) => JSON.stringify(keyOf(layout, row));

export function nameOf(layout, row) {
  const parts = layout.key.map((name) => shown(columnOf(layout, name), row)).filter(Boolean);
  return parts.join(" · ") || (layout.key.length ? "All" : (row.reference ?? "A request"));
}

/** "Slots: 100 TEU → 120 TEU" for each column that differs. */
export const differences = (layout, old, fresh) =>
  storedColumns(layout)
    .filter(({ name }) => old[name] !== fresh[name])
    .map(
      (column) => `${column.title}: ${withUnit(layout, column, old)} → ${withUnit(layout, column, fresh)}`,
    );
