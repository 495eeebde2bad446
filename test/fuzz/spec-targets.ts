import { join } from 'node:path';
import { parse } from 'yaml';
import { ROOT } from '../../deploy/local/index.ts';
import { streamSpecSchema } from '../../libs/engine/spec/stream.ts';
import { decodeSpec, parseSpec } from '../../libs/spec/index.ts';
import { pipelineSpecSchema } from '../../libs/training/spec.ts';
import { mutateBytes, mutateText, mutateValue, pick } from './mutate.ts';
import { contentsIn } from './seeds.ts';
import type { FuzzTarget } from './target.ts';

const YAML_WORDS = [
  '&a',
  '*a',
  '<<: *a',
  '!!binary',
  '!tag',
  '---',
  '...',
  '%YAML 1.1\n---\n',
  '? ',
  '|-',
  '>+2',
  '.inf',
  '~',
];

const specTarget = (pattern: RegExp, schema): FuzzTarget => ({
  cases: 60,
  prepare() {
    const seeds = contentsIn(join(ROOT, 'examples'), pattern);
    return async (random) => {
      const seed = pick(seeds, random);
      const mutations = [
        () => mutateText(String(seed), random, YAML_WORDS),
        () => JSON.stringify(mutateValue(parse(String(seed)), random)),
        () => decodeSpec(mutateBytes(seed, random)),
      ];
      parseSpec(await pick(mutations, random)(), schema);
    };
  },
});

export const targets = {
  'pipeline specs': specTarget(/(?<!\.stream)\.yaml$/, pipelineSpecSchema),
  'stream specs': specTarget(/\.stream\.yaml$/, streamSpecSchema),
};
