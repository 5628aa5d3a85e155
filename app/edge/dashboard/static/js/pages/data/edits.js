// The rows that a planner has touched and not yet saved, and how they are checked against what is stored.

import { Problem, list, patch, path, readTagged, session } from "../../api.js";
import { useState } from "../../dom.js";
import { asSent, asTyped, columnOf, identity, isFilter, keyOf, storedColumns } from "./cells.js";

export const MOST_EDITS = 50; // a dry run shows no more of each kind

/**
 * @typedef {object} Edit
 * @property {number} id
 * @property {any} base the row as it was first seen, or null for a new one
 * @property {Record<string, string>} typed
 * @property {boolean} [removed]
 */

const storeOf = (layout) => `headhaul.edits.${JSON.stringify([session.status.key.name, layout.name])}`;
const keep = (layout, edits) => sessionStorage.setItem(storeOf(layout), JSON.stringify(edits));
const withNew = (edits, edit) => [
  ...edits,
  { id: Math.max(0, ...edits.map(({ id }) => id)) + 1, base: null, typed: {}, ...edit },
];

/** They are kept while the tab lives, so a look at another page loses no typing. */
export const keptEdits = (layout) => JSON.parse(sessionStorage.getItem(storeOf(layout)) ?? "[]");

/** Starts a new row for each of these codes that has none, for the table's page to open with. */
export function beginRows(layout, codes, typed) {
  const [name] = layout.key;
  let edits = keptEdits(layout);
  for (const code of codes)
    if (edits.length < MOST_EDITS && !edits.some((edit) => edit.typed[name] === code))
      edits = withNew(edits, { typed: { ...typed, [name]: code } });
  keep(layout, edits);
}

export function useEdits(layout) {
  const [edits, set] = useState(() => keptEdits(layout));
  const update = (change) =>
    set((old) => {
      const changed = change(old);
      keep(layout, changed);
      return changed;
    });
  return {
    edits,
    add: (edit) => update((old) => withNew(old, edit)),
    alter: (id, change) => update((old) => old.map((edit) => (edit.id === id ? change(edit) : edit))),
    drop: (...gone) => update((old) => old.filter((edit) => !gone.some(({ id }) => id === edit.id))),
  };
}

export const textOf = (layout, edit, column) =>
  edit.typed[column.name] ?? asTyped(layout, column, edit.base?.[column.name]);

export const isChanged = (layout, edit, column) =>
  textOf(layout, edit, column) !== asTyped(layout, column, edit.base?.[column.name]);

/** The same typing on top of another user's version. If they deleted the row, it comes back whole. */
export function rebased(layout, edit, current) {
  const kept = storedColumns(layout).filter((column) => !current || isChanged(layout, edit, column));
  const typed = Object.fromEntries(kept.map((column) => [column.name, textOf(layout, edit, column)]));
  return { ...edit, base: current, typed };
}

/** Only changed cells are sent. A new row names its required ones, so that a fault points to them. */
function upsertOf(layout, edit) {
  const sent = storedColumns(layout).filter(
    (column) => isChanged(layout, edit, column) || (!edit.base && column.required),
  );
  const cells = sent.map((column) => [column.name, asSent(column, textOf(layout, edit, column))]);
  return { ...(edit.base && keyOf(layout, edit.base)), ...Object.fromEntries(cells) };
}

async function storedNow(layout, base) {
  const filters = Object.entries(keyOf(layout, base)).filter(([name]) => isFilter(columnOf(layout, name)));
  const rows = await list(path`tables/${layout.name}`, Object.fromEntries(filters));
  return rows.find((row) => identity(layout, row) === identity(layout, base)) ?? null;
}

/**
 * Gives `clashes` (by edit, the row as someone else has left it), or `faults`, or the `effect` and how to
 * `save` it. The table's tag is read first, so a change at any later moment makes the save fail.
 */
export async function check(layout, edits, options) {
  const resource = path`tables/${layout.name}`;
  const { etag } = await readTagged(resource, { limit: 1 });
  const clashes = new Map();
  for (const { id, base } of edits.filter((edit) => edit.base)) {
    const current = await storedNow(layout, base);
    if (JSON.stringify(current) !== JSON.stringify(base)) clashes.set(id, current);
  }
  if (clashes.size) return { clashes };

  const written = edits.filter((edit) => !edit.removed);
  const body = {
    upsert: written.map((edit) => upsertOf(layout, edit)),
    delete: edits.filter((edit) => edit.removed).map((edit) => keyOf(layout, edit.base)),
  };
  try {
    const effect = await patch(resource, body, { query: { ...options, dry_run: true }, onlyAsks: true });
    const query = { ...options, confirm: true, expect: effect.effect };
    const overwritten = written.filter((edit) => !edit.base).length - effect.tables[layout.name].added;
    return { effect, overwritten, save: () => patch(resource, body, { query, ifMatch: etag }) };
  } catch (problem) {
    if (!(problem instanceof Problem && problem.code === "invalid_tables")) throw problem;
    const editOf = (fault) => (fault.table === layout.name && fault.row ? written[fault.row - 1]?.id : null);
    return { faults: problem.errors?.map((fault) => ({ ...fault, edit: editOf(fault) })) };
  }
}
