// Corrects the proposed mapping of one sheet, shows its result, and saves it.

import { Problem, path, post, put } from "../../api.js";
import { el, useEffect, useRef, useState } from "../../dom.js";
import { choice, field, form, submitButton } from "../../forms.js";
import { table } from "../../table.js";
import { button, empty, notice, problemNotice, section, withCode } from "../../widgets.js";
import { columnOf, isNumeric, shown } from "../data/cells.js";
import { useCodes } from "../data/codes.js";
import { findings } from "../data/effect.js";
import { formOf } from "./batch.js";
import { columnTable } from "./mapped_columns.js";
import { valueLists } from "./mapped_values.js";
import { classPrices, fixedValues, notation } from "./mapping_parts.js";

const PAUSE_MS = 250;
const NAME = "[A-Za-z0-9][A-Za-z0-9._\\-]{0,63}";

const filled = (values = {}) => Object.fromEntries(Object.entries(values).filter(([, text]) => text.trim()));

/** While it is edited, a mapping holds blank fields, and its classes as a list of what was typed. */
const opened = (mapping) => ({
  ...mapping,
  classes: Object.entries(mapping.classes ?? {}).map(([name, multiple]) => [name, String(multiple)]),
});

function finished(draft) {
  const columns = Object.entries(draft.columns).map(([name, each]) => [
    name,
    { ...each, sets: filled(each.sets) },
  ]);
  const classes = draft.classes.filter(([name, multiple]) => name.trim() && Number(multiple) > 0);
  return {
    ...draft,
    columns: Object.fromEntries(columns),
    constants: filled(draft.constants),
    classes: Object.fromEntries(classes.map(([name, multiple]) => [name.trim(), Number(multiple)])),
  };
}

