import { expect, test } from 'vitest';
import { jsonLines, scoreline, scratch } from '../../../support/index.ts';
import { xgboostJson } from '../small-models.ts';
import { scratchFile } from '../support.ts';

test('a feature that was boolean is scored as pandas writes it, in CSV and in JSON', async () => {
  const cwd = scratch();
  const model = xgboostJson({ learner: { feature_names: ['age', 'member'], feature_types: ['int', 'i'] } });
  await scoreline(['import', scratchFile(model), '--name', 'club'], { cwd });
  for (const file of [
    scratchFile('age,member\n30,False\n40,True\n50,\n', 'members.csv'),
    scratchFile('{"age":30,"member":false}\n{"age":40,"member":true}\n{"age":50,"member":null}\n', 'members.jsonl'),
  ]) {
    const { stdout, stderr } = await scoreline(['score', 'club', file], { cwd });
    expect(
      jsonLines(stdout).map(({ prediction }) => prediction),
      stderr,
    ).toEqual([10, 20, 10]);
  }
});
