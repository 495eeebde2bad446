import { messageOf, ScorelineError } from '../../../libs/core/index.ts';
import type { CachedModel } from '../model-cache.ts';

export type Scorable = Pick<CachedModel, 'name' | 'version' | 'model' | 'scorer' | 'context'>;

/** A JSON body as it was sent. In the Open Inference Protocol's binary form, raw tensors follow the JSON. */
export interface BodyParts {
  readonly json: Buffer;
  readonly binary: Buffer;
}

/** A string, which is passed over, or a word that Python writes bare and JSON does not have. */
const STRING_OR_WORD = /"[^"\\]*(?:\\.[^"\\]*)*"?|NaN|Infinity/g;
const STANDARD = new Map([
  ['NaN', 'null'],
  ['Infinity', '1e999'],
]);

function parseLax(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (!text.includes('NaN') && !text.includes('Infinity')) throw error;
    return JSON.parse(text.replace(STRING_OR_WORD, (found) => STANDARD.get(found) ?? found));
  }
}

export function parseJson(bytes: Buffer): unknown {
  try {
    return parseLax(bytes.toString().replace(/^\uFEFF/, ''));
  } catch (error) {
    throw new ScorelineError('BAD_REQUEST', `The body is not JSON: ${messageOf(error)}`);
  }
}
