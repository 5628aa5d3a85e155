// The touched rows of a table: checked, shown with their effect, and saved.

import { el, useLayoutEffect, useRef, useState } from "../../dom.js";
import { count } from "../../format.js";
import { checkbox, form, submitButton } from "../../forms.js";
import { button, card, notice, toast } from "../../widgets.js";
import { check } from "./edits.js";
import { changedRows, consents, consequences, findings, hasMovedOn, pushBack } from "./effect.js";
import { RowForm } from "./row_form.js";
import { inTitles } from "./wording.js";

const gist = (found) => JSON.stringify([found.effect?.effect, found.effect?.changes, found.overwritten]);

export function Changes({ layouts, layout, editing, codes }) {
  const { edits } = editing;
  const [last, setLast] = useState(null);
  const [node, isOpen] = [useRef(), useRef(false)];
  const titled = (faults = []) => faults.map((fault) => inTitles(layouts, fault));
  const review = last?.edits === edits ? last : null;
  const isAsChecked = (edit) => last?.edits.includes(edit);

  async function look(options = {}, more = {}) {
    const found = { ...(await check(layout, edits, options)), edits, options, ...more };
    setLast(found);
    return found;
  }

  async function save(checked, mayRetry = true) {
    try {
      await checked.save();
    } catch (problem) {
      if (!hasMovedOn(problem)) throw problem;
      // A change to other rows is no reason to ask again, if the outcome is the one that was shown.
      const fresh = { ...(await check(layout, edits, checked.options)), edits, options: checked.options };
      if (mayRetry && gist(fresh) === gist(checked)) return save(fresh, false);
      return setLast({ ...fresh, isAgain: true });
    }
    toast(`Saved ${count(edits.length, "row")} of ${layout.title.toLowerCase()}.`);
    editing.drop(...edits);
  }

  useLayoutEffect(() => node.current.querySelector("[aria-invalid]")?.focus(), [last]);
  useLayoutEffect(() => {
    const forms = [...node.current.querySelectorAll(".row-form")];
    const index = isOpen.current ? -1 : 0;
    const inputs = [...forms.at(index).querySelectorAll("input, select")];
    const blank = !edits.at(index).base && inputs.find((input) => !input.value);
    (blank || inputs[0] || forms.at(index).querySelector("button")).focus();
    isOpen.current = true;
  }, [edits.length]);

  const rowForm = (edit) =>
    el(RowForm, {
      key: edit.id,
      ...{ layout, edit, codes, editing },
      faults: isAsChecked(edit) ? titled(last.faults).filter((fault) => fault.edit === edit.id) : [],
      clashes: isAsChecked(edit) ? last.clashes : null,
    });
  const elsewhere = titled(review?.faults).filter((fault) => !fault.edit);
  const body = [
    el("div.stack.tight", edits.map(rowForm)),
    elsewhere.length > 0 && findings("Faults", elsewhere),
    review?.faults && pushBack(review.faults, () => look({ push_back: true })),
    review?.effect && el("div.stack", { key: gist(review) }, outcome(layouts, review)),
  ];
  const isReady = review?.effect?.changes.length > 0;
  const buttons = el(
    "div.row",
    submitButton(isReady ? "Save" : "Check the effect"),
    button("Discard all", () => editing.drop(...edits)),
  );
  return el(
    "div",
    { ref: node },
    card(
      { title: "Your changes", hint: "Nothing is stored until you have seen the effect and saved" },
      form(() => (isReady ? save(review) : look()), body, buttons),
    ),
  );
}

function outcome(layouts, { effect, overwritten, isAgain }) {
  const taken = count(overwritten, "new row");
  return [
    isAgain && notice("warn", "Not saved: something changed after your check", "This is the effect now."),
    changedRows(layouts, effect, "These are the stored values already, so there is nothing to save."),
    consequences({ ...effect, warnings: effect.warnings.map((each) => inTitles(layouts, each)) }),
    overwritten > 0 &&
      effect.changes.length > 0 &&
      checkbox(`${taken} would change what is already stored under the same name. Overwrite it`, {
        required: true,
      }),
    consents(effect),
  ];
}
