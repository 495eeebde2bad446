import { isUtf8 } from 'node:buffer';
import { z } from 'zod';
import { describeLimit, type Failure, quote, ScorelineError } from '../../core/index.ts';
import { type Frame, idColumn, nameKey, sliceAt, tableKeys, Verdicts } from '../../frame/index.ts';
import { isRegistryKey } from '../../redis/index.ts';
import type { Batch } from '../contract.ts';
import { CONNECTOR_LIMITS } from '../limits.ts';

const PLACE = /\{([^{}]*)\}/;
const TOO_LONG: Failure = {
  code: 'RECORD_TOO_LARGE',
  message: `The Redis key is over the limit of ${describeLimit(CONNECTOR_LIMITS.redisKey)}`,
};
const RESERVED: Failure = {
  code: 'INVALID_VALUE',
  message: "The Redis key would start with {NAME}:, as a model registry's keys do. Start the sink's key with some text",
};
const NO_KEY: Failure = { code: 'NULL_VALUE', message: 'The record has no key, which {} in the Redis key stands for' };
const NOT_TEXT: Failure = {
  code: 'WRONG_TYPE',
  message: "The record's key is not UTF-8 text. Name a column in the Redis key, as in 'score:{card}'",
};

/** By row: the text, or why there is none. */
type Texts = readonly (string | Failure)[];

/** The names of Redis keys. `{card}` stands for a column, and `{}` for the record's own key. */
export class KeyTemplate {
  /** The text around the places. */
  readonly pieces: readonly string[];
  readonly #places: readonly string[];

  constructor(template: string) {
    const parts = template.split(PLACE);
    this.pieces = parts.filter((_, index) => index % 2 === 0);
    this.#places = parts.filter((_, index) => index % 2 === 1).map((place) => place.trim());
  }

  /** `results` is the batch's output as flat columns. */
  async keysOf(batch: Batch, results: Frame): Promise<Texts> {
    const places: Texts[] = [];
    for (const name of this.#places) places.push(name ? await columnTexts(name, batch, results) : recordKeys(batch));
    return Array.from({ length: batch.length }, (_, row) => this.#keyAt(places, row));
  }

  #keyAt(places: readonly Texts[], row: number): string | Failure {
    let key = this.pieces[0];
    for (let index = 0; index < places.length; index++) {
      const [text, after] = [places[index][row], this.pieces[index + 1]];
      if (typeof text !== 'string') return text;
      // Otherwise ("a:b", "c") and ("a", "b:c") would share a key, and one would be read as the other's result.
      if (index < places.length - 1 && (text + after).indexOf(after) < text.length) {
        const problem = `The value of {${this.#places[index]}} contains ${quote(after)}, which follows it in the Redis key`;
        return { code: 'AMBIGUOUS_VALUE', message: `${problem}. Put it last, or choose another separator` };
      }
      key += text + after;
    }
    if (Buffer.byteLength(key) > CONNECTOR_LIMITS.redisKey.max) return TOO_LONG;
    return isRegistryKey(key) ? RESERVED : key;
  }
}

function recordKeys({ source, sourceRows, keys: groups, length }: Batch): Texts {
  const keys = sourceRows ? source.keys : groups;
  if (!keys)
    throw new ScorelineError(
      'BAD_SPEC',
      "{} in the redis sink's key stands for a Kafka record's key, and these results have none. Name a column, as in 'score:{card}'",
    );
  return Array.from({ length }, (_, row) => {
    const key = sliceAt(keys, sourceRows ? sourceRows[row] : row);
    if (!key) return NO_KEY;
    return isUtf8(key) ? key.toString() : NOT_TEXT;
  });
}

/** From the result's column or, if it has none of that name, from the field of the record that was scored. */
async function columnTexts(name: string, { source, sourceRows, output }: Batch, results: Frame): Promise<Texts> {
  const missing: Failure = {
    code: 'NULL_VALUE',
    message: `The record has no ${quote(name)}, which the Redis key needs`,
  };
  const textsOf = (frame: Frame): Texts => tableKeys([frame.column(name)]).map((text) => text ?? missing);
  if (!sourceRows || output.values.find(name)) return textsOf(output.values);
  if (nameKey(name) === '_id') return idColumn(output.ids).dictionary;
  // A prediction's `id` is its offset, and a user who writes {id} means the record's own field.
  if (nameKey(name) !== 'id' && results.find(name)) return textsOf(results);
  const verdicts = new Verdicts(source.length);
  const texts = textsOf(await source.decode([{ name, type: 'string' }], verdicts));
  const failures = new Map(verdicts.failures());
  return Array.from(sourceRows, (row) => failures.get(row) ?? texts[row]);
}

export const keyTemplate = z
  .string()
  .min(1)
  .refine((template) => !new KeyTemplate(template).pieces.slice(1, -1).includes(''), {
    error: "needs a separator between its places, as in 'score:{bank}:{card}'",
  })
  .refine((template) => !isRegistryKey(new KeyTemplate(template).pieces.join('x')), {
    error: "must not start with a hash tag, as a model registry's keys do. Put text first, as in 'score:{{card}}'",
  });
