import { expect, test } from 'vitest';
import { createDecoder, createEncoder } from '../../../libs/formats/index.ts';
import { explanationColumn } from '../../../libs/models/index.ts';
import { startSchemaRegistry } from '../../support/schema-registry.ts';
import { avroRecord, decodeWith, encodeWith, oracle, predictions, schemaFile } from './record-support.ts';

const EXPLANATION = { base: -4.1, reasons: [{ input: 'amount', value: 9.5, contribution: 2.7 }] };
const explained = () => ({ ...predictions([{ n: 1 }]), explanation: explanationColumn([JSON.stringify(EXPLANATION)]) });

test.for(['avro', 'protobuf'])('a derived %s schema holds an explanation as JSON text', async (format) => {
  const context = { env: { SCORELINE_SCHEMA_REGISTRY: (await startSchemaRegistry()).url }, topic: 'scores' };
  const encoder = await createEncoder({ format }, context);
  const messages = [];
  for (const output of [predictions([{ n: 1 }]), explained(), predictions([{ n: 1 }])])
    messages.push(...(await encodeWith(encoder, output)));
  const rows = await decodeWith(await createDecoder({ format }, context), messages, [{ name: 'explanation' }]);
  expect(rows.map(({ explanation }) => JSON.parse(explanation))).toEqual([null, EXPLANATION, null]);
});

test("a team's Avro schema may hold it as a record", async () => {
  const reason = avroRecord({ input: 'string', value: ['null', 'double', 'string'], contribution: 'double' }, 'Reason');
  const schema = avroRecord({
    explanation: avroRecord({ base: 'double', reasons: { type: 'array', items: reason } }, 'Why'),
  });
  const [bytes] = await encodeWith(
    await createEncoder({ format: 'avro', schemaFile: schemaFile(schema) }),
    explained(),
  );
  expect(oracle(schema).fromBuffer(bytes)).toEqual({ explanation: EXPLANATION });
});
