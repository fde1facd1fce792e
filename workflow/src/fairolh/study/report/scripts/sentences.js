/** What the live picture says. Each comparison is computed, since none holds at every setting. */

import { meanExposure, standing } from "live/exposure.js";

/** @import { Scene, Shortfall } from "live/scene.js" */

/** @param {number} chance */
function percent(chance) {
  return `${(100 * chance).toFixed(1)}%`;
}

/**
 * Never rounds some users to none, or to all.
 * @param {number} share
 */
function users(share) {
  if (share === 0) return "none";
  if (share < 0.01) return "under 1%";
  return share > 0.99 ? "over 99%" : `${Math.round(100 * share)}%`;
}

/** @param {Scene} scene */
export function describe(scene) {
  return {
    company: company(scene),
    noise: noise(scene),
    exposure: `You are guessed ${percent(scene.exposure)} of the time.`,
    standing: `${rank(scene)} ${average(scene)}`,
    blind: `With no report it is ${percent(1 / scene.domainSize)}.`,
  };
}

/** @param {Scene} scene */
function company(scene) {
  const size = scene.company.length;
  const place = scene.buckets ? "bucket" : "pattern";
  return size === 1 ? `Your answer is alone in its ${place}.` : `Your ${place} holds ${size} answers.`;
}

/** @param {Scene} scene */
function noise({ buckets, p, acceptance }) {
  if (!buckets) return `Each dot is an answer. Your report turns the pattern onto yours ${percent(p)} of the time.`;
  const report = `Each dot is an answer. With the noise, you report your own bucket ${percent(p)} of the time.`;
  if (acceptance === undefined) return report;
  if (acceptance >= 0.1) return `${report} Of all hashes, ${users(acceptance)} meet ρ.`;
  return `${report} About 1 hash in ${Number((1 / acceptance).toPrecision(2)).toLocaleString("en")} meets ρ.`;
}

/** @param {Scene} scene */
function rank({ crowd, exposure }) {
  const { easier, harder } = standing(crowd, exposure);
  if (easier === 0 && harder === 0) return "All users are equally exposed.";
  return `Of all users, ${users(harder)} are harder to guess than you, and ${users(easier)} are easier.`;
}

/** @param {Scene} scene */
function average({ crowd, olhCrowd }) {
  const own = `The average is ${percent(meanExposure(crowd))}`;
  return olhCrowd ? `${own}, against ${percent(meanExposure(olhCrowd))} under OLH.` : `${own}.`;
}

/** @param {Shortfall} shortfall */
export function refusal({ rho, domainSize, g, acceptance, leastAcceptance, workableRho }) {
  const rarest = Math.round(1 / leastAcceptance).toLocaleString("en");
  const cause =
    acceptance === 0
      ? `cannot be met: no hash splits ${domainSize} answers over ${g} buckets that evenly`
      : `cannot be met in practice: with ${g} buckets, fewer than 1 hash in ${rarest} is that even`;
  return `ρ = ${rho} ${cause}. Raise ρ to ${workableRho} or more, or choose Balanced, which needs no search.`;
}
