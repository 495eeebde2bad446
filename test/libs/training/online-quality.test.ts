// @module-tag needs-shared-data
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fromRows, Verdicts } from '../../../libs/frame/index.ts';
import { OnlineModel } from '../../../libs/ml/index.ts';
import { readSpec } from '../../../libs/spec/index.ts';
import { pipelineSpecSchema } from '../../../libs/training/spec.ts';
import { modelHandle } from '../../../services/library/handles.ts';
import { scratch, sharedFile } from '../../support/index.ts';
import { drop, range, registryIn } from '../../support/streams.ts';
import { fivePasses, startLearner } from './online/support.ts';
import { pima, wine } from './online/yardsticks.ts';

test.for([wine, pima])('five shuffled passes come near the batch fit: %o', async (yardstick, context) => {
  const { rows, gap, allowed } = yardstick(context);
  const { value: spec } = await readSpec(
    sharedFile(context, `specs/${yardstick.name}-online.yaml`),
    pipelineSpecSchema,
  );
  const gaps = range(5).map((seed) => {
    const stream = fromRows(fivePasses(rows, seed));
    let online = OnlineModel.start(spec.stages, fromRows(rows));
    for (let at = 0; at < stream.length; at += spec.trigger.maxRecords) {
      const batch = stream.slice(at, at + spec.trigger.maxRecords);
      online = online.learn(batch, new Verdicts(batch.length)).next;
    }
    return gap(modelHandle(online.current()).score(rows));
  });
  await context.annotate(`Gaps: ${gaps.map((share) => share.toFixed(4)).join(', ')}`);
  expect(Math.max(...gaps)).toBeLessThan(allowed);
});

test("Spark's defaults diverge on the unscaled wines: nothing is published, and the message says what to do", async (context) => {
  const [folder, { rows }] = [scratch(), wine(context)];
  drop(folder, join('in', 'wines.json'), rows);
  const registry = await registryIn(folder);
  const stages = [
    { type: 'VectorAssembler', inputCols: Object.keys(rows[0]).slice(0, -1), outputCol: 'features' },
    { type: 'StreamingLinearRegressionWithSGD', labelCol: 'quality' },
  ];
  const { finished } = startLearner(folder, registry, { name: 'wine', trainOn: { type: 'file', path: 'in' }, stages });
  await expect(finished).rejects.toMatchObject({
    code: 'DIVERGED',
    message: expect.stringMatching(/Scale.*smaller stepSize/),
  });
  expect(await registry.models()).toEqual([]);
});
