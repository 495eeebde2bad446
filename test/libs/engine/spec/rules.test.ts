import { expect, test } from 'vitest';
import { parseStreamSpec } from '../../../../libs/engine/spec/stream.ts';

const BASE = { name: 'n', source: '{ type: file, path: in }', sink: '{ type: console }' };
const COUNT = '{ columns: { n: count(*) } }';
const KAFKA = { source: '{ type: kafka, topic: a }', sink: '{ type: kafka, topic: b }' };

function parse(keys) {
  const lines = Object.entries({ ...BASE, ...keys }).map(([key, value]) => `${key}: ${value}`);
  return parseStreamSpec(lines.join('\n'), 's.yaml');
}

test.for([
  [{ were: 'a > 1' }, /s\.yaml:4:1.*were.*where/],
  [{ source: '{ type: file, path: in, maxFilesPerTriger: 1 }' }, /s\.yaml:2:.*maxFilesPerTrigger/],
  [{ source: '{ type: files, path: in }' }, /s\.yaml:2:.*file/],
  [{ source: '{ type: socket, host: 127.0.0.1 }' }, /s\.yaml:2:.*port/],
  [{ name: '../up' }, /s\.yaml:1:.*must start with a letter or digit/],
  [{ trigger: '{ interval: 10 }' }, /s\.yaml:4:.*interval/],
  [{ trigger: '{ maxRecords: 0 }' }, /s\.yaml:4:.*maxRecords/],
  [{ where: 'age >' }, /s\.yaml:4:.*where is not valid/],
  [{ select: '[a, uper(b)]' }, /s\.yaml:4:.*upper/],
  [{ aggregate: '{ groupBy: [a], columns: { n: b } }' }, /s\.yaml:4:.*aggregate is not valid/],
  [{ select: '[a]', aggregate: COUNT }, /select cannot be used with aggregate/],
  [{ outputMode: 'complete' }, /complete only with aggregate/],
  [{ guarantee: 'exactly-once' }, /only a Kafka source and a Kafka sink/],
  [{ ...KAFKA, aggregate: COUNT, outputMode: 'update', guarantee: 'exactly-once' }, /totals are exact.*at least once/],
  [{ ...KAFKA, sink: KAFKA.source }, /the topic "a", which the source uses/],
  [{ sink: '{ type: file, path: ./in/ }' }, /the path "in", which the source uses/],
  [{ canary: '{ model: m, percent: 5 }' }, /needs the stream to have a model/],
])('refuses %o', ([keys, message]) => {
  expect(() => parse(keys)).toThrow(message);
});
