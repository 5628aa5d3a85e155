// The booking desk: a request, its answer, and what was quoted or booked.

import { choose } from "../../address.js";
import { Problem, hasRole, list, post, session } from "../../api.js";
import { el, useEffect, useRef, useState } from "../../dom.js";
import { form, submitButton } from "../../forms.js";
import { live, one } from "../../live.js";
import { button, card, empty, link } from "../../widgets.js";
import { quotePanel } from "../quotes/quote.js";
import { mayBook } from "./booking.js";
import { confirmation } from "./confirmation.js";
import { Decided, answerTo } from "./decision.js";
import { LINKED, edited, newDraft, requestOf, textOf } from "./draft.js";
import { RequestFields } from "./request.js";

async function example() {
  const [row] = await list("tables/demand", { limit: 1 });
  if (!row) throw new Problem({ detail: "The demand table is empty, so there is no example to take." });
  return { origin: row.origin, destination: row.destination, equipment: row.equipment, class: row.class };
}

function Desk({ chosen, catalogue }) {
  const [draft, setDraft] = useState(() => newDraft(chosen));
  const [answer, setAnswer] = useState(null);
  const [filled, setFilled] = useState(chosen.origin && chosen.destination && chosen.equipment ? 1 : 0);
  const [explained, setExplained] = useState(null); // only a new quote's answer says what would fit
  const edits = useRef(0);
  const node = useRef();

  // A request that came whole, from a link or as the example, is decided at once.
  useEffect(() => {
    if (filled) node.current.querySelector("form").requestSubmit();
  }, [filled]);

  // A decision must never outlive the request that it answers. The reference alone has no part in it.
  function edit(changes) {
    setDraft((old) => edited(old, changes));
    if ("reference" in changes) return;
    edits.current += 1;
    setAnswer(null);
  }

  async function submit(_, { pressed }) {
    const [request, asked] = [requestOf(draft, catalogue), edits.current];
    try {
      if (pressed === "quote") {
        const quote = await post("quotes", request, { query: { explain: true } });
        setExplained(quote);
        setAnswer(null);
        if (node.current) choose({ quote: quote.id, booking: null });
      } else {
        const answered = await answerTo(request);
        if (asked !== edits.current || !node.current) return;
        setAnswer(answered);
        choose({ booking: null });
      }
    } catch (problem) {
      if (asked === edits.current) throw problem;
    }
  }

  function onBooked(booking) {
    setAnswer(null);
    if (node.current) choose({ booking: booking.id, ...(booking.quote && { quote: null }) });
  }

  async function tryExample() {
    setDraft(newDraft(await example()));
    setFilled(filled + 1);
  }

  const buttons = el(
    "div.row",
    submitButton("Decide"),
    mayBook() && !draft.contract && submitButton("Quote", { value: "quote", class: "" }),
  );
  const waiting = card(
    { title: "Answer" },
    empty("Describe the cargo, then choose Decide. Nothing is reserved until you book."),
    hasRole("viewer", "planner") && !draft.origin && el("p.centred", button("Try an example", tryExample)),
  );
  const shortfall = explained?.id === chosen.quote ? explained?.refusal?.detail : null;
  const putAway = button("Put away", () => choose({ quote: null }), { class: "slim" });
  return el(
    "div.columns.wide-right",
    { ref: node },
    card({ title: "Request" }, form(submit, el(RequestFields, { draft, catalogue, edit }), buttons)),
    el(
      "div.stack",
      answer && el(Decided, { key: answer.id, first: answer, reference: textOf(draft.reference), onBooked }),
      chosen.booking && confirmation(chosen.booking),
      chosen.quote && quotePanel(chosen.quote, { onBooked, tools: putAway, shortfall }),
      !(answer || chosen.booking || chosen.quote) && waiting,
    ),
  );
}

export default function DeskPage({ chosen }) {
  if (!session.status.plan)
    return card(
      { title: "No plan yet" },
      empty(
        "The desk can answer once the tables are loaded and a plan is made. ",
        hasRole("planner") ? link("Start on the overview", "overview") : "Ask a planner.",
      ),
    );
  const key = JSON.stringify(LINKED.map((name) => chosen[name]));
  return live([one("catalogue")], (catalogue) => el(Desk, { key, chosen, catalogue }));
}
