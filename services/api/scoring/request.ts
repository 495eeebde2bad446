import { messageOf, ScorelineError } from '../../../libs/core/index.ts';
import { withoutBareWords } from '../../../libs/formats/index.ts';
import type { CachedModel } from '../model-cache.ts';

export type Scorable = Pick<CachedModel, 'name' | 'version' | 'model' | 'scorer' | 'context'>;

/** A JSON body as it was sent. In the Open Inference Protocol's binary form, raw tensors follow the JSON. */
export interface BodyParts {
  readonly json: Buffer;
  readonly binary: Buffer;
}

export function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(withoutBareWords(bytes.toString().replace(/^\uFEFF/, '')));
  } catch (error) {
    throw new ScorelineError('BAD_REQUEST', `The body is not JSON: ${messageOf(error)}`);
  }
}
