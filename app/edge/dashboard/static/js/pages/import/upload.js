// Checks files with a dry run, has the unknown ones mapped, and loads what was checked.

import { Problem, session } from "../../api.js";
import { el, useEffect, useRef, useState } from "../../dom.js";
import { count } from "../../format.js";
import { button, card, link, loading, notice, problemNotice, revealed } from "../../widgets.js";
import { hasMovedOn } from "../data/effect.js";
import { check, copies, filesInHand, keepInHand } from "./batch.js";
import { templateButton } from "./first_run.js";
import { Mapper } from "./mapper.js";
import { dryRun, faultReport, remedies, sheetList } from "./report.js";

const ACCEPTED = ".xlsx,.xlsm,.xlsb,.xls,.ods,.zip,.csv,.tsv,.txt,.gz,.parquet";

const namesOf = (files) => (files.length > 1 ? count(files.length, "file") : files[0].name);

export function fileInput(label, take) {
  async function onchange({ target }) {
    const files = [...target.files];
    target.value = ""; // so that the same file, mended, can be chosen again
    if (files.length) await take(files);
  }

  return el("input", {
    type: "file",
    multiple: true,
    accept: ACCEPTED,
    "aria-label": label,
    title: "",
    onchange,
  });
}

export function useUpload() {
  const [state, set] = useState(null);
  const turn = useRef(0);

  async function run(chosen, options = {}, more = {}) {
    const mine = ++turn.current;
    const show = (found) => mine === turn.current && set({ turn: mine, files: chosen, options, ...found });
    show({ isChecking: true });
    try {
      const files = await copies(chosen);
      if (mine === turn.current) keepInHand({ files, options });
      show({ files, ...(await check(files, options)), ...more });
    } catch (problem) {
      show({ problem });
    }
  }

  function finish(next) {
    turn.current += 1;
    keepInHand(null);
    set(next);
  }

  useEffect(() => {
    const kept = filesInHand();
    if (kept) run(kept.files, kept.options);
  }, []);
  return { state, run, finish, change: (changed) => set((old) => ({ ...old, ...changed })) };
}

export function uploadCard(layouts, upload) {
  const { state, run } = upload;
  const held = state && !state.loaded && namesOf(state.files);
  const drop = el(
    "label.drop",
    fileInput("Files to load", run),
    el("strong", held ? "Start again with other files" : "Choose files, or drop them here"),
    el(
      "span.muted.small",
      held
        ? `They take the place of ${held}. To keep what you have, use Add files below`
        : "A workbook, single tables, or your own exports: spreadsheets, CSV, zip or Parquet",
    ),
  );
  const hint = "They are checked first, and nothing changes until you confirm";
  return card(
    { title: "Files", hint, tools: session.status.plan && templateButton() },
    !state?.mapping && drop,
    state &&
      revealed(`${state.turn} ${state.mapping?.source} ${state.isChecking}`, progress(layouts, upload)),
  );
}

function progress(layouts, { state, run, finish, change }) {
  const { files, options } = state;
  const names = namesOf(files);
  const again = (more = {}) => run(files, { ...options, ...more });
  const discard = button("Discard", () => finish(null));
  if (state.isChecking) return loading(`Checking ${names}…`);
  if (state.loaded) return loaded(names, state);
  if (state.problem)
    return [problemNotice(state.problem), el("div.row", button("Check again", again), discard)];
  if (state.mapping)
    return el(Mapper, {
      ...{ layouts, sheet: state.mapping, file: files[state.mapping.file], encoding: options.encoding },
      onSaved: () => again({ mapping: null }),
      onBack: () => change({ mapping: null }),
    });

  async function load() {
    try {
      finish({ turn: state.turn, files, loaded: await state.load(), plan: session.status.plan });
    } catch (problem) {
      if (!(problem instanceof Problem && (hasMovedOn(problem) || problem.code === "invalid_tables")))
        throw problem;
      await run(files, options, { isAgain: true });
    }
  }

  const add = (more) =>
    run([...files.filter((old) => !more.some(({ name }) => name === old.name)), ...more], options);
  const buttons = [el("label.file-button", fileInput("Add files", add), "Add files"), discard];
  const actions = {
    map: (sheet) => change({ mapping: sheet }),
    leaveOut: files.length > 1 && ((index) => run(files.toSpliced(index, 1), options)),
  };
  return [
    state.isAgain &&
      notice("warn", "Not loaded: something changed after the check", "The files have been checked again."),
    sheetList(layouts, state, actions),
    remedies(state, again),
    state.faults
      ? [faultReport(layouts, names, state), el("div.row", button("Check again", again), buttons)]
      : dryRun(layouts, names, state.effect, load, buttons),
  ];
}

function loaded(names, { loaded: report, plan }) {
  const lost = report.disrupted.length + report.missed_connections.length + report.overfilled_legs.length;
  return el(
    "div",
    { role: "status" },
    notice(
      "good",
      `Loaded ${names}`,
      !session.status.plan && "Getting started, above, says what comes next.",
      plan &&
        plan === session.status.plan && [
          "Decisions use the new tables at once. ",
          link("Make a new plan", "plans"),
          " to bring the value of space up to date.",
        ],
      lost > 0 && link("Find the disrupted cargo another way", "disruptions"),
    ),
  );
}
