// Signs in, and draws the frame and the page that the address names.

import { addressOf, currentAddress } from "./address.js";
import { Problem, hasKey, hasRole, read, session, setKey } from "./api.js";
import { hideTip } from "./charts/canvas.js";
import { el, fill } from "./dom.js";
import { moment } from "./format.js";
import { startPolling } from "./live.js";
import { dataPage } from "./pages/data.js";
import { deskPage } from "./pages/desk.js";
import { emptiesPage } from "./pages/empties.js";
import { overviewPage } from "./pages/overview.js";
import { policiesPage } from "./pages/policies.js";
import { sailingsPage } from "./pages/sailings.js";
import { forgetTables } from "./table.js";
import { button, field, form, loading, problemNotice } from "./widgets.js";

const READERS = ["viewer", "planner"];
const STAFF = [...READERS, "system"];
/** @type {[string, string, (chosen: any) => unknown, string[], string][]} */
const LISTED = [
  ["overview", "Overview", overviewPage, READERS, "How the plan stands, and what needs attention."],
  ["sailings", "Sailings", sailingsPage, STAFF, "How full each leg is, and what its space is worth."],
  ["empties", "Empties", emptiesPage, STAFF, "Where boxes pile up, where they run short, and what to move."],
  ["desk", "Booking desk", deskPage, [...STAFF, "agent"], "Ask for a decision or a price, and book."],
  [
    "policies",
    "Policies",
    policiesPage,
    READERS,
    "The thresholds of the specialised models, and how policies compare.",
  ],
  [
    "data",
    "Data and plans",
    dataPage,
    READERS,
    "Load a workbook, make a plan, or go back to an earlier one.",
  ],
];
const PAGES = LISTED.map(([name, title, draw, roles, purpose]) => ({ name, title, draw, roles, purpose }));

const app = document.getElementById("app");
const clock = el("span");
const offline = el("p.offline", { role: "alert", hidden: true });
const brand = () =>
  el("div.brand", el("img", { src: "dashboard/icon.svg", alt: "", width: 26, height: 26 }), "Headhaul");

function clear() {
  hideTip();
  forgetTables();
  for (const open of document.querySelectorAll("dialog")) open.close();
}

function askForKey(problem) {
  setKey(null);
  session.status = null;
  clear();
  document.title = "Sign in · Headhaul";
  const key = field("Key", { name: "key", type: "password", required: true });
  const help = el(
    "p.muted",
    "Paste a key from ",
    el("code", "headhaul keys create"),
    ". It is kept until this tab closes.",
  );
  const signIn = form(
    (values) => {
      setKey(values.key);
      return start();
    },
    [el("h1", brand()), help, key, problem && problemNotice(problem)],
    el("button.primary", { type: "submit" }, "Sign in"),
  );
  fill(app, el("main.card.sign-in", signIn));
  key.querySelector("input").focus();
}

function showPage() {
  const allowed = PAGES.filter((each) => hasRole(...each.roles));
  const asked = currentAddress();
  const page = allowed.find((each) => each.name === asked.page) ?? allowed[0];
  if (page.name !== asked.page) history.replaceState(null, "", addressOf(page.name));
  clear();
  document.title = `${page.title} · Headhaul`;
  const { name, role } = session.status.key;
  const heading = el("h1", { tabindex: -1 }, page.title);
  const tab = (each) =>
    el("a", { href: addressOf(each.name), "aria-current": each === page && "page" }, each.title);
  const who = el("span", name === role ? role : `${name} (${role})`);
  fill(
    app,
    button("Skip to the page", () => heading.focus(), { class: "skip" }),
    el(
      "header.top",
      brand(),
      el("nav", { "aria-label": "Pages" }, allowed.map(tab)),
      el(
        "div.who",
        clock,
        who,
        el("a", { href: "docs" }, "API"),
        button("Sign out", () => askForKey(), { class: "link" }),
      ),
    ),
    offline,
    el(
      "main",
      el("div.page-head", heading, el("p.muted", page.purpose)),
      el("div.stack", page.draw(currentAddress().chosen)),
    ),
  );
  showPulse(null);
  scrollTo(0, 0);
  return heading;
}

function showPulse(problem) {
  if (!session.status) return;
  fill(clock, `${moment(session.status.now)} UTC`);
  fill(offline, problem && `${problem.message} These figures may be out of date.`).hidden = !problem;
}

async function start() {
  const { page } = currentAddress();
  if (page.startsWith("key=")) {
    history.replaceState(null, "", location.pathname); // out of the address bar before anything else
    setKey(new URLSearchParams(page).get("key"));
  }
  if (!hasKey()) return askForKey();
  fill(app, loading());
  try {
    session.status = await read("status");
  } catch (problem) {
    if (!(problem instanceof Problem && problem.status === 401))
      fill(app, el("main.card.sign-in", problemNotice(problem, button("Try again", start))));
    return;
  }
  showPage();
}

session.onRefused = (problem) => hasKey() && askForKey(problem);
addEventListener("hashchange", () => {
  if (session.status && !currentAddress().page.startsWith("key=")) showPage().focus();
  else start();
});
startPolling(showPulse);
start();
