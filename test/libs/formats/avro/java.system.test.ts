// @module-tag needs-schema-registry
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mavenJars, run } from '../../../../deploy/local/index.ts';
import { createEncoder } from '../../../../libs/formats/index.ts';
import { fromRows } from '../../../../libs/frame/index.ts';
import { encodeWith, flat, schemaFile } from '../record-support.ts';
import { BAD_SCHEMAS, LAX_SCHEMAS } from './lax-schemas.ts';

async function javaReads(jobs: readonly (readonly [schema: string, hex: string, ...unknown[]])[]): Promise<string[]> {
  const jars = await mavenJars('avro', join(import.meta.dirname, 'pom.xml'));
  const args = jobs.map(([schema, hex]) => `${Buffer.from(schema).toString('hex')}:${hex}`);
  const program = join(import.meta.dirname, 'ReadAvro.java');
  return (await run('java', ['-Xmx128m', '-cp', join(jars, '*'), program, ...args])).trim().split('\n');
}

test('Java reads each lax schema as we do, and refuses those that we refuse', async () => {
  const [lax, bad] = [Object.values(LAX_SCHEMAS), Object.values(BAD_SCHEMAS)];
  const lines = await javaReads([...lax, ...bad.map(([schema]) => [schema, ''] as const)]);
  expect(lines.map((line) => (line.startsWith('{') ? JSON.parse(line) : line))).toEqual([
    ...lax.map(([, , record]) => record),
    ...bad.map(() => expect.stringMatching(/^refused/)),
  ]);
});

test('Java reads the defaults that we write', async () => {
  const schema = `{"type":"record","name":"Score","namespace":"pg-prod","fields":[
    {"name":"größe","type":"int"},
    {"name":"a","type":["string","null"],"default":null},
    {"name":"b","type":["null","double"],"default":0.0},
    {"name":"c","type":"long","default":9223372036854775807},
    {"name":"d","type":"float","default":"NaN"},
    {"name":"e","type":{"type":"map","values":{"type":"array","items":"boolean"}},"default":{"k":[true,false]}},
    {"name":"f","type":{"type":"record","name":"Part","fields":[
      {"name":"n","type":"bytes","default":"\\u00ff"},
      {"name":"s","type":{"type":"enum","name":"Size","symbols":["s","m"]}}]},"default":{"s":"m"}}]}`;
  const path = schemaFile({});
  writeFileSync(path, schema);
  const [bytes] = await encodeWith(
    await createEncoder({ format: 'avro', schemaFile: path }),
    flat(fromRows([{ größe: 3 }])),
  );
  expect(await javaReads([[schema, bytes.toString('hex')]])).toEqual([
    '{"größe": 3, "a": null, "b": 0.0, "c": 9223372036854775807, "d": "NaN", "e": {"k": [true, false]}, "f": {"n": "ÿ", "s": "m"}}',
  ]);
});
