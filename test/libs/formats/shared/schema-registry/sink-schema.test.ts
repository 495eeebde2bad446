import { expect, test } from 'vitest';
import { createEncoder } from '../../../../../libs/formats/index.ts';
import { startSchemaRegistry } from '../../../../support/schema-registry.ts';
import { avroRecord, schemaFile } from '../../record-support.ts';

async function open(options: object, subject = 'scores-value') {
  const registry = await startSchemaRegistry();
  registry.register(subject, avroRecord({ prediction: 'double' }, 'a.Score'));
  const context = { env: { SCORELINE_SCHEMA_REGISTRY: registry.url }, topic: 'scores' };
  await createEncoder({ format: 'avro', autoRegister: false, ...options }, context);
  return registry.requests;
}

test.for([
  [{}, 'scores-value'],
  [{ subject: 'results' }, 'results'],
  [{ subject: ':.prod:' }, ':.prod:scores-value'],
  [{ subjectNameStrategy: 'record', recordName: 'a.Score' }, 'a.Score'],
  [{ subjectNameStrategy: 'topicRecord', recordName: 'a.Score', subject: ':.prod:' }, ':.prod:scores-a.Score'],
] as const)('%j reads the subject %s, and nothing else', async ([options, subject]) => {
  expect(await open(options, subject)).toEqual([`GET /subjects/${encodeURIComponent(subject)}/versions/latest`]);
});

test.for([
  [{ subject: 'other' }, 'has no subject other'],
  [{ schemaVersion: 2 }, 'has no version 2 of the subject scores-value'],
  [{ format: 'json' }, 'is AVRO, not JSON Schema'],
  [{ format: 'csv' }, 'CSV has no schema'],
  [{ format: 'json', autoRegister: true }, 'needs a schemaFile'],
  [{ subjectNameStrategy: 'record' }, "needs the sink's recordName"],
  [{ subjectNameStrategy: 'record', subject: 'a' }, 'both a subject and a subjectNameStrategy'],
  [{ schemaVersion: 1, autoRegister: true }, 'Remove autoRegister'],
  [{ recordName: 'Score' }, 'has no record "Score"'],
] as const)('%j is refused at the start', async ([options, message]) => {
  await expect(open(options)).rejects.toMatchObject({ code: 'BAD_SPEC', message: expect.stringContaining(message) });
});

test('a schemaFile does not go with a schemaVersion', async () => {
  await expect(open({ schemaVersion: 1, schemaFile: schemaFile(avroRecord({})) })).rejects.toThrow('Remove schemaFile');
});
