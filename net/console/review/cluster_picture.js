// Records in a column, with an arc for each pair. Labels never overlap that way, however narrow the screen.

import { picture, svg } from "../shared/dom.js";
import { percent, shortened } from "../shared/format.js";
import { plain } from "../shared/values.js";
import { membersOf } from "./surroundings.js";

const STEP = 30;
const ARCS = 130;

export const CLUSTER_LEGEND = "Each arc is a pair, and the likelier it is the thicker. The orange arc is the one in " +
  "question, and a dashed arc is ruled out. Records share a box if pairs above 0.5 join them.";

/** @typedef {{ends: number[], probability: number, isOwn: boolean}} Arc */

/** @type {(count: number, arcs: Arc[]) => number[][]} Joins the likeliest first, so that they end up side by side. */
function groupsOf(count, arcs) {
  let groups = Array.from({ length: count }, (_, i) => [i]);
  for (const { ends } of arcs.filter(({ probability }) => probability > 0.5)) {
    const [one, other] = groups.filter((group) => ends.some((end) => group.includes(end)));
    if (other) groups = groups.filter((group) => group !== other).map((own) => own === one ? [...one, ...other] : own);
  }
  return groups;
}

/**
 * @param {import("./records.js").Records} records
 * @param {import("./surroundings.js").View} view
 * @param {number} width
 */
export function clusterPicture(records, { tuple, members, tuples }, width) {
  const arcs = tuples.map(({ spelled, probability }) => ({
    ends: membersOf(records, spelled).map(({ id }) => members.findIndex((member) => member.id === id)),
    probability,
    isOwn: spelled.join() === tuple.spelled.join(),
  })).filter(({ ends: [one, other] }) => one >= 0 && other >= 0 && one !== other);
  const groups = groupsOf(members.length, arcs);
  const order = groups.flat();
  /** @param {number} member */
  const y = (member) => STEP * (order.indexOf(member) + 0.5);
  const names = members.map(({ column, value }) => `${plain(value)} ${records.titleOf(column, value)}`.trim());
  const labels = shortened(names, Math.floor((width - ARCS - 24) / 7.3));
  const own = membersOf(records, tuple.spelled).map(({ id }) => id);

  const bands = groups.filter((group) => group.length > 1).map((group) => svg("rect", {
    x: ARCS - 10, y: y(group[0]) - 12, width: width - ARCS + 9, height: STEP * group.length - 6, rx: 8, class: "band",
  }));
  const curves = [...arcs].sort((a, b) => Number(a.isOwn) - Number(b.isOwn)).map(({ ends, probability, isOwn }) => {
    const [top, bottom] = ends.map(y).sort((a, b) => a - b);
    const reach = (ARCS - 8) * Math.sqrt((bottom - top) / (STEP * Math.max(members.length - 1, 4)));
    return svg("path", {
      d: `M ${ARCS} ${top} A ${reach} ${(bottom - top) / 2} 0 0 0 ${ARCS} ${bottom}`,
      class: `${isOwn ? "against" : ""} ${probability === 0 ? "ruled-out" : ""}`,
      "stroke-width": 1 + 4 * probability,
      opacity: isOwn || probability === 0 ? 1 : 0.25 + 0.6 * probability,
    }, svg("title", {}, `${names[ends[0]]} and ${names[ends[1]]}: ${percent(probability)}`));
  });
  const nodes = members.flatMap(({ id }, i) => [
    svg("circle", { cx: ARCS, cy: y(i), r: 5 }),
    svg("text", { x: ARCS + 12, y: y(i), class: own.includes(id) ? "strong" : "" }, labels[i],
      svg("title", {}, names[i]))]);
  return picture(width, STEP * members.length, "The records around the pair", [...bands, ...curves, ...nodes]);
}
