import { test } from 'vitest';
import { unpackRecorded } from '../support.ts';
import { expectSqlPipelineMatches } from './sql-cases.ts';

test("a recorded pipeline with hashes, arrays, JSON and intervals in its SQL gives Spark's answers", async () => {
  await expectSqlPipelineMatches(await unpackRecorded('spark-sql'));
});
