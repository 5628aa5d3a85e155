// Leads from an empty database to a first booking, and then draws nothing.

import { addressOf, currentAddress } from "../../address.js";
import { download, hasRole, post, session } from "../../api.js";
import { el, useState } from "../../dom.js";
import { count, day, lane } from "../../format.js";
import { all, live, useLive } from "../../live.js";
import { badge, button, card, isPending, jobProgress, link, notice, problemNotice } from "../../widgets.js";
import { firstRequest } from "./first_request.js";

const HIDDEN = "headhaul.first-run-hidden";

/** @type {[string, string, string[]][]} What a plan needs, and the tables of which any one gives it. */
const NEEDS = [
  ["Locations", "your ports and depots, with the cost of a lift", ["locations"]],
  ["Vessels", "your ships, with their slots", ["vessels"]],
  ["Schedule", "their calls, or each service's pro forma", ["schedule", "rotations"]],
  ["Classes", "what you sell, such as standard and saver", ["classes"]],
  ["Demand", "containers a week by lane, or an export of past bookings", ["demand", "history"]],
  ["Stock", "the empty boxes at each depot", ["stock"]],
];

export const templateButton = () =>
  button("Download the template", () => download("template", {}, "headhaul-template.xlsx"));

export function FirstRun() {
  const [isHidden, setHidden] = useState(() => localStorage.getItem(HIDDEN) !== null);
  const newest = { limit: 1, newest_first: true };
  const { data } = useLive([all("bookings", { ...newest, mode: "decide" }), all("bookings", newest)]);
  // Bookings that came with the files were judged by no plan, so they are not the first one.
  const hasBooked = data && (data[0].length > 0 || data[1][0]?.plan);
  if (session.status.plan && (!data || hasBooked || isHidden)) return null;

  function hide() {
    localStorage.setItem(HIDDEN, "true");
    setHidden(true);
  }

  const tools = session.status.plan && button("Hide", hide, { class: "slim" });
  const hint = hasRole("planner")
    ? `From your data to a first booking. Amounts are in ${session.status.currency}, unless a row names another currency`
    : "A planner's key can do these";
  return card({ title: "Getting started", hint, tools }, live([all("tables", { limit: null })], stages));
}

function stages(tables) {
  const rows = Object.fromEntries(tables.map((each) => [each.name, each.rows]));
  const missing = NEEDS.filter(([, , names]) => !names.some((name) => rows[name]));
  const hasPlan = Boolean(session.status.plan);
  const sizes = [
    count(rows.locations, "location"),
    count(rows.vessels, "vessel"),
    count(rows.schedule, "call"),
  ];
  const stage = (title, isDone, isOpen, body) =>
    el(
      "li",
      { class: isDone ? "done" : isOpen ? "open" : "later" },
      el("h3", title, " ", isDone && badge("Done", "good")),
      el("div.stack.tight", body),
    );
  const said = (text) => el("p.muted", text);
  return el(
    "ol.first-run",
    stage(
      "Load your data",
      !missing.length,
      true,
      missing.length ? lacking(missing) : said(sizes.join(", ")),
    ),
    stage(
      "Make the first plan",
      hasPlan,
      !missing.length,
      hasPlan
        ? !rows.demand && live([all("forecasts", { limit: 1 })], unforeseen)
        : [said("It finds what each slot and box is worth."), !missing.length && planning()],
    ),
    stage(
      "Decide a first request",
      false,
      hasPlan,
      hasPlan ? live([firstRequest], deciding) : said("The desk says whether to take it, and why."),
    ),
  );
}

function lacking(missing) {
  const isHere = currentAddress().page === "import";
  const toFiles = (text) => (isHere ? `${text} below` : link(text, "import"));
  if (!hasRole("planner")) return el("p", `Still missing: ${missing.map(([title]) => title).join(", ")}.`);
  if (missing.length === NEEDS.length)
    return el(
      "div.pair",
      el(
        "div.way",
        el("strong", "From the template"),
        el("p", "A filled example, with invented figures. Put in your own, and ", toFiles("load it"), "."),
        el("div", templateButton()),
      ),
      el(
        "div.way",
        el("strong", "From your own files"),
        el("p", "Pro formas, rate sheets and booking exports load in your own columns."),
        el(
          "p",
          toFiles("Load your files"),
          ". You are then asked for any ports, ships and classes that they lack.",
        ),
      ),
    );
  const item = ([title, purpose, [table]]) =>
    el("li", { key: table }, link(title, "data", { table }), `: ${purpose}`);
  return [
    el("p", "These are still missing. ", toFiles("Load their files"), ", or open one and type its rows."),
    el("ul", { "aria-label": "Still missing" }, missing.map(item)),
  ];
}

const unforeseen = (forecasts) =>
  !forecasts.length &&
  notice("warn", "Your history is too short for a forecast", [
    "So the plan expects no cargo, and keeps no space back. Load more history, or ",
    link("type your weekly demand", "data", { table: "demand" }),
    ", and plan again.",
  ]);

function planning() {
  const make = button("Make the first plan", () => post("plans"), { class: "primary" });
  return live(
    [all("jobs", { kind: "plan", limit: 1 })],
    ([job]) =>
      isPending(job)
        ? jobProgress(job)
        : [job?.error && problemNotice(job.error), hasRole("planner") && el("div", make)],
    { busy: ([job]) => isPending(job) },
  );
}

function deciding(request) {
  if (!request)
    return el(
      "p",
      "The busiest lanes would refuse a container at its list price in the coming weeks. ",
      link("Ask at the desk", "desk"),
      ", which gives the reason.",
    );
  return [
    el("p", `One ${request.equipment} on ${lane(request)}, ready ${day(request.ready)}, would be accepted.`),
    el("p", el("a.call", { href: addressOf("desk", request) }, "Open it on the desk")),
  ];
}
