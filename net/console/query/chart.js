// The distribution of an aggregate, for the group of one answer.

import { byId, html, picture, svg } from "../shared/dom.js";
import { rounded, shortened } from "../shared/format.js";
import { aggregateNames } from "../shared/syntax.js";
import { plain, valuesIn } from "../shared/values.js";

const HEIGHT = 110;
const MOST_TICKS = 8;
/** The tails are cut where the bars could not be seen. */
const LEAST_SHARE = 1e-3;

/** @typedef {{value: number, probability: number, interval?: number[]}} Bar */

/** @type {(bars: Bar[], width: number) => Element[]} Bars by rising value. */
function draw(bars, width) {
  const span = bars[bars.length - 1].value - bars[0].value;
  const gap = bars.slice(1).reduce((least, bar, i) => Math.min(least, bar.value - bars[i].value), span || 1);
  const scale = Math.min(64 / gap, (width - 40) / (span + gap));
  const thickness = Math.max(1, 0.85 * gap * scale);
  const top = bars.reduce((most, bar) => Math.max(most, bar.probability, ...bar.interval || []), 0);
  /** @param {number} probability */
  const y = (probability) => 18 + HEIGHT * (1 - probability / top);
  const likeliest = bars.reduce((best, bar) => bar.probability > best.probability ? bar : best);
  let lastTick = -Infinity;
  return bars.flatMap((bar) => {
    const { value, probability, interval } = bar;
    const x = 20 + (value - bars[0].value + gap / 2) * scale;
    const parts = [svg("rect",
      { x: x - thickness / 2, y: y(probability), width: thickness, height: y(0) - y(probability), class: "column" },
      svg("title", {}, `${value}: ${rounded(probability)}`))];
    if (interval) parts.push(svg("line", { x1: x, x2: x, y1: y(interval[0]), y2: y(interval[1]), class: "whisker" }));
    if (thickness > 50 || bar === likeliest) {
      const above = y(interval ? interval[1] : probability) - 9;
      parts.push(svg("text", { x, y: above, class: "centred" }, rounded(probability)));
    }
    const tick = Number.isInteger(value) ? String(value) : rounded(value);
    const room = Math.max(8 * tick.length + 8, bars.length > 3 * MOST_TICKS ? width / MOST_TICKS : 0);
    if (x - lastTick < room) return parts;
    lastTick = x;
    return [...parts, svg("text", { x, y: y(0) + 11, class: "centred" }, tick)];
  });
}

/** @type {(answers: import("./answers.js").Answers, chosen: import("./ranking.js").Answer) => void} */
export function showChart({ request, heading: { columns }, ranking: { all } }, chosen) {
  const aliases = aggregateNames(request.query);
  const column = columns.findIndex((name) => /^(count|sum|min|max|avg)\(/.test(name) || aliases.includes(name));
  if (column < 0) return;
  /** @param {string[]} values */
  const groupOf = (values) => values.filter((_, i) => i !== column);
  const group = groupOf(valuesIn(chosen.line));
  const bars = all.filter(({ line }) => group.every((value) => line.includes(value))).flatMap((answer) => {
    const values = valuesIn(answer.line);
    const value = Number(values[column]);
    return Number.isFinite(value) && groupOf(values).join() === group.join() ? [{ ...answer, value }] : [];
  }).sort((a, b) => a.value - b.value);
  const total = bars.reduce((sum, bar) => sum + bar.probability, 0);
  const least = bars.reduce((sum, bar) => sum + (bar.interval || [bar.probability])[0], 0);
  if (bars.length === 0 || least > 1.001 || bars[0].probability === 1) {
    return byId("chart").replaceChildren();
  }
  const peak = bars.reduce((most, bar) => Math.max(most, bar.probability), 0);
  const seen = bars.filter((bar) => bar.probability >= LEAST_SHARE * peak);
  const subject = group.length > 0 ? ` for ${shortened([group.map((value) => plain(value)).join(", ")], 60)}` : "";
  const title = `The distribution of ${columns[column]}${subject}`;
  const rest = total < 0.999 ? `; ${rounded(1 - total)} is left for no answer, or one not listed` : "";
  const width = byId("answers").clientWidth;
  byId("chart").replaceChildren(html("figcaption", { class: "quiet" }, title + rest),
    picture(width, HEIGHT + 40, title, draw(seen, width)));
}
