// The files in hand, and what the server makes of them.

import { Problem, post, readTagged, session } from "../../api.js";

let kept = null;

/** The files stay in hand while a fault is mended on another page. Null puts them down. */
export const keepInHand = (batch) => (kept = batch && { ...batch, owner: session.status.key.name });
export const filesInHand = () => (kept?.owner === session.status.key.name ? kept : null);

/** Copies, so that what is loaded is what was checked even if a file is saved again meanwhile. */
export const copies = (files) =>
  Promise.all([...files].map(async (file) => new File([await file.arrayBuffer()], file.name)));

export function formOf(files) {
  const body = new FormData();
  for (const file of files) body.append("file", file);
  return body;
}

export const isUnread = (sheet) => !sheet.table && !sheet.saved && !sheet.isUnreadable;

/** A file that holds no table, such as a PDF, cannot be mapped. It is listed so that it can be left out. */
function withUnreadable(sheets, files, faults) {
  const isRefused = ({ name }, file) =>
    faults.some(({ code, detail }) => code === "unreadable" && detail.includes(`'${name}'`)) &&
    !sheets.some((sheet) => sheet.file === file && (sheet.table || sheet.proposal));
  const refused = files.flatMap((each, file) =>
    isRefused(each, file) ? [{ file, source: each.name, isUnreadable: true }] : [],
  );
  return [...refused, ...sheets.filter((sheet) => !refused.some(({ file }) => file === sheet.file))];
}

/** Gives `faults` with their `total`, or the `effect` and how to `load` it; and `sheets`, if any needs a look. */
export async function check(files, options) {
  const body = formOf(files);
  const { etag } = await readTagged("tables");
  let effect, refusal;
  try {
    effect = await post("imports", body, { query: { ...options, dry_run: true }, onlyAsks: true });
  } catch (problem) {
    if (!(problem instanceof Problem && problem.code === "invalid_tables")) throw problem;
    refusal = problem;
  }
  const found = refusal?.errors ?? effect.warnings;
  const isPlain = effect && !effect.mappings.length && !found.some(({ code }) => code === "unknown_table");
  const sheets = isPlain ? [] : withUnreadable(await sheetsOf(body, options), files, found);
  // The list of sheets says this better, and offers the remedy.
  const unread = sheets.filter(isUnread);
  const isSaid = { unknown_table: unread.length > 0, missing_table: unread.some((sheet) => sheet.proposal) };
  const others = found.filter(({ code }) => !isSaid[code]);
  if (refusal)
    return { sheets, faults: others, total: (refusal.count ?? 0) - (found.length - others.length) };
  const query = { ...options, confirm: true, expect: effect.effect };
  const load = () => post("imports", body, { query, ifMatch: etag });
  return { sheets, effect: { ...effect, warnings: others }, load };
}

async function sheetsOf(body, { encoding }) {
  try {
    return (await post("imports/sheets", body, { query: { encoding }, onlyAsks: true })).items;
  } catch (problem) {
    if (problem instanceof Problem && problem.code === "invalid_tables") return []; // the dry run has told of the same file
    throw problem;
  }
}
