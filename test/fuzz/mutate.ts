import type { Random } from '../../libs/core/index.ts';

export const pick = <T>(items: readonly T[], random: Random): T => items[random.below(items.length)];

/** Mostly one change, so that the input stays valid up to the damage. */
function repeatedly<T>(value: T, random: Random, change: (value: T) => T): T {
  let changed = change(value);
  while (random.next() < 0.4) changed = change(changed);
  return changed;
}

/** Mostly short, and now and then as long as `most`. */
const spanLength = (random: Random, most: number) => 1 + random.below(random.next() < 0.8 ? 8 : Math.max(1, most));

const EDGE_BYTES = [0, 1, 2, 0x0f, 0x10, 0x3f, 0x40, 0x7e, 0x7f, 0x80, 0x81, 0xfe, 0xff];
const EDGE_INTEGERS = [0, 1, -1, -2, 255, 256, 65_535, 65_536, 2 ** 24, 1e8, 2 ** 29, 2 ** 30, 2 ** 31 - 1, -(2 ** 31)];

/** A number as the zigzag varint of Avro, Thrift and Kafka. */
export function varint(value: number | bigint): Buffer {
  const bytes: number[] = [];
  let rest = BigInt.asUintN(64, (BigInt(value) << 1n) ^ (BigInt(value) >> 63n));
  for (; rest > 0x7fn; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80);
  return Buffer.from([...bytes, Number(rest)]);
}

function int32(random: Random): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32LE(pick(EDGE_INTEGERS, random));
  return random.below(2) ? bytes : bytes.reverse();
}

/** Damages bytes as disks, networks and faulty writers do, with a bias to the values that upset lengths and counts. */
export function mutateBytes(seed: Uint8Array, random: Random): Buffer {
  return repeatedly<Buffer>(Buffer.from(seed), random, (bytes) => {
    const at = random.below(bytes.length);
    const span = spanLength(random, bytes.length);
    const replace = (count: number, by: ArrayLike<number>) =>
      Buffer.concat([bytes.subarray(0, at), Uint8Array.from(by), bytes.subarray(at + count)]);
    const overwrite = (by: ArrayLike<number>) => replace(by.length, by);
    const elsewhere = () => bytes.subarray(random.below(bytes.length)).subarray(0, span);
    const count = () => varint(random.below(4) ? pick(EDGE_INTEGERS, random) : 2 ** (31 + random.below(32)));
    const changes = [
      () => overwrite([bytes[at] ^ (1 << random.below(8))]),
      () => overwrite([bytes[at] + random.below(9) - 4]),
      () => overwrite([random.below(256)]),
      () => overwrite([pick(EDGE_BYTES, random)]),
      () => overwrite(int32(random)),
      () => overwrite(count()),
      () => overwrite(elsewhere()),
      () => overwrite(Buffer.alloc(span, pick(EDGE_BYTES, random))),
      () => replace(1, count()),
      () => replace(0, elsewhere()),
      () => replace(random.below(3) ? span : bytes.length, []),
    ];
    return pick(changes, random)();
  });
}

export const EDGE_NUMBERS = [...EDGE_INTEGERS, 2, 3, 0.5, -0.5, 2 ** 32, 2 ** 53, 1e-320, 1e308, -1e308];
const EDGE_NUMERALS = [...EDGE_NUMBERS.map(String), '-0', '1e999', '9223372036854775808', '0x10', '1e', '.', 'NaN'];
const EDGE_WORDS = ['', '__proto__', 'constructor', 'toString', 'length', 'null', 'é', '😀', '\ud800', '\0', '\ufeff'];
const PUNCTUATION = [...'"\'`\\,;:.|()[]{}<>=*&!%#-+ \t\r\n'];

/** Damages text a token at a time. `words` are the keywords of its language. */
export function mutateText(seed: string, random: Random, words: readonly string[] = []): string {
  return repeatedly(seed, random, (text) => {
    const tokens: string[] = text.match(/\d+(?:\.\d+)?|\w+|./gsu) ?? [''];
    const at = random.below(tokens.length);
    const span = spanLength(random, tokens.length);
    const replace = (count: number, by: string, from = at) => tokens.toSpliced(from, count, by).join('');
    const word = () => pick(words.length > 0 && random.below(4) ? words : EDGE_WORDS, random);
    const numerals = tokens.flatMap((token, index) => (/^\d/.test(token) ? [index] : []));
    const changes = [
      () => replace(1, pick(EDGE_NUMERALS, random), pick(numerals, random) ?? at),
      () => replace(1, String(random.below(20)), pick(numerals, random) ?? at),
      () => replace(1, word()),
      () => replace(0, ` ${word()} `),
      () => replace(1, pick(tokens, random)),
      () => replace(random.below(2), pick(PUNCTUATION, random)),
      () => replace(0, tokens.slice(random.below(tokens.length)).slice(0, span).join('')),
      // Repeating a bracket or an operator finds unbounded recursion.
      () =>
        replace(
          0,
          tokens
            .slice(at, at + 1 + random.below(3))
            .join('')
            .slice(0, 20)
            .repeat(pick([2, 70, 5000], random)),
        ),
      () => replace(random.below(4) ? span : tokens.length, ''),
    ];
    return pick(changes, random)();
  });
}

type Slot = [parent: Record<string, unknown>, key: string];

function slotsOf(value: unknown, slots: Slot[] = []): Slot[] {
  if (typeof value !== 'object' || value === null) return slots;
  const parent = value as Slot[0];
  for (const key of Object.keys(parent)) {
    slots.push([parent, key]);
    slotsOf(parent[key], slots);
  }
  return slots;
}

/** Damages a parsed JSON document, which stays JSON, so that the checks behind the parser are reached. */
export function mutateValue<T>(seed: T, random: Random): T {
  const mutated = repeatedly({ root: structuredClone(seed) }, random, (holder) => {
    const slots = slotsOf(holder.root);
    if (slots.length === 0) return holder;
    const [parent, key] = pick(slots, random);
    const value = parent[key];
    const valueIn = ([other, name]: Slot) => structuredClone(other[name]);
    const alike = () =>
      valueIn(
        pick(
          slots.filter(([other, name]) => typeof other[name] === typeof value),
          random,
        ),
      );
    const similar = () => {
      if (typeof value === 'number') return random.below(2) ? pick(EDGE_NUMBERS, random) : value + random.below(7) - 3;
      if (typeof value === 'bigint') return BigInt(pick(EDGE_INTEGERS, random));
      if (typeof value === 'string') return mutateText(value, random);
      if (Array.isArray(value)) return pick([[], value.slice(1), [...value, ...value], value.toReversed()], random);
      return !value;
    };
    const changes = [similar, similar, similar, alike, () => pick([null, true, 0, '', [], {}, [value]], random)];
    if (random.below(8) > 0) parent[key] = pick(changes, random)();
    else if (Array.isArray(parent)) parent.splice(Number(key), 1);
    else delete parent[key];
    return holder;
  });
  return mutated.root;
}
