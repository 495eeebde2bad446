import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { readData } from '../../../libs/formats/index.ts';
import { toRows } from '../../../libs/frame/index.ts';
import { importModel } from '../../../libs/importers/index.ts';
import { Model } from '../../../libs/ml/index.ts';
import { scoreline, scratch } from '../../support/index.ts';
import { answers, disagreements } from './support.ts';

const COMMON = { card: 'string', shop: 'string', at: 'timestamp', amount: 'double', country: 'string' };
const INPUTS = { named: { ...COMMON, online: 'boolean' }, stacked: COMMON };

/** Imports what spark_windows.py wrote in a folder, and compares each model with Spark's answers. */
export async function expectWindowedModelsMatch(folder: string): Promise<void> {
  const data = join(folder, 'data');
  const records = toRows((await readData({ path: data })).frame);
  for (const [name, inputs] of Object.entries(INPUTS)) {
    const [path, expected] = [join(folder, name), join(folder, `${name}.csv`)];
    const model = Model.fromBytes((await importModel(path)).toBytes());
    expect(Object.fromEntries(model.signature.inputs.map((input) => [input.name, input.type]))).toEqual(inputs);

    // The key "7" comes as a number, as a producer of JSON may send it.
    const sent = records.map((record, row) => (record.card === '7' && row % 2 ? { ...record, card: 7 } : record));
    const ours = answers(model, sent, ['probability']).map(({ probability }) => probability[1]);
    expect(disagreements(ours, readFileSync(expected, 'utf8').trim().split('\n'), 1e-9), name).toEqual([]);

    const verified = await scoreline(['import', path, '--name', name, '--verify', data, expected], { cwd: scratch() });
    expect(verified).toMatchObject({ status: 0, stderr: expect.stringContaining('Verified 120 rows') });
  }
  await expect(importModel(join(folder, 'ahead'))).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringContaining('lead looks ahead, and a stream must score a record before later ones arrive'),
  });
}
