// Places circles and their labels on a map so that none covers another.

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

/** Each code goes on a side where it covers no circle and no earlier label. Only the first is sure of a place. */
export function labelled(named, circles, [width, height]) {
  const taken = circles.map(({ x, y, r }) => [x - r, y - r, x + r, y + r]);
  const overlap = (a, b) => a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];
  const isInside = (box) => box[0] >= 0 && box[1] >= 0 && box[2] <= width && box[3] <= height;
  const isFree = (box) => !taken.some((each) => overlap(box, each));
  return named.flatMap(({ code, x, y, r }, rank) => {
    const long = LETTER * code.length;
    const [above, below] = [y - r - GAP - LINE, y + r + GAP];
    const boxes = [
      [x + r + GAP, y - LINE / 2],
      [x - r - GAP - long, y - LINE / 2],
      ...[x - long / 2, x - r, x + r - long].flatMap((left) => [above, below].map((top) => [left, top])),
    ]
      .map(([left, top]) => [left, top, left + long, top + LINE])
      .filter(isInside);
    const box = boxes.find(isFree) ?? (rank === 0 && boxes[0]);
    if (!box) return [];
    taken.push(box);
    return [{ code, x: box[0] + long / 2, y: box[3] - 2 }];
  });
}
