// Changes or ends a contract, beside others who book on it or change it too.

import { Problem, patch, path, post, readTagged } from "../../api.js";
import { el, sum } from "../../dom.js";
import { dialog } from "../../forms.js";
import { toast } from "../../widgets.js";
import { TermFields, partyFields, readParty, readTerms } from "./fields.js";
import { clauses, teu, titleOf } from "./words.js";

export const unusedTeu = (contract) => sum(contract.allotments, (row) => row.available_teu);

/**
 * Gives a function that runs `write(ifMatch)` on the contract as it was read. Every booking changes its tag,
 * so the user is asked only if one of the `facts`, pairs of a label and a text, is no longer as shown.
 */
function guarded(read, facts) {
  let warned = read;
  return async function attempt(write, confirm, seen = confirm ? warned : read, triesLeft = 3) {
    try {
      return await write(seen.etag);
    } catch (problem) {
      if (!(problem instanceof Problem && problem.status === 412 && triesLeft)) throw problem;
    }
    const fresh = await readTagged(path`contracts/${read.body.id}`);
    if (fresh.body.ended_at) throw new Problem({ detail: "Someone has ended this contract meanwhile." });
    const [was, now] = [seen, fresh].map(({ body }) => new Map(facts(body)));
    const news = [...new Set([...now.keys(), ...was.keys()])]
      .filter((label) => was.get(label) !== now.get(label))
      .map((label) => `${label}: ${now.get(label) ?? "none"} (was ${was.get(label) ?? "none"}).`);
    if (!news.length) return attempt(write, confirm, fresh, triesLeft - 1);
    warned = fresh;
    throw new Problem({
      detail: "The contract has changed meanwhile.",
      mend: news.join(" "),
      confirmable: true,
    });
  };
}

const canonical = (name, value) => JSON.stringify(name === "floating_charges" ? value.toSorted() : value);

export function change(read) {
  const contract = read.body;
  const attempt = guarded(read, clauses);
  const shown = { ...contract, containers: contract.teu ? null : contract.containers };

  async function submit(values, { confirm }) {
    // Only what was edited is sent, so that another planner's change to the rest stands.
    const edited = Object.entries({ ...(await readTerms(values)), ...readParty(values) }).filter(
      ([name, value]) => canonical(name, value) !== canonical(name, shown[name]),
    );
    if (!edited.length) return;
    const body = Object.fromEntries(edited);
    await attempt((ifMatch) => patch(path`contracts/${contract.id}`, body, { ifMatch }), confirm);
    toast("The contract is changed.");
  }

  dialog(
    { title: `Change the contract with ${titleOf(contract)}`, verb: "Save the changes", wide: true, submit },
    el(
      "p.muted",
      "Bookings keep their rates, and released weeks stay as they were. Ports and equipment can only widen, to a group.",
    ),
    el(TermFields, { terms: contract, signed: true }),
    partyFields(contract),
  );
}

export function end(read) {
  const contract = read.body;
  const attempt = guarded(read, (body) => [
    ...clauses(body),
    ["Booked", teu(body.progress.booked_teu)],
    ["Unused space", teu(unusedTeu(body))],
  ]);

  async function submit(_, { confirm }) {
    await attempt((ifMatch) => post(path`contracts/${contract.id}/end`, undefined, { ifMatch }), confirm);
    toast("The contract has ended.");
  }

  dialog(
    {
      title: `End the contract with ${titleOf(contract)}?`,
      verb: "End the contract",
      tone: "danger",
      submit,
    },
    el(
      "p",
      `Its unused ${teu(unusedTeu(contract))} are released now. The ${teu(contract.progress.booked_teu)} booked `,
      "on it stand, and no more can be booked. This cannot be undone.",
    ),
  );
}
