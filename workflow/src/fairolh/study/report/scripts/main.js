/** Ties the live picture's controls to what it shows. */

import { bucketPicture, drawCrowd } from "live/pictures.js";
import { KINDS, protocolOf, sceneOf, searchSeed, shortfallOf } from "live/scene.js";
import { describe, refusal } from "live/sentences.js";

/** @import { Budget, Domain, Kind, Scene, Settings } from "live/scene.js" */

/** A screen reader hears where a slider stops, and not each step on the way. */
const MILLISECONDS_BEFORE_SPEAKING = 300;
const MILLISECONDS_BEFORE_WAIT_NOTICE = 150;

/** @param {string} id */
function part(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

const panel = part("live");
const epsilonSlider = /** @type {HTMLInputElement} */ (part("live-epsilon"));
const rhoSlider = /** @type {HTMLInputElement} */ (part("live-rho"));
const drawButton = /** @type {HTMLButtonElement} */ (part("live-draw"));
/** @type {Domain & {budgets: Budget[], firstSeed: number}} */
const { budgets, firstSeed, ...domain } = JSON.parse(panel.dataset.setup ?? "");
const drawBuckets = bucketPicture(part("live-buckets"), domain.domainSize);
const rhos = stopsOf(rhoSlider);

let kind = KINDS[0];
/** The reader keeps their hash across settings, for as long as the protocol accepts it. */
let hashSeed = firstSeed;
let patternSeed = 0;
let search = new AbortController();
let speech = 0;

/** @param {HTMLInputElement} slider */
function stopsOf(slider) {
  const [min, max, step] = [slider.min, slider.max, slider.step].map(Number);
  return Array.from({ length: Math.round((max - min) / step) + 1 }, (_, n) => Number((min + n * step).toFixed(6)));
}

/** @param {Kind} choice */
function radioButton(choice) {
  const input = Object.assign(document.createElement("input"), { type: "radio", name: "protocol" });
  input.checked = choice === kind;
  input.addEventListener("change", () => {
    kind = choice;
    void update();
  });
  const label = document.createElement("label");
  label.append(input, choice.label);
  return label;
}

/** @returns {Settings} */
function readSettings() {
  const budget = budgets[stopsOf(epsilonSlider).indexOf(epsilonSlider.valueAsNumber)];
  return { ...domain, kind, budget, rho: rhoSlider.valueAsNumber };
}

/** @param {Settings} settings */
function labelControls({ budget, rho }) {
  part("live-about").textContent = kind.about;
  part("live-epsilon-shown").textContent = budget.epsilon.toFixed(1);
  part("live-rho-shown").textContent = rho.toFixed(3);
  rhoSlider.disabled = kind.name !== "folh";
  drawButton.disabled = kind.name === "grr" || (kind.name === "cyclic" && budget.patterns === 1);
  const drawn = kind.name === "cyclic" ? "pattern" : "hash";
  drawButton.textContent = drawButton.disabled ? "Nothing to draw" : `Draw another ${drawn}`;
}

/** @param {string} text Takes the pictures' place, unless it is empty. */
function notify(text) {
  Object.assign(part("live-notice"), { textContent: text, hidden: !text });
}

/** @param {string} text */
function speak(text) {
  if (panel.hidden) return;
  // Emptied first, so that a draw with the same outcome is heard too.
  part("live-spoken").textContent = "";
  speech = window.setTimeout(() => (part("live-spoken").textContent = text), MILLISECONDS_BEFORE_SPEAKING);
}

/** @param {Scene} scene */
function show(scene) {
  const { company, noise, exposure, blind, standing } = describe(scene);
  for (const [name, text] of Object.entries({ company, noise, exposure, blind, standing })) {
    part(`live-${name}`).textContent = text;
  }
  drawBuckets(scene);
  drawCrowd(part("live-crowd"), scene);
  notify("");
  speak([company, exposure, blind, standing].join(" "));
}

async function update(drawAnother = false) {
  search.abort();
  const { signal } = (search = new AbortController());
  window.clearTimeout(speech);
  const settings = readSettings();
  labelControls(settings);
  const shortfall = shortfallOf(settings, rhos);
  if (shortfall) {
    drawButton.disabled = true;
    panel.ariaBusy = "false";
    notify(refusal(shortfall));
    speak(refusal(shortfall));
    return;
  }
  const protocol = protocolOf(settings, kind.name);
  let seed = kind.name === "grr" ? 0 : kind.name === "cyclic" ? patternSeed % settings.budget.patterns : hashSeed;
  if (drawAnother || !protocol.accepts(seed)) {
    panel.ariaBusy = "true";
    const waiting = window.setTimeout(
      () => notify("Drawing hashes until one meets ρ…"),
      MILLISECONDS_BEFORE_WAIT_NOTICE,
    );
    signal.addEventListener("abort", () => window.clearTimeout(waiting));
    const found = await searchSeed(settings, protocol, signal);
    window.clearTimeout(waiting);
    if (found === undefined || signal.aborted) return;
    seed = found;
  }
  if (kind.name === "cyclic") patternSeed = seed;
  else if (kind.name !== "grr") hashSeed = seed;
  panel.dataset.seed = String(seed);
  panel.ariaBusy = "false";
  show(sceneOf(settings, protocol, seed));
}

part("live-protocols").append(...KINDS.map(radioButton));
epsilonSlider.addEventListener("input", () => void update());
rhoSlider.addEventListener("input", () => void update());
drawButton.addEventListener("click", () => void update(true));
await update();
panel.hidden = false;
panel.parentElement?.classList.add("is-live");
