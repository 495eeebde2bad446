import { expect, it } from 'vitest';
import { Random } from '../../libs/core/index.ts';
import { labelColumnOf } from '../../services/scorer/labels.ts';
import { customers, fitStages } from './support.ts';

const modelWith = (...stages) =>
  fitStages(
    [...stages, { type: 'VectorAssembler', inputCols: ['age'], outputCol: 'features' }, { type: 'LinearRegression' }],
    customers(new Random(1), 50),
  );

it("finds the label's name in the data, behind a Rename, an indexer and a filter", async () => {
  const model = await modelWith(
    { type: 'Filter', condition: 'spend > 0.1' },
    { type: 'Rename', columns: { buys: 'outcome' } },
    { type: 'StringIndexer', inputCol: 'outcome', outputCol: 'label' },
  );
  expect(labelColumnOf({}, model)).toBe('buys');
});

it('does not take the source of a computed label for the label', async () => {
  const model = await modelWith({ type: 'WithColumn', columns: { label: 'ln(spend)' } });
  expect(() => labelColumnOf({}, model)).toThrow(/needs labelCol, since the model's WithColumn computes "label"/);
  expect(labelColumnOf({ labelCol: 'logSpend' }, model)).toBe('logSpend');
});
