// Land outlines, and longitudes that do not jump at the date line.

const LAND = "dashboard/vendor/world-atlas/land-110m.json";
const ANTARCTIC = -60;
let land;

const turns = (degrees) => 360 * Math.round(degrees / 360);

/** A function that renumbers longitudes so that the map is cut at the widest gap between these. */
export function cutAtWidestGap(longitudes) {
  const sorted = longitudes.toSorted((a, b) => a - b);
  const gaps = sorted.map(
    (longitude, index) => longitude - (index ? sorted[index - 1] : sorted.at(-1) - 360),
  );
  const west = sorted[gaps.indexOf(Math.max(...gaps))];
  return (longitude) => (longitude < west ? longitude + 360 : longitude);
}

/** The land as one SVG path, in degrees east and south. It is empty if the file cannot be had. */
export function landPath() {
  land ??= fetch(LAND)
    .then((response) => response.json())
    .then(outline)
    .catch(() => "");
  return land;
}

// TopoJSON stores each arc as steps on a grid, and a ring as arc numbers; ~n is arc n reversed.
function outline({ arcs, transform: { scale, translate }, objects }) {
  const lines = arcs.map((steps) => {
    let [x, y] = [0, 0];
    return steps.map(([dx, dy]) => [
      (x += dx) * scale[0] + translate[0],
      (y += dy) * scale[1] + translate[1],
    ]);
  });
  return objects.land.geometries
    .flatMap((geometry) => geometry.arcs.flat())
    .map((ring) => ring.flatMap((arc) => (arc < 0 ? lines[~arc].toReversed() : lines[arc])))
    .filter((ring) => ring[0][1] > ANTARCTIC)
    .map((ring) => {
      let last = ring[0][0];
      const points = ring.map(([x, y]) => `${(last = x - turns(x - last)).toFixed(2)} ${(-y).toFixed(2)}`);
      return `M${points.join("L")}Z`;
    })
    .join("");
}
