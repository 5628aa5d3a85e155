// Ports as circles and flows as arrows, on a map that can be dragged and zoomed.

import { el, useEffect, useId, useRef, useState } from "../dom.js";
import { button } from "../widgets.js";
import { ARROWS, canvas, hideTip, pointIn, tipAt } from "./canvas.js";
import { cutAtWidestGap, landPath } from "./geography.js";
import { clamp, extent } from "./scales.js";
import { labelled, spread } from "./spread.js";

const HEIGHT = 360;
const [SIDE_PADDING, TOP_PADDING] = [52, 34];
const CONTROLS_WIDTH = 48;
const STRETCH = 1.2; // of latitudes, which makes shapes true at about 35 degrees
const LABELS = 24; // of the largest ports, at the widest view
const LABEL_REACH = 45; // pixels from its port, for a label that has no room beside it. In a crowd it would mislead
const MAX_ZOOM = 32;
const REACH = 16; // pixels beyond a port's edge at which a finger still means it
const DRAG = 5; // pixels, short of which a press is a click
const WHOLE = { zoom: 1, east: 0, south: 0 };

/**
 * A port is {code, name, latitude, longitude, size, colour, lines, faded}, and a flow
 * {origin, destination, size}. The ports share one tab stop, and arrow keys go from one to the next.
 * @param {{label: string, ports: any[], flows: any[], chosen?: string, onChoose: (code: string) => void}} map
 */
export const networkMap = (map) => el(NetworkMap, map);

function NetworkMap({ label, ports, flows, chosen, onChoose }) {
  const [land, setLand] = useState("");
  const [view, setView] = useState(WHOLE);
  const [focused, setFocused] = useState(null);
  const held = useRef({}).current; // the last layout, and the press under way
  const id = useId();
  useEffect(() => void landPath().then(setLand), []);

  const east = cutAtWidestGap(ports.map((port) => port.longitude));
  const degrees = (port) => [east(port.longitude), -port.latitude * STRETCH];
  const spans = [0, 1].map((axis) => extent(ports.map((port) => degrees(port)[axis])));
  const middle = spans.map(([low, high]) => (low + high) / 2);
  const offset = (port) => degrees(port).map((value, axis) => value - middle[axis]);
  const byCode = new Map(ports.map((port) => [port.code, port]));
  const isCrowded = ports.length > 40 && view.zoom < 4;
  const stop = [focused, chosen, ports[0].code].find((code) => byCode.has(code));

  /** Around the middle of all ports, so that dragging needs no new layout. */
  function layOut(width) {
    const fit = (room, [low, high]) => room / Math.max(high - low, 12);
    const scale =
      view.zoom * Math.min(fit(width - 2 * SIDE_PADDING, spans[0]), fit(HEIGHT - 2 * TOP_PADDING, spans[1]));
    const largest = Math.max(1, ...ports.map((port) => port.size));
    const [least, more] = isCrowded ? [4.5, 6] : [6, 10];
    const circles = ports
      .toSorted((a, b) => b.size - a.size || a.code.localeCompare(b.code))
      .map((port) => {
        const [x, y] = offset(port).map((value) => value * scale);
        return { code: port.code, x, y, r: least + more * Math.sqrt(port.size / largest) };
      });
    const frame = view.zoom === 1 && [-width / 2, -HEIGHT / 2, width / 2 - CONTROLS_WIDTH, HEIGHT / 2];
    const key = JSON.stringify([circles, frame]);
    if (held.key !== key) Object.assign(held, { key, scale, circles: spread(circles, frame) });
  }

  function draw(width) {
    layOut(width);
    const { scale } = held;
    const [left, top] = [width / 2 - scale * view.east, HEIGHT / 2 - scale * view.south];
    const spots = held.circles.map(({ x, y, home, ...rest }) => ({
      ...rest,
      x: left + x,
      y: top + y,
      home: [left + home[0], top + home[1]],
    }));
    const spotOf = new Map(spots.map((spot) => [spot.code, spot]));
    Object.assign(held, { spots, spotOf, width });
    const named = spots
      .filter((spot) => isInView(spot) && !byCode.get(spot.code).faded)
      .toSorted((a, b) => Number(b.code === chosen) - Number(a.code === chosen))
      .slice(0, LABELS * view.zoom);
    const place = `translate(${left - scale * middle[0]} ${top - scale * middle[1]})`;
    return [
      el(
        "g",
        { transform: `${place} scale(${scale} ${scale * STRETCH})` },
        [-360, 0, 360, 720].map((shift) => el("path.land", { d: land, transform: `translate(${shift})` })),
      ),
      el("g", arrows(flows, spotOf, chosen, 360 * scale)),
      el("g", spots.map(leader)),
      // In a fixed order: a browser drops the focus of an element that is moved.
      el(
        "g",
        [...byCode.keys()].sort().map((code) => circle(byCode.get(code), spotOf.get(code))),
      ),
      el(
        "g",
        { "aria-hidden": "true" },
        labelled(named, spots, [width, HEIGHT], isCrowded ? 0 : LABEL_REACH).map(
          ({ code, x, y, leader: line }) => [
            line && el("line.leader", line),
            el("text.halo", { x, y, "text-anchor": "middle" }, code),
          ],
        ),
      ),
    ];
  }

  const circle = (port, { x, y, r }) =>
    el("circle.port", {
      key: port.code,
      id: `${id}-${port.code}`,
      class: [port.code === chosen && "chosen", port.faded && "faded"].filter(Boolean).join(" "),
      role: "button",
      tabindex: port.code === stop ? 0 : -1,
      "aria-label": port.name,
      "aria-pressed": String(port.code === chosen),
      "data-code": port.code,
      cx: x,
      cy: y,
      r,
      style: { fill: port.colour },
      onfocus: (event) => reach(event.currentTarget, port),
      onblur: hideTip,
    });

  const isInView = ({ x, y }) => x > 0 && x < held.width && y > 0 && y < HEIGHT;

  function tip(node, code) {
    const [{ x, y }, port] = [held.spotOf.get(code), byCode.get(code)];
    tipAt(node, x, y, port.name, port.lines);
  }

  function reach(node, port) {
    setFocused(port.code);
    if (isInView(held.spotOf.get(port.code))) tip(node.closest(".canvas"), port.code);
    else centre(port, view.zoom);
  }

  function centre(port, zoom) {
    const [across, down] = offset(port);
    setView({ zoom, east: across, south: down });
  }

  function nearest(event) {
    const [x, y] = pointIn(event.currentTarget, event);
    const gap = (spot) => Math.hypot(spot.x - x, spot.y - y) - spot.r;
    const best = held.spots.reduce((a, b) => (gap(b) < gap(a) ? b : a));
    return event.target.dataset.code ?? (gap(best) <= REACH ? best.code : null);
  }

  function onpointermove(event) {
    const { press, scale } = held;
    const [dx, dy] = press ? [press.x - event.clientX, press.y - event.clientY] : [0, 0];
    if (event.buttons && view.zoom > 1 && (press?.dragged || Math.hypot(dx, dy) > DRAG)) {
      press.dragged = true;
      event.currentTarget.setPointerCapture(event.pointerId);
      hideTip();
      const [across, down] = [press.view.east + dx / scale, press.view.south + dy / scale];
      return setView({ zoom: view.zoom, east: clamp(across, -180, 180), south: clamp(down, -90, 90) });
    }
    const code = nearest(event);
    return code ? tip(event.currentTarget, code) : hideTip();
  }

  function onclick(event) {
    const code = !held.press?.dragged && nearest(event);
    held.press = null;
    if (!code) return;
    tip(event.currentTarget, code);
    onChoose(code);
  }

  function onkeydown(event) {
    const step = ARROWS[event.key];
    if (!step && !["Enter", " "].includes(event.key)) return;
    event.preventDefault();
    if (!step) return onChoose(stop);
    // In order along the axis, so that either pair of keys reaches every port.
    const axis = step[0] ? "x" : "y";
    const order = held.spots.toSorted((a, b) => a[axis] - b[axis]).map((spot) => spot.code);
    const next = order.at((order.indexOf(stop) + step[0] + step[1]) % order.length);
    document.getElementById(`${id}-${next}`)?.focus({ preventScroll: true });
  }

  function zoomBy(factor) {
    const zoom = clamp(view.zoom * factor, 1, MAX_ZOOM);
    if (zoom === 1) setView(WHOLE);
    else if (view.zoom === 1 && byCode.has(chosen)) centre(byCode.get(chosen), zoom);
    else setView({ ...view, zoom });
  }

  useEffect(() => {
    const spot = held.spotOf?.get(chosen);
    if (spot && !isInView(spot)) centre(byCode.get(chosen), view.zoom);
  }, [chosen]);

  const control = (sign, name, factor) => button(sign, () => zoomBy(factor), { "aria-label": name });
  return el(
    "div.map",
    { class: view.zoom > 1 && "zoomed" },
    canvas(label, HEIGHT, draw, {
      role: "group",
      tabindex: false,
      onpointerdown: (event) => (held.press = { x: event.clientX, y: event.clientY, view }),
      onpointerleave: (event) => event.pointerType === "touch" || hideTip(),
      onpointermove,
      onclick,
      onkeydown,
    }),
    el("span.credit", "Land: Natural Earth"),
    el("div.zoom", control("+", "Zoom in", 2), control("−", "Zoom out", 0.5)),
  );
}

