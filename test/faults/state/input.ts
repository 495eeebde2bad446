import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Witness } from '../../support/witness.ts';

/** Records are numbered from 0, and dealt into lanes. A lane is one key, so it keeps its order. */
export const LANES = 8;
export const laneOf = (n: number): number => n % LANES;

const PARTITIONS = 4;
const recordOf = (n: number): string => JSON.stringify({ n });

export const linesOf = (text: string) => (text.match(/.+/g) ?? []).map((line) => JSON.parse(line));

export interface Input {
  readonly source: object;
  create(): Promise<unknown>;
  write(numbers: number[]): Promise<void>;
  /** What it really holds, in order within each lane. */
  read(): Promise<number[]>;
}

export function topicInput(brokers: string, topic: string): Input {
  const witness = new Witness(brokers);
  return {
    source: { type: 'kafka', topic, sessionTimeout: '2s' },
    create: () => witness.createTopic(topic, PARTITIONS),
    // Without idempotence kcat need not wait for a producer id, and one request at a time still keeps the order.
    write: (numbers) =>
      witness.write(
        topic,
        numbers.map((n) => `${laneOf(n)}\t${recordOf(n)}`),
        ...['-K', '\t', '-X', 'enable.idempotence=false', '-X', 'max.in.flight=1'],
      ),
    read: async () => (await witness.read(topic)).map(({ value }) => JSON.parse(value).n),
  };
}

/** Only the newest `kept` files stay. */
export function folderInput(path: string, kept = Infinity): Input {
  const [written, present]: [number[], string[]] = [[], []];
  return {
    source: { type: 'file', path, settle: '10ms' },
    create: async () => mkdirSync(path),
    async write(numbers) {
      present.push(join(path, `${String(numbers[0]).padStart(9, '0')}.jsonl`));
      writeFileSync(join(path, '.next'), numbers.map(recordOf).join('\n'));
      renameSync(join(path, '.next'), present.at(-1));
      written.push(...numbers);
      if (present.length > kept) rmSync(present.shift());
    },
    read: async () => written,
  };
}
