import { enforceLimit } from '../../libs/core/index.ts';
import { API_LIMITS } from './limits.ts';

const [QUOTE, BACKSLASH, COMMA, COLON, OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST] = Buffer.from('"\\,:{}[]');
const WHERE = 'The request';
/** Enough for any key that is looked for, with every letter escaped. */
const LONGEST_KEY = 64;

/** The keys of the lists that hold a prediction's rows, and how many objects and lists enclose those keys. */
const ROW_KEYS = {
  records: { depth: 1, keys: ['records', 'history'] },
  data: { depth: 3, keys: ['data'] },
} as const;
export type RowKey = keyof typeof ROW_KEYS;
type ListKey = (typeof ROW_KEYS)[RowKey]['keys'][number];

/** From a list's first item up to its closing bracket. */
export type Span = readonly [start: number, end: number];

function endOfText(json: Buffer, quote: number): number {
  let at = quote + 1;
  while (at < json.length && json[at] !== QUOTE) at += json[at] === BACKSLASH ? 2 : 1;
  return at;
}

function isKey(json: Buffer, quote: number, key: string): boolean {
  const length = endOfText(json, quote) + 1 - quote;
  try {
    return length <= LONGEST_KEY && JSON.parse(json.toString('utf8', quote, quote + length)) === key;
  } catch {
    return false;
  }
}

interface Counts {
  values: number;
  containers: number;
}

/** Counts what is in the list of rows whose first item is at `start`, and gives where the list ends. */
function skipRows(json: Buffer, start: number, key: ListKey, counts: Counts): number {
  const { predictRecords, predictHistory, predictValues, predictContainers, jsonDepth } = API_LIMITS;
  const ofRecords = key !== 'data';
  const rowLimit = key === 'history' ? predictHistory : predictRecords;
  let rows = ofRecords ? 1 : 0;
  let depth = 0;
  for (let at = start; at < json.length; at++) {
    const byte = json[at];
    if (byte === QUOTE) at = endOfText(json, at);
    else if (byte === COMMA) {
      enforceLimit(predictValues, ++counts.values, WHERE);
      if (depth === 0 && ofRecords) enforceLimit(rowLimit, ++rows, WHERE);
    } else if (byte === OPEN_OBJECT || byte === OPEN_LIST) {
      enforceLimit(predictContainers, ++counts.containers, WHERE);
      depth++;
      // A record that is too deep fails alone, when it is decoded.
      if (ofRecords) continue;
      enforceLimit(jsonDepth, depth, WHERE);
      if (depth === 1) enforceLimit(predictRecords, ++rows, WHERE);
    } else if ((byte === CLOSE_OBJECT || byte === CLOSE_LIST) && depth-- === 0) return at;
  }
  return json.length;
}

/**
 * Refuses a body at the first record, value or level past its limit, and builds nothing on the way: `JSON.parse` can
 * take a hundred times a body's size. Returns where the lists of rows are. Syntax is left for the parser to judge.
 */
export function enforceJsonLimits(json: Buffer, rowKey?: RowKey): Span[] {
  const lists: Span[] = [];
  const inRows = { values: 1, containers: 0 };
  const rows = rowKey && ROW_KEYS[rowKey];
  let [depth, values, text] = [0, 1, 0];
  /** Where the key of the value that comes next starts. */
  let key = -1;
  for (let at = 0; at < json.length; at++) {
    const byte = json[at];
    if (byte === QUOTE) {
      text = at;
      at = endOfText(json, at);
      enforceLimit(API_LIMITS.jsonText, at - text - 1, WHERE);
    } else if (byte === COLON) key = text;
    else if (byte === CLOSE_OBJECT || byte === CLOSE_LIST) depth--;
    else if (byte === COMMA || byte === OPEN_OBJECT || byte === OPEN_LIST) {
      enforceLimit(API_LIMITS.jsonValues, ++values, WHERE);
      const mayHoldRows = byte === OPEN_LIST && depth === rows?.depth && key >= 0;
      const listKey = mayHoldRows ? rows.keys.find((name) => isKey(json, key, name)) : undefined;
      if (listKey) {
        const start = at + 1;
        at = skipRows(json, start, listKey, inRows);
        lists.push([start, at]);
      } else if (byte !== COMMA) enforceLimit(API_LIMITS.jsonDepth, ++depth, WHERE);
      key = -1;
    }
  }
  return lists;
}

/** The same JSON with these lists empty. */
export function withEmptyLists(json: Buffer, lists: readonly Span[]): Buffer {
  const ends = [0, ...lists.map(([, end]) => end)];
  return Buffer.concat(ends.map((end, index) => json.subarray(end, lists[index]?.[0])));
}
