// Signs in, and draws the frame and the page that the address names.

import { addressOf, currentAddress } from "./address.js";
import { Problem, hasKey, hasRole, read, session, setKey } from "./api.js";
import { hideTip } from "./charts/canvas.js";
import { el, render, useEffect, useLayoutEffect, useRef, useState } from "./dom.js";
import { moment } from "./format.js";
import { field, form, submitButton } from "./forms.js";
import { Contained, startPolling } from "./live.js";
import { MENU } from "./menu.js";
import { button, loading, problemNotice } from "./widgets.js";

const show = (tree) => render(tree, document.getElementById("app"));
const brand = () =>
  el("div.brand", el("img", { src: "dashboard/icon.svg", alt: "", width: 26, height: 26 }), "Headhaul");
let offline = null;

function closeOverlays() {
  hideTip();
  for (const open of document.querySelectorAll("dialog")) open.close();
}

function askForKey(problem) {
  setKey(null);
  session.status = null;
  closeOverlays();
  document.title = "Sign in · Headhaul";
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
    [
      el("h1", brand()),
      help,
      field("Key", { name: "key", type: "password", required: true }),
      problem && problemNotice(problem),
    ],
    submitButton("Sign in"),
  );
  show(el("main.card.sign-in", signIn));
  document.querySelector("input")?.focus();
}

function Page({ page, chosen }) {
  const [loaded, setLoaded] = useState({});
  const heading = useRef();
  useEffect(() => {
    import(`./pages/${page.name}/page.js`).then(setLoaded, (error) => {
      console.error(error);
      setLoaded({ failed: true });
    });
  }, []);
  useLayoutEffect(() => {
    document.title = `${page.title} · Headhaul`;
    scrollTo(0, 0);
    heading.current.focus();
    return closeOverlays;
  }, []);
  const reload = button("Try again", () => location.reload(), { class: "slim" });
  const waiting = loaded.failed
    ? problemNotice({ detail: "This page cannot be loaded." }, reload)
    : loading();
  return el(
    "main",
    el("div.page-head", el("h1", { tabindex: -1, ref: heading }, page.title), el("p.muted", page.purpose)),
    el("div.stack", el(Contained, loaded.default ? el(loaded.default, { chosen }) : waiting)),
  );
}

function drawFrame() {
  const groups = MENU.map(([title, pages]) => ({
    title,
    pages: pages.filter((each) => hasRole(...each.roles)),
  })).filter(({ pages }) => pages.length);
  const allowed = groups.flatMap(({ pages }) => pages);
  const page = allowed.find((each) => each.name === currentAddress().page) ?? allowed[0];
  if (page.name !== currentAddress().page) history.replaceState(null, "", addressOf(page.name));
  const near = groups.find(({ pages }) => pages.includes(page))?.pages ?? [];
  const { name, role } = session.status.key;
  const tab = (title, to, current) => el("a", { href: addressOf(to.name), "aria-current": current }, title);
  show([
    button("Skip to the page", () => document.querySelector("h1")?.focus(), { class: "skip" }),
    el(
      "header.top",
      brand(),
      el(
        "nav",
        { "aria-label": "Sections" },
        groups.map(({ title, pages }) => tab(title, pages[0], pages === near && "true")),
      ),
      el(
        "div.who",
        el("span", `${moment(session.status.now)} UTC`),
        el("span", name === role ? role : `${name} (${role})`),
        el("a", { href: "docs" }, "API"),
        button("Sign out", () => askForKey(), { class: "link" }),
      ),
    ),
    near.length > 1 &&
      el(
        "nav.pages",
        { "aria-label": "Pages" },
        near.map((each) => tab(each.title, each, each === page && "page")),
      ),
    offline && el("p.offline", { role: "alert" }, `${offline.message} These figures may be out of date.`),
    el(Page, { key: page.name, page, chosen: currentAddress().chosen }),
  ]);
}

async function start() {
  const { page } = currentAddress();
  if (page.startsWith("key=")) {
    history.replaceState(null, "", location.pathname); // out of the address bar before anything else
    setKey(new URLSearchParams(page).get("key"));
  }
  if (!hasKey()) return askForKey();
  session.status = null;
  show(loading());
  try {
    session.status = await read("status");
  } catch (problem) {
    if (!(problem instanceof Problem && problem.status === 401))
      show(el("main.card.sign-in", problemNotice(problem, button("Try again", start))));
    return;
  }
  drawFrame();
}

session.onRefused = (problem) => hasKey() && askForKey(problem);
addEventListener("hashchange", () => {
  if (session.status && !currentAddress().page.startsWith("key=")) drawFrame();
  else start();
});
addEventListener("scroll", () => document.body.style.setProperty("--seen-to", `${scrollY + innerHeight}px`));
startPolling((problem) => {
  offline = problem;
  if (session.status) drawFrame();
});
start();
