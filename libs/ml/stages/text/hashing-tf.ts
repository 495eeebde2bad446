import { z } from 'zod';
import { murmur3, sparkMurmur3 } from '../../../core/index.ts';
import { vectorColumn } from '../../../frame/index.ts';
import { ML_LIMITS } from '../../limits.ts';
import { defineStage } from '../../stage.ts';
import { inputCol, noState, outputCol } from '../shared/index.ts';
import { TermCounter } from './counting.ts';
import { countTokens, listWiring, tokensInput } from './token-lists.ts';

const SEED = 42;
const scratch = new Uint8Array(256);

/** Hashes a term's UTF-8. A short ASCII term, which most are, needs no new buffer. */
function hashOf(term: string, hash: typeof murmur3): number {
  let at = 0;
  for (; at < term.length && at < scratch.length && term.charCodeAt(at) < 0x80; at++) scratch[at] = term.charCodeAt(at);
  return at === term.length ? hash(scratch, SEED, at) : hash(Buffer.from(term), SEED);
}

export const hashingTF = defineStage({
  type: 'HashingTF',
  summary: "Counts a list's tokens in slots that their hashes choose, so it needs no vocabulary. The vector is sparse.",
  params: z.strictObject({
    inputCol,
    outputCol,
    numFeatures: z.int().min(1).max(ML_LIMITS.hashedSlots.max).default(262_144).describe('The number of slots.'),
    binary: z.boolean().default(false).describe('Whether a slot counts once, however often its tokens occur.'),
    hash: z
      .enum(['spark3', 'spark2'])
      .default('spark3')
      .describe('`spark3` is the hash of Spark 3.0 and later. A model that Spark 2 saved is imported with `spark2`.'),
  }),
  state: noState,
  example: { inputCol: 'words', outputCol: 'counts', numFeatures: 1024 },
  wiring: (params) => ({ ...listWiring(params), unpacks: params.numFeatures }),
  fit: () => ({}),
  load({ inputCol: name, outputCol, numFeatures: width, binary, hash }) {
    const murmur = hash === 'spark2' ? sparkMurmur3 : murmur3;
    const slotOf = (term: string): number => ((hashOf(term, murmur) % width) + width) % width;
    const counting = { counter: new TermCounter(width), slotOf, binary, minTF: 1 };
    return (frame, verdicts) => {
      const counts = countTokens(tokensInput(frame, name, verdicts), counting, verdicts);
      return frame.with([[outputCol, vectorColumn(frame.length, [{ kind: 'sparse', name, width, ...counts }])]]);
    };
  },
});