/** From a port that had to give way to where it lies. */
const leader = ({ x, y, r, home: [x2, y2] }) =>
  Math.hypot(x2 - x, y2 - y) > r && el("line.leader", { x1: x, y1: y, x2, y2 });

function arrows(flows, spotOf, chosen, around) {
  const widest = Math.max(1, ...flows.map((flow) => flow.size));
  return flows.map(({ origin, destination, size }) => {
    const [from, to] = [spotOf.get(origin), spotOf.get(destination)];
    if (!from || !to) return null;
    const thickness = 1 + 5 * Math.sqrt(size / widest);
    const opacity = [origin, destination].includes(chosen) ? 0.75 : 0.18;
    // If the short way round crosses the cut, the arrow leaves by one edge and comes in by the other.
    const lap = around * Math.round((to.x - from.x) / around);
    return [
      arrow([from.x, from.y], [to.x - lap, to.y], thickness, opacity),
      lap !== 0 && arrow([from.x + lap, from.y], [to.x, to.y], thickness, opacity),
    ];
  });
}

/** A bow with its head half way along, where no port can hide it. */
function arrow([x1, y1], [x2, y2], width, opacity) {
  const [dx, dy] = [x2 - x1, y2 - y1];
  const middle = (bend) => `${x1 + dx / 2 - dy * bend} ${y1 + dy / 2 + dx * bend}`;
  const size = 3 + width;
  const pose = `translate(${middle(0.07)}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI})`;
  return el(
    "g",
    { opacity },
    el("path.flow", { d: `M${x1} ${y1}Q${middle(0.14)} ${x2} ${y2}`, "stroke-width": width }),
    Math.hypot(dx, dy) > 30 &&
      el("path.arrow", { d: `M${size} 0L${-size} ${size * 0.8}V${-size * 0.8}Z`, transform: pose }),
  );
}
