import { html } from "../shared/dom.js";

/** Texts of more pieces are compared only where they begin and end alike. */
const MOST_COMPARED = 500;

/** @param {string} text Words, and single characters between them. */
const piecesOf = (text) => text.match(/[\p{L}\p{M}\p{N}]+|[^]/gu) || [];

/** @type {(a: string[], b: string[]) => Set<number>[]} For each, the places of a longest common subsequence. */
function shared(a, b) {
  const places = [new Set(), new Set()];
  let [start, endA, endB] = [0, a.length, b.length];
  for (; start < endA && start < endB && a[start] === b[start]; ++start) places.forEach((own) => own.add(start));
  while (start < endA && start < endB && a[endA - 1] === b[endB - 1]) {
    places[0].add(--endA);
    places[1].add(--endB);
  }
  const [rows, columns] = [endA - start, endB - start];
  if (Math.max(rows, columns) > MOST_COMPARED) return places;
  const lengths = Array.from({ length: rows + 1 }, () => new Uint32Array(columns + 1));
  /** @type {(i: number, j: number) => number} A shared word is worth more than the spaces around it. */
  const gain = (i, j) => a[start + i] === b[start + j] ? Math.min(a[start + i].length, 100) : 0;
  for (let i = rows - 1; i >= 0; --i) {
    for (let j = columns - 1; j >= 0; --j) {
      lengths[i][j] = Math.max(lengths[i + 1][j], lengths[i][j + 1], lengths[i + 1][j + 1] + gain(i, j));
    }
  }
  for (let [i, j] = [0, 0]; i < rows && j < columns;) {
    if (gain(i, j) > 0 && lengths[i][j] === lengths[i + 1][j + 1] + gain(i, j)) {
      places[0].add(start + i++);
      places[1].add(start + j++);
    } else if (lengths[i + 1][j] >= lengths[i][j + 1]) {
      ++i;
    } else {
      ++j;
    }
  }
  return places;
}

/**
 * Both texts, each marked where it differs from the other in more than case.
 * @type {(one: string, other: string, isPositional: boolean) => HTMLElement[]} The parts of a date have their places.
 */
export function markDifferences(one, other, isPositional) {
  const pieces = [one, other].map(piecesOf);
  const [first, second] = pieces.map((own) => own.map((piece) => piece.toLowerCase()));
  const inPlace = new Set([...first.keys()].filter((i) => first[i] === second[i]));
  return (isPositional ? [inPlace, inPlace] : shared(first, second)).map((places, side) => {
    const element = html("bdi", {});
    pieces[side].forEach((piece, i) => {
      if (places.has(i)) return element.append(piece);
      if (i === 0 || places.has(i - 1)) element.append(html("mark", {}));
      /** @type {Element} */ (element.lastChild).append(piece);
    });
    return element;
  });
}
