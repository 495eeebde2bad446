import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Model } from '../../libs/ml/index.ts';
import { checkSpec } from '../../libs/spec/index.ts';
import { fitSpec, pipelineSpecSchema } from '../../libs/training/index.ts';
import { scratch } from './index.ts';

export const lookupOf = (...columns: string[]) => ({ type: 'Lookup', table: 'customers', on: 'customer', columns });

/** A model that was trained when the one customer, `a`, was 1 year old. */
export async function customerModel(...stages: object[]): Promise<Model> {
  const baseDir = scratch();
  writeFileSync(join(baseDir, 'data.csv'), 'customer,x\na,0\n');
  writeFileSync(join(baseDir, 'customers.csv'), 'id,age,segment,debt\na,1,saved,0.5\n');
  const tables = { customers: { path: 'customers.csv', key: 'id' } };
  const spec = { name: 'm', data: { path: 'data.csv' }, tables, stages, split: { test: 0 } };
  return (await fitSpec(checkSpec(spec, pipelineSpecSchema), { baseDir })).model;
}

/** The model as it would be had its tables been too large to save. */
export function withoutRows({ stages, pipeline }: Model): Model {
  const emptied = stages.map((stage) =>
    stage.type === 'Lookup' ? { ...stage, state: { ...stage.state, rows: undefined } } : stage,
  );
  return Model.fromStages({ stages: emptied, columns: pipeline.columns });
}
