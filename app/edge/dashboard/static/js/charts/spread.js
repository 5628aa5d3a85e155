// Places circles and their labels on a map so that none covers another.

import { clamp } from "./scales.js";

const GAP = 2;
const STEP = 3;
const LETTER = 8;
const LINE = 12;

/**
 * Gives each circle {x, y, r} the free place nearest to its own, first come first served.
 * `frame` is [left, top, right, bottom], which no circle leaves while there is room in it.
 */
export function spread(circles, frame) {
  const placed = [];
  const reach = frame ? Math.hypot(frame[2] - frame[0], frame[3] - frame[1]) : 0;
  for (const circle of circles) {
    const { r } = circle;
    const isFree = ([x, y]) =>
      placed.every((other) => (other.x - x) ** 2 + (other.y - y) ** 2 >= (other.r + r + GAP) ** 2);
    const isInside = ([x, y]) =>
      x - r >= frame[0] && y - r >= frame[1] && x + r <= frame[2] && y + r <= frame[3];
    let place;
    for (let away = 0; !place; away += STEP)
      place = ring(circle, away).find((at) => (away >= reach || isInside(at)) && isFree(at));
    placed.push({ ...circle, x: place[0], y: place[1], home: [circle.x, circle.y] });
  }
  return placed;
}

/** @returns {[number, number][]} */
function ring({ x, y }, radius) {
  const count = Math.max(Math.ceil((Math.PI * radius) / STEP), 1);
  return Array.from({ length: count }, (_, index) => {
    const angle = Math.PI / 2 + (2 * Math.PI * index) / count;
    return [x + radius * Math.cos(angle), y + radius * Math.sin(angle)];
  });
}

/**
 * Each code goes on a side where it covers no circle and no earlier label. One that is hemmed in goes up to
 * `reach` pixels away, with a `leader` from its circle. Only the first is sure of a place.
 */
export function labelled(named, circles, [width, height], reach) {
  const taken = circles.map(({ x, y, r }) => [x - r, y - r, x + r, y + r]);
  const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const isInside = (box) => box[0] >= 0 && box[1] >= 0 && box[2] <= width && box[3] <= height;
  const isFree = (box) => isInside(box) && !taken.some((each) => overlap(box, each));
  const labels = new Map();

  function put({ code }, box, leader) {
    taken.push(box);
    labels.set(code, { code, x: (box[0] + box[2]) / 2, y: box[3] - 2, leader });
  }

  function putAway(spot) {
    const long = LETTER * spot.code.length;
    for (let away = spot.r + 2 * STEP; away <= spot.r + reach; away += STEP)
      for (const [x, y] of ring(spot, away)) {
        const left = x < spot.x ? x - long : x;
        const box = [left, y - LINE / 2, left + long, y + LINE / 2];
        const share = spot.r / away;
        const [x1, y1] = [spot.x + (x - spot.x) * share, spot.y + (y - spot.y) * share];
        const leader = { x1, y1, x2: x, y2: y };
        if (isFree(box) && !circles.some((other) => other !== spot && crosses(leader, other)))
          return put(spot, box, leader);
      }
  }

  for (const [rank, spot] of named.entries()) {
    const boxes = sides(spot);
    const [beside, covering] = [boxes.find(isFree), rank === 0 && boxes.find(isInside)];
    if (beside) put(spot, beside, null);
    else putAway(spot);
    if (covering && !labels.has(spot.code)) put(spot, covering, null);
  }
  return [...labels.values()];
}

function sides({ code, x, y, r }) {
  const long = LETTER * code.length;
  const [above, below] = [y - r - GAP - LINE, y + r + GAP];
  return [
    [x + r + GAP, y - LINE / 2],
    [x - r - GAP - long, y - LINE / 2],
    ...[x - long / 2, x - r, x + r - long].flatMap((left) => [above, below].map((top) => [left, top])),
  ].map(([left, top]) => [left, top, left + long, top + LINE]);
}

function crosses({ x1, y1, x2, y2 }, { x, y, r }) {
  const [dx, dy] = [x2 - x1, y2 - y1];
  const along = clamp(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy), 0, 1);
  return Math.hypot(x1 + along * dx - x, y1 + along * dy - y) < r;
}
