/** V8's own search can compare most of the part at every place in the text. Up to this length that costs little. */
const SHORT_PART = 64;

/** Every place where `part` starts, overlaps included, in linear time (Knuth, Morris and Pratt). */
function placesOf(text: string, part: string): number[] {
  const borders = new Int32Array(part.length);
  const extend = (matched: number, code: number): number => {
    let length = matched;
    while (length > 0 && part.charCodeAt(length) !== code) length = borders[length - 1];
    return part.charCodeAt(length) === code ? length + 1 : 0;
  };
  for (let at = 1; at < part.length; at++) borders[at] = extend(borders[at - 1], part.charCodeAt(at));
  const places: number[] = [];
  for (let at = 0, matched = 0; at < text.length; at++) {
    matched = extend(matched, text.charCodeAt(at));
    if (matched === part.length) places.push(at + 1 - matched);
  }
  return places;
}

/** `text.indexOf(part, from)`. Like the rest of this file, it takes linear time even if a record gives both. */
export function indexOf(text: string, part: string, from = 0): number {
  if (part.length <= SHORT_PART) return text.indexOf(part, from);
  return placesOf(text, part).find((at) => at >= from) ?? -1;
}

/** Where the `count`th `part` starts, overlaps included, or -1. A negative count is from the end. */
export function nthIndexOf(text: string, part: string, count: number): number {
  if (part.length > SHORT_PART) return placesOf(text, part).at(count > 0 ? count - 1 : count) ?? -1;
  let index = count > 0 ? -1 : text.length;
  for (let found = 0; found < Math.abs(count); found++) {
    if (count > 0) index = text.indexOf(part, index + 1);
    else index = index === 0 ? -1 : text.lastIndexOf(part, index - 1);
    if (index < 0) break;
  }
  return index;
}

/** `text.split(separator)`. */
export function splitAt(text: string, separator: string): string[] {
  if (separator.length <= SHORT_PART) return text.split(separator);
  const parts: string[] = [];
  let start = 0;
  for (const at of placesOf(text, separator)) {
    if (at < start) continue;
    parts.push(text.slice(start, at));
    start = at + separator.length;
  }
  return [...parts, text.slice(start)];
}
