// Ports as circles and flows as arrows, on a map that can be dragged and zoomed.

import { el, svg } from "../dom.js";
import { button } from "../widgets.js";
import { ARROWS, canvas, hideTip, showTip } from "./canvas.js";
import { cutAtWidestGap } from "./geography.js";
import { clamp, extent } from "./scales.js";

const HEIGHT = 400;
const [SIDE_PADDING, TOP_PADDING] = [68, 30];
const STRETCH = 1.2; // of latitudes, which makes shapes true at about 35 degrees
const LABELS = 24; // of the largest ports, at the widest view
const MAX_ZOOM = 24;

export const wholeMap = () => ({ zoom: 1, east: 0, south: 0 });

/**
 * A port is {code, name, latitude, longitude, size, colour, lines}, and a flow {origin, destination, size}.
 * `view`, from `wholeMap`, is changed in place so that it outlives a redraw.
 */
export function networkMap({ label, land, ports, flows, chosen, onChoose, view }) {
  const east = cutAtWidestGap(ports.map((port) => port.longitude));
  const [across, down] = [
    extent(ports.map((port) => east(port.longitude))),
    extent(ports.map((port) => -port.latitude * STRETCH)),
  ];
  const byCode = new Map(ports.map((port) => [port.code, port]));
  const [largest, widest] = [ports, flows].map((items) => Math.max(1, ...items.map((item) => item.size)));
  const radius = (port) => 3.5 + (ports.length > 40 ? 10 : 14) * Math.sqrt(port.size / largest);
  const bigFirst = ports.toSorted((a, b) => b.size - a.size);
  const coast = [-360, 0, 360, 720].map((shift) =>
    svg("path.land", { d: land, transform: `translate(${shift})` }),
  );
  let scale;

  function draw(width) {
    const fit = (room, [low, high]) => room / Math.max(high - low, 12);
    scale = Math.min(fit(width - 2 * SIDE_PADDING, across), fit(HEIGHT - 2 * TOP_PADDING, down)) * view.zoom;
    const left = width / 2 - scale * ((across[0] + across[1]) / 2 + view.east);
    const top = HEIGHT / 2 - scale * ((down[0] + down[1]) / 2 + view.south);
    /** @type {(port: any) => [number, number]} */
    const place = (port) => [left + scale * east(port.longitude), top - scale * port.latitude * STRETCH];
    const circle = (port) =>
      svg("circle.port", {
        class: port.code === chosen && "chosen",
        cx: place(port)[0],
        cy: place(port)[1],
        r: radius(port),
        style: { fill: port.colour },
        onpointermove: (event) => showTip(event.clientX, event.clientY, port.name, port.lines),
        onpointerleave: hideTip,
        onpointerdown: (event) => event.stopPropagation(),
        onclick: () => onChoose(port.code),
      });
    const arrows = (flow) => {
      const ends = [byCode.get(flow.origin), byCode.get(flow.destination)];
      if (!ends.every(Boolean)) return null;
      const [from, to] = ends.map(place);
      const thickness = 1 + 6 * Math.sqrt(flow.size / widest);
      const opacity = [flow.origin, flow.destination].includes(chosen) ? 0.7 : 0.22;
      // If the short way round crosses the cut, the arrow leaves by one edge and comes in by the other.
      const lap = 360 * scale * Math.round((to[0] - from[0]) / (360 * scale));
      return [
        arrow(from, [to[0] - lap, to[1]], thickness, opacity),
        lap !== 0 && arrow([from[0] + lap, from[1]], to, thickness, opacity),
      ];
    };
    const named = bigFirst
      .toSorted((a, b) => Number(b.code === chosen) - Number(a.code === chosen))
      .slice(0, LABELS * view.zoom);
    return [
      svg("g", { transform: `translate(${left} ${top}) scale(${scale} ${scale * STRETCH})` }, coast),
      flows.map(arrows),
      bigFirst.map(circle),
      labels(named.map((port) => [port.code, ...place(port), radius(port)])),
    ];
  }

  function pan(dx, dy) {
    view.east = clamp(view.east + dx / scale, -180, 180);
    view.south = clamp(view.south + dy / scale, -90, 90);
    node.paint();
  }

  function zoom(factor) {
    view.zoom = clamp(view.zoom * factor, 1, MAX_ZOOM);
    const port = byCode.get(chosen);
    if (view.zoom === 1) Object.assign(view, wholeMap());
    else if (port && !view.east && !view.south) {
      view.east = east(port.longitude) - (across[0] + across[1]) / 2;
      view.south = -port.latitude * STRETCH - (down[0] + down[1]) / 2;
    }
    node.paint();
  }

  const node = canvas(label, HEIGHT, draw, {
    onpointerdown: (event) => node.setPointerCapture(event.pointerId),
    onpointermove: (event) =>
      node.hasPointerCapture(event.pointerId) && pan(-event.movementX, -event.movementY),
    onkeydown(event) {
      if (!ARROWS[event.key]) return;
      event.preventDefault();
      pan(...ARROWS[event.key].map((step) => 60 * step));
    },
  });
  const control = (sign, name, factor) =>
    button(sign, () => zoom(factor), { "aria-label": name, "data-key": name });
  return el(
    "div.map",
    node,
    el("span.credit", "Land: Natural Earth"),
    el("div.zoom", control("+", "Zoom in", 2), control("−", "Zoom out", 0.5)),
  );
}

/** A bow with its head half way along, where no port can hide it. */
function arrow([x1, y1], [x2, y2], width, opacity) {
  const [dx, dy] = [x2 - x1, y2 - y1];
  const middle = (bend) => `${x1 + dx / 2 - dy * bend} ${y1 + dy / 2 + dx * bend}`;
  const size = 3 + width;
  const pose = `translate(${middle(0.07)}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI})`;
  return svg(
    "g",
    { opacity },
    svg("path.flow", { d: `M${x1} ${y1}Q${middle(0.14)} ${x2} ${y2}`, "stroke-width": width }),
    Math.hypot(dx, dy) > 30 &&
      svg("path.arrow", { d: `M${size} 0L${-size} ${size * 0.8}V${-size * 0.8}Z`, transform: pose }),
  );
}

/** Each label goes on the first side where it covers no named port and no earlier label, or is left out. */
function labels(ports) {
  const taken = ports.map(([, x, y, r]) => [x - r, y - r, x + r, y + r]);
  const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  return ports.map(([code, x, y, r]) => {
    const width = 8 * code.length;
    const corners = [
      [x + r + 2, y - 6],
      [x - r - 2 - width, y - 6],
      [x - width / 2, y - r - 14],
      [x - width / 2, y + r + 2],
    ];
    const box = corners
      .map(([a, b]) => [a, b, a + width, b + 12])
      .find((each) => !taken.some((other) => overlap(each, other)));
    if (!box) return null;
    taken.push(box);
    return svg("text.halo", { x: box[0] + width / 2, y: box[3] - 2, "text-anchor": "middle" }, code);
  });
}
