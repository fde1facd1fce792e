/** From the reader's settings to all that the picture shows. Hashes, patterns and p are the client's. */

import { createProtocol } from "fairolh";
import { allSplits, chanceOf, crowdOf, fairSplits, hashedExposure } from "live/exposure.js";

/** @import { Group, Split } from "live/exposure.js" */
/** @typedef {ReturnType<typeof createProtocol>} Protocol */
/** @typedef {{epsilon: number, odds: number, g: number, k: number, patterns: number}} Budget */
/** @typedef {{name: "olh" | "folh" | "balanced" | "cyclic" | "grr", label: string, about: string}} Kind */
/** @typedef {{domainSize: number, answer: number, leastAcceptance: number}} Domain */
/** @typedef {Domain & {kind: Kind, budget: Budget, rho: number}} Settings */
/**
 * @typedef {object} Scene
 * @property {Kind} kind
 * @property {number} domainSize
 * @property {number} answer
 * @property {number} p
 * @property {number[]} company The answers that a report supports when it is true, the reader's among them.
 * @property {number[][]} [buckets] The answers in each. Cyclic patterns overlap, so they have none.
 * @property {number} exposure
 * @property {Group[]} crowd
 * @property {Group[]} [olhCrowd] For comparison, under the other protocols.
 * @property {number} [acceptance] The share of hashes that meet ρ.
 */
/** @typedef {Settings & {g: number, acceptance: number, workableRho: number}} Shortfall */

/** @type {Kind[]} */
export const KINDS = [
  { name: "olh", label: "OLH", about: "You keep the first hash that you draw, however uneven its buckets are." },
  { name: "folh", label: "F-OLH", about: "You draw again until the buckets are even to within ρ. Lower is stricter." },
  { name: "balanced", label: "Balanced", about: "Your hash deals the answers out like cards, as evenly as they go." },
  { name: "cyclic", label: "Cyclic", about: "You draw a pattern on a ring of answers. All patterns are of one size." },
  { name: "grr", label: "GRR", about: "Generalised randomised response has no hash: each answer is its own bucket." },
];
const MILLISECONDS_PER_SLICE = 12;

/** @type {Map<string, Split[]>} */
const knownSplits = new Map();

/** @param {Settings} settings */
function splitsOf({ domainSize, budget: { g } }) {
  const key = `${domainSize} in ${g}`;
  const splits = knownSplits.get(key) ?? allSplits(domainSize, g);
  knownSplits.set(key, splits);
  return splits;
}

/**
 * @param {Settings} settings
 * @param {Kind["name"]} name
 * @returns {Protocol}
 */
export function protocolOf({ budget: { odds, g, k, patterns }, rho, domainSize }, name) {
  if (name === "grr") return createProtocol({ name }, domainSize, odds);
  if (name === "cyclic") return createProtocol({ name, k, patterns }, domainSize, odds);
  return createProtocol(name === "folh" ? { name, g, rho } : { name, g }, domainSize, odds);
}

/**
 * Why F-OLH cannot run, if it cannot.
 * @param {Settings} settings
 * @param {number[]} rhos Those on offer, rising.
 * @returns {Shortfall | undefined}
 */
export function shortfallOf(settings, rhos) {
  if (settings.kind.name !== "folh") return undefined;
  const acceptanceAt = (/** @type {number} */ rho) => chanceOf(fairSplits(splitsOf(settings), rho));
  const acceptance = acceptanceAt(settings.rho);
  if (acceptance >= settings.leastAcceptance) return undefined;
  const workableRho = rhos.find((rho) => acceptanceAt(rho) >= settings.leastAcceptance) ?? Infinity;
  return { ...settings, g: settings.budget.g, acceptance, workableRho };
}

/**
 * F-OLH is OLH's draw, repeated until it passes. That can take a second, so it goes in slices, with the page's
 * events between them.
 * @param {Settings} settings
 * @param {Protocol} protocol
 * @param {AbortSignal} signal
 * @returns {Promise<number | undefined>} No seed if the search was called off.
 */
export async function searchSeed(settings, protocol, signal) {
  const source = settings.kind.name === "folh" ? protocolOf(settings, "olh") : protocol;
  while (!signal.aborted) {
    const end = performance.now() + MILLISECONDS_PER_SLICE;
    do {
      const seed = source.drawSeed();
      if (protocol.accepts(seed)) return seed;
    } while (performance.now() < end);
    await new Promise((resolve) => setTimeout(resolve));
  }
  return undefined;
}

/**
 * @param {Settings} settings
 * @param {Protocol} protocol
 * @param {number} seed
 * @returns {Scene}
 */
export function sceneOf(settings, protocol, seed) {
  const { kind, domainSize, answer, rho } = settings;
  const supported = Array.from({ length: protocol.g }, (_, bucket) => [...protocol.supports(seed, bucket)]);
  const company = supported.find((values) => values.includes(answer)) ?? [];
  const olhCrowd = crowdOf(protocolOf(settings, "olh"), splitsOf(settings));
  const common = { kind, domainSize, answer, p: protocol.p, company };
  if (kind.name === "cyclic") {
    const exposure = protocol.p / company.length;
    return { ...common, exposure, crowd: [{ exposure, share: 1 }], olhCrowd };
  }
  const sizes = supported.map((values) => values.length).filter((size) => size > 0);
  const hashed = { ...common, buckets: supported, exposure: hashedExposure(protocol, sizes, company.length) };
  if (kind.name === "olh") return { ...hashed, crowd: olhCrowd };
  if (kind.name === "folh") {
    const fair = fairSplits(splitsOf(settings), rho);
    return { ...hashed, crowd: crowdOf(protocol, fair), olhCrowd, acceptance: chanceOf(fair) };
  }
  // Under the rest, every user's buckets have the sizes of the reader's.
  return { ...hashed, crowd: crowdOf(protocol, [{ sizes, chance: 1 }]), olhCrowd };
}
