import { Fit } from '../../frame/index.ts';
import { CARRIERS } from '../shared/records/envelopes.ts';
import { type FieldIndex, NOT_WANTED } from '../shared/records/token-table.ts';

/** Records with ever-changing keys must not grow the cache for ever. Past this, a new key is resolved each time. */
const MAX_CACHED_KEYS = 10_000;
const MAX_CACHED_KEY_BYTES = 256;

/** What to do with the value of one key. */
export interface Key {
  readonly name: string;
  /** The key's bytes, from its opening quote to its closing quote, and the same bytes as 32-bit words. */
  readonly encoded: Uint8Array;
  readonly words: Int32Array;
  readonly slot: number;
  /** A key that reaches its field through nesting is never exact, so a flat key with the dotted name outranks it. */
  readonly fit: Fit;
  /** An envelope keeps its record under such a key. */
  readonly mayWrap: boolean;
  /** The keys of the value, if it is an object with wanted fields inside. */
  readonly inner: Keys | undefined;
  /** The inputs among those fields. */
  readonly inputs: readonly number[];
  /** The key that followed this one last time. Producers keep their order, so this guess saves a look-up. */
  next: Key | undefined;
}

/** The keys met so far in the objects at one path. */
export class Keys {
  first: Key | undefined;
  readonly index: FieldIndex;
  readonly #prefix: string;
  readonly #known = new Map<string, Key>();
  readonly #budget: { keys: number };

  constructor(index: FieldIndex, prefix = '', budget = { keys: MAX_CACHED_KEYS }) {
    this.index = index;
    this.#prefix = prefix;
    this.#budget = budget;
  }

  /** The key that is written in `bytes` from `start` to `end`, quotes included. */
  resolve(name: string, bytes: Buffer, start: number, end: number): Key {
    const known = this.#known.get(name);
    if (known) return known;
    const path = this.#prefix + name;
    const { slot, fit } = this.index.match(path) ?? { slot: NOT_WANTED, fit: Fit.exact };
    const encoded = new Uint8Array(bytes.subarray(start, end));
    const key: Key = {
      name,
      encoded,
      words: Int32Array.from({ length: encoded.length >> 2 }, (_, word) => bytes.readInt32LE(start + word * 4)),
      slot,
      fit: fit === Fit.exact && this.#prefix !== '' ? Fit.otherCase : fit,
      mayWrap: CARRIERS.has(name),
      inner: this.index.hasFieldsUnder(path) ? new Keys(this.index, `${path}.`, this.#budget) : undefined,
      inputs: this.index.inputsUnder(path),
      next: undefined,
    };
    if (encoded.length <= MAX_CACHED_KEY_BYTES && this.#budget.keys > 0) {
      this.#budget.keys--;
      this.#known.set(name, key);
    }
    return key;
  }

  /** Remembers that `key` came after `previous`. Only cached keys are linked, so that the links' memory is bounded. */
  learnOrder(previous: Key | undefined, key: Key): void {
    if (this.#known.get(key.name) !== key) return;
    if (previous) previous.next = key;
    else this.first = key;
  }
}