function usePreview(file, query, mapping) {
  const [held, setHeld] = useState({});
  const sent = mapping && JSON.stringify(mapping);
  useEffect(() => {
    if (!sent) return;
    let isWanted = true;
    const timer = setTimeout(async () => {
      const body = formOf([file]);
      body.append("mapping", new File([sent], "mapping.json"));
      const answer = await post("imports/previews", body, { query, onlyAsks: true }).then(
        (preview) => ({ preview }),
        (problem) => ({ problem }),
      );
      if (isWanted) setHeld({ sent, ...answer });
    }, PAUSE_MS);
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [sent]);
  return { ...held, isBehind: Boolean(sent) && held.sent !== sent };
}

export function Mapper({ layouts, sheet, file, encoding, onSaved, onBack }) {
  const [draft, setDraft] = useState(sheet.proposal && opened(sheet.proposal.mapping));
  const [notes, setNotes] = useState(sheet.proposal?.notes ?? []);
  const [asking, setAsking] = useState({ count: 0, problem: null });
  const wanted = useRef(null);
  const codes = useCodes();
  const query = { sheet: sheet.source, encoding };
  const { preview, problem, isBehind } = usePreview(file, query, draft && finished(draft));
  const layout = draft && layouts[draft.table];

  async function propose(said, take) {
    setAsking(({ count }) => ({ count: count + 1, problem: null }));
    const asked = { query: { ...query, ...said }, onlyAsks: true };
    const failure = await post("imports/proposals", formOf([file]), asked).then(
      ({ items }) => void take(items[0]),
      (refusal) => refusal,
    );
    setAsking(({ count }) => ({ count: count - 1, problem: failure }));
  }

  function chooseTable({ target }) {
    const table = (wanted.current = target.value);
    return propose({ table }, (proposal) => {
      if (wanted.current !== table) return;
      setDraft(opened(proposal.mapping));
      setNotes(proposal.notes);
    });
  }

  const change = (changed) => setDraft((old) => ({ ...old, ...changed }));
  const alter = (heading, changer) =>
    setDraft((old) => ({
      ...old,
      columns: { ...old.columns, [heading]: changer(old.columns[heading], old) },
    }));

  /** The server then works out the column's unit and codes, as it does for those that it recognised. */
  function chooseField(heading, name) {
    const bare = { field: name || null };
    alter(heading, () => bare);
    setNotes((old) => old.filter(({ about }) => about !== heading));
    if (!name) return;
    return propose({ table: draft.table, heading, field: name }, ({ mapping }) => {
      alter(heading, (column) => (column === bare ? mapping.columns[heading] : column));
      const { date_order, decimal_mark } = mapping;
      setDraft((old) => ({
        ...old,
        date_order: old.date_order ?? date_order,
        decimal_mark: old.decimal_mark ?? decimal_mark,
      }));
    });
  }

  async function save({ name }, { confirm }) {
    const ifMatch = !confirm && name === sheet.saved?.name ? sheet.saved.etag : undefined;
    const options = { ifMatch, query: { replace: Boolean(confirm || ifMatch) } };
    try {
      await put(path`mappings/${name}`, finished(draft), options);
    } catch (refusal) {
      if (!(refusal instanceof Problem)) throw refusal;
      if (refusal.status === 404 || refusal.status === 412)
        Object.assign(refusal, {
          detail: `Someone else has changed or deleted the mapping ${name} since you opened it.`,
          mend: "Going ahead puts yours in its place.",
          confirmable: true,
        });
      if (refusal.code === "mapping_exists") refusal.confirmable = true;
      throw refusal;
    }
    await onSaved();
  }

  const targets = Object.values(layouts).map(({ name, title }) => [name, title]);
  const parts = { layout, sheet, draft, notes, preview, codes, change, alter, chooseField };
  const isBusy = isBehind || asking.count > 0;
  const isOpen = !preview || preview.missing.length + preview.open_codes.length + preview.flaws.length > 0;
  const body = [
    el(
      "div",
      el("h3.mapping-title", `Mapping ${sheet.source}`),
      !sheet.saved &&
        el("p.muted", "All this is guessed from its headings and values. Check it against the result."),
    ),
    el(
      "div.row.bottom.table-choice",
      choice("It holds", [...(draft ? [] : [["", "Choose…"]]), ...targets], {
        value: (asking.count > 0 && wanted.current) || (draft?.table ?? ""),
        onchange: chooseTable,
      }),
      el("p.muted", layout?.purpose ?? "Its headings do not tell which table it is."),
    ),
    asking.problem && problemNotice(asking.problem),
    draft && [
      columnTable(parts),
      valueLists(parts),
      fixedValues(parts),
      classPrices(parts),
      notation(parts),
      el(
        "div",
        { "aria-busy": isBusy && "true" },
        section("Result", problem ? problemNotice(problem) : preview && result(layout, preview)),
      ),
    ],
  ];
  const name = sheet.saved?.name ?? nameFor(sheet.source);
  const buttons = el(
    "div.row.bottom.table-choice",
    draft &&
      field("Save it as", {
        name: "name",
        value: name,
        required: true,
        pattern: NAME,
        title: "Letters, digits, dots and dashes",
      }),
    draft && submitButton("Save and check the load", { disabled: isOpen || isBusy }),
    button("Go back", onBack),
  );
  return form(save, body, buttons);
}

const nameFor = (source) =>
  source
    .replace(/\.\w+(?=,|$)/, "")
    .match(/[A-Za-z0-9]+/g)
    ?.join("-")
    .slice(0, 64) ?? "";

function result(layout, { missing, open_codes: codes, flaws, errors, rows }) {
  const titleOf = (name) => columnOf(layout, name)?.title ?? name;
  const open = [
    ...missing.map((name) =>
      name === "class" && layout.name === "rate_sheet"
        ? "Class: choose its column, or add the classes that pay these prices."
        : `${titleOf(name)}: choose its column, or give a fixed value.`,
    ),
    ...codes.map(({ heading, code }) => `${heading}: say what ${code} means.`),
    ...flaws.map(withCode),
  ];
  if (open.length) return notice("warn", "Still to be settled", ...open);
  const cell = (column) => ({
    title: [column.title, column.unit].filter(Boolean).join(", "),
    kind: isNumeric(column) ? "number" : undefined,
    cell: ({ values }) =>
      values[column.name] === "base_freight" ? "Base freight" : shown(column, { currency: null, ...values }),
  });
  const used = layout.columns.filter(
    ({ name }) =>
      rows.some(({ values }) => values[name] != null) &&
      (name !== "currency" || layout.name === "currencies"),
  );
  const columns = [{ title: "File's row", cell: ({ row }) => row }, ...used.map(cell)];
  return [
    rows.length ? table({ label: "Result", columns, rows }) : empty("No row of the file would be read."),
    errors.length > 0 && findings("Faults", errors),
  ];
}
