import { expect, test } from 'vitest';
import { importModel } from '../../../../libs/importers/index.ts';
import { sharedFile } from '../../../support/index.ts';
import { answers, expectCasesMatch, unpackRecorded } from '../support.ts';

test("Spark 2.2's trees, which split on the data's own values, give its recorded answers after every scaler", async () => {
  await expectCasesMatch(await unpackRecorded('spark-2.2'), 0);
});

test('a value that MaxAbsScaler divided stays on its side of the split', {
  tags: ['needs-shared-data'],
}, async (context) => {
  const model = await importModel(sharedFile(context, 'cases/imports/spark22'));
  expect(answers(model, [{ x: 12 }])).toEqual([{ prediction: 0 }]);
});
