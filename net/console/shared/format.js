// Numbers and names as text.

/** @param {number | null} number To four digits, or as many as it takes to tell it from 1. */
export function rounded(number) {
  if (number === null) return "–";
  if (!Number.isFinite(number)) return number > 0 ? "inf" : "-inf";
  const short = Number(number.toPrecision(4));
  if (Math.abs(short) !== 1 || short === number) return String(short);
  const digits = Math.ceil(-Math.log10(Math.abs(short - number))) + 1;
  return String(Number(number.toFixed(digits)));
}

/** @param {number[]} interval Its ends get enough digits to differ. */
export function rangeText([low, high]) {
  let texts = [low, high].map(rounded);
  for (let digits = 5; texts[0] === texts[1] && digits <= 17; ++digits) {
    texts = [low, high].map((end) => String(Number(end.toPrecision(digits))));
  }
  return texts.join(" to ");
}

/** @param {number} share Only the certain is 0% or 100%. */
export function percent(share) {
  const points = Math.round(100 * share);
  if (points === 100 && share < 1) return ">99%";
  return points === 0 && share > 0 ? "<1%" : `${points}%`;
}

/** @type {(item: {weight: number, log_weight?: number}) => string} */
export const weightText = ({ weight, log_weight: log }) =>
  log === undefined ? rounded(weight) : `exp(${rounded(log)})`;

/** @param {number} number */
export const whole = (number) => number.toLocaleString("en");

/** @type {(number: number, noun: string) => string} */
export const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

/** @param {unknown} error */
export const messageOf = (error) => error instanceof Error ? error.message : String(error);

/** @param {string} text With escapes for the characters that would reorder what follows. */
const inOrder = (text) =>
  text.replace(/[\u202a-\u202e\u2066-\u2069]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16)}`);

/**
 * Cuts each name to `room` characters. It keeps both ends, and each place where it parts from another.
 * @type {(names: string[], room: number) => string[]}
 */
export function shortened(names, room) {
  const all = names.map((name) => [...inOrder(name)]);
  return all.map((own) => {
    if (own.length <= room) return own.join("");
    const partings = all.map((other) => own.findIndex((character, i) => character !== other[i]));
    const centres = [0, own.length - 1, ...partings.filter((place) => place >= 0)];
    const kept = new Set(centres);
    const spell = () => [...kept].sort((a, b) => a - b)
      .flatMap((place) => place === 0 || kept.has(place - 1) ? [own[place]] : ["…", own[place]]);
    for (let step = 1; step < 2 * room; ++step) {
      for (const centre of centres) {
        const place = centre + (step % 2 === 1 ? (step + 1) / 2 : -step / 2);
        if (place >= 0 && place < own.length && spell().length < room) kept.add(place);
      }
    }
    return spell().join("");
  });
}
