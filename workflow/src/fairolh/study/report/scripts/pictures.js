/** Draws the reader's bucket, and the reader among all users. */

/** @import { Group } from "live/exposure.js" */
/** @import { Scene } from "live/scene.js" */
/** @typedef {{x: number, y: number}} Point */

const WIDTH = 360;
const HEIGHT = 150;
const FLOOR = 128;
const LARGEST_PITCH = 15;
/** No exposure reaches this many percent. The axis stays, so that settings can be compared. */
const AXIS_END = 60;
const MARGIN = 12;
const TALLEST_BAR = 84;
const RAREST_BAR = 1e-4;

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {string} [text]
 */
function shape(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.textContent = text;
  return element;
}

/**
 * The dots stay from one drawing to the next, so that they can be seen to move.
 * @param {Element} svg
 * @param {number} domainSize
 * @returns {(scene: Scene) => void}
 */
export function bucketPicture(svg, domainSize) {
  const backdrop = shape("g", {});
  const dots = Array.from({ length: domainSize }, () => shape("circle", {}));
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  svg.replaceChildren(backdrop, ...dots);
  return (scene) => {
    const { places, pitch, shapes } = scene.buckets ? inBuckets(scene, scene.buckets) : inRing(scene);
    const { x } = places[scene.answer];
    const onTheLeft = x < WIDTH * 0.7;
    const label = { x: x + (onTheLeft ? 9 : -9), y: FLOOR + 16, "text-anchor": onTheLeft ? "start" : "end" };
    backdrop.replaceChildren(
      ...shapes,
      shape("path", { class: "marker", d: `M${x} ${FLOOR + 5}l5 10h-10z` }),
      shape("text", { class: "marker", ...label }, "your answer"),
    );
    dots.forEach((dot, value) => {
      const kind = value === scene.answer ? "you" : scene.company.includes(value) ? "near" : "";
      dot.setAttribute("class", `answer ${kind}`);
      dot.setAttribute("r", String(pitch * 0.43));
      dot.style.transform = `translate(${places[value].x}px, ${places[value].y}px)`;
    });
  };
}

/**
 * @param {Scene} scene
 * @param {number[][]} buckets
 */
function inBuckets({ answer, domainSize }, buckets) {
  const step = WIDTH / buckets.length;
  const width = step * 0.86;
  // Room for a bucket that is unusually full, so that the layout seldom changes between draws.
  const usual = domainSize / buckets.length;
  const room = Math.max(Math.floor(usual + 2.5 * Math.sqrt(usual)), ...buckets.map((held) => held.length));
  const perRow = Math.ceil(room / 10);
  const pitch = Math.min(LARGEST_PITCH, (width - 1) / perRow, (FLOOR - 7) / Math.ceil(room / perRow));
  const height = buckets.length === domainSize ? 4 * pitch : FLOOR - 1;
  /** @type {Point[]} */
  const places = [];
  const shapes = buckets.map((held, bucket) => {
    const middle = (bucket + 0.5) * step;
    const answerFirst = [...held].sort((a, b) => Number(b === answer) - Number(a === answer));
    answerFirst.forEach((value, place) => {
      const [row, column] = [Math.floor(place / perRow), place % perRow];
      places[value] = { x: middle + (column - (perRow - 1) / 2) * pitch, y: FLOOR - 3 - (row + 0.5) * pitch };
    });
    const box = { x: middle - width / 2, y: FLOOR - height, width, height, rx: Math.min(6, width / 3) };
    return shape("rect", { class: held.includes(answer) ? "bucket own" : "bucket", ...box });
  });
  return { places, pitch, shapes };
}

/**
 * A cyclic pattern is a set of spokes, which a report turns.
 * @param {Scene} scene
 */
function inRing({ answer, company, domainSize }) {
  const radius = FLOOR / 2 - 4;
  const hub = { x: WIDTH / 2, y: FLOOR / 2 + 2 };
  const places = Array.from({ length: domainSize }, (_, value) => {
    const angle = (2 * Math.PI * (value - answer)) / domainSize;
    return { x: hub.x - radius * Math.sin(angle), y: hub.y + radius * Math.cos(angle) };
  });
  const shapes = company.map((value) =>
    shape("line", { class: "spoke", x1: hub.x, y1: hub.y, x2: places[value].x, y2: places[value].y }),
  );
  return { places, pitch: (2 * Math.PI * radius) / domainSize, shapes };
}

/**
 * @param {Element} svg
 * @param {Scene} scene
 */
export function drawCrowd(svg, { crowd, olhCrowd, exposure, domainSize, kind }) {
  const base = FLOOR - 10;
  const unit = (WIDTH - 2 * MARGIN) / AXIS_END;
  const across = (/** @type {number} */ percent) => MARGIN + percent * unit;
  const [bars, barsBehind] = [byPercent(crowd), byPercent(olhCrowd ?? [])];
  const tallest = Math.max(...bars.values(), ...barsBehind.values());
  const heightOf = (/** @type {number} */ share) => Math.max(1.5, (TALLEST_BAR * share) / tallest);
  /** @type {(percent: number, share: number, style: string, width: number) => SVGElement} */
  const bar = (percent, share, style, width) => {
    const height = heightOf(share);
    return shape("rect", { class: `bar ${style}`, x: across(percent) - width / 2, y: base - height, width, height });
  };
  const own = Math.round(100 * exposure);
  const [you, blind] = [across(own), across(100 / domainSize)];
  const ticks = Array.from({ length: AXIS_END / 10 + 1 }, (_, tick) => 10 * tick);
  const legend = shape("text", { x: WIDTH - 2, y: 10, "text-anchor": "end" }, "users of");
  legend.append(shape("tspan", { class: "bar" }, ` ■ ${kind.label}`));
  if (olhCrowd) legend.append(shape("tspan", { class: "bar behind" }, " ■"), " OLH");
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  svg.replaceChildren(
    ...[...barsBehind].map(([percent, share]) => bar(percent, share, "behind", unit)),
    ...[...bars].map(([percent, share]) => bar(percent, share, "", unit * 0.75)),
    shape("line", { class: "axis", x1: across(0), x2: across(AXIS_END), y1: base, y2: base }),
    ...ticks.map((tick) => shape("text", { x: across(tick), y: base + 14, "text-anchor": "middle" }, `${tick}%`)),
    shape("text", { x: WIDTH / 2, y: HEIGHT - 3, "text-anchor": "middle" }, "how often a user is guessed"),
    shape("line", { class: "blind", x1: blind, x2: blind, y1: 14, y2: base }),
    shape("text", { x: 2, y: 10 }, `with no report: ${(100 / domainSize).toFixed(1)}%`),
    shape("line", { class: "pointer", x1: you, x2: you, y1: 24, y2: base - heightOf(bars.get(own) ?? 0) }),
    shape("path", { class: "marker", d: `M${you} 28l5 -10h-10z` }),
    shape("text", { class: "marker", x: you + 8, y: 27 }, "you"),
    legend,
  );
}

/**
 * The share of users at each whole percent.
 * @param {Group[]} crowd
 */
function byPercent(crowd) {
  /** @type {Map<number, number>} */
  const shares = new Map();
  for (const { exposure, share } of crowd) {
    const percent = Math.round(100 * exposure);
    shares.set(percent, (shares.get(percent) ?? 0) + share);
  }
  return new Map([...shares].filter(([, share]) => share >= RAREST_BAR));
}
