import { once } from 'node:events';
import { createInterface } from 'node:readline';
import type { Answers } from '../support/passenger-models.ts';
import { READ_COMMITTED, type Witness } from '../support/witness.ts';

export interface Audit {
  inputs: number;
  deadLetters: number;
  lost: number;
  repeated: number;
  /** Came after a later record of the same key and input partition, or went to another partition than its key's. */
  reordered: number;
  /** Has another key or value than it should, or is a dead letter for a good record. */
  wrong: number;
  /** Is for no committed input: an aborted record got through. */
  invented: number;
}

export interface Topics {
  input: string;
  output: string;
  dead: string;
}

export const POISON = -1;
const GOOD_RECORD = /^\{"Tick":\d+,"PassengerId":(\d+),/;

/** Knows what the prediction for each input should be. It learns every input before it is asked. */
export interface Oracle {
  /** A number that stands for this input, or POISON. */
  learn(value: string): number;
  isRight(input: number, prediction): boolean;
}

export const passengerOracle = (answers: Answers): Oracle => ({
  learn: (value) => Number(GOOD_RECORD.exec(value)?.[1] ?? POISON),
  isRight: (passenger, { version, probability, values }) =>
    values.PassengerId === passenger && probability[1] === answers.get(version)?.[passenger],
});

/** What each committed input was, by partition and offset. */
class Ledger {
  readonly #partitions: { records: number[]; keys: number[]; outcomes: number[] }[] = [];
  readonly #keys = new Map<string, number>();

  keyNumber(key: string): number {
    if (!this.#keys.has(key)) this.#keys.set(key, this.#keys.size);
    return this.#keys.get(key);
  }

  add(partition: number, offset: number, key: string, record: number): void {
    this.#partitions[partition] ??= { records: [], keys: [], outcomes: [] };
    const { records, keys, outcomes } = this.#partitions[partition];
    [records[offset], keys[offset], outcomes[offset]] = [record, this.keyNumber(key), 0];
  }

  /** Counts an outcome for the input with this id, and gives that input. */
  settle(id: string) {
    const [partition, offset] = id.split(':').slice(1).map(Number);
    const entries = this.#partitions[partition];
    if (entries?.outcomes[offset] === undefined) return undefined;
    const { records, keys, outcomes } = entries;
    return { partition, offset, record: records[offset], key: keys[offset], repeat: outcomes[offset]++ > 0 };
  }

  countUnsettled(): number {
    return this.#partitions.reduce((sum, { outcomes }) => sum + outcomes.filter((count) => count === 0).length, 0);
  }
}

export async function scan(witness: Witness, topic: string, last: string, visit: (fields: string[]) => void) {
  const kcat = witness.spawn('-C', '-e', '-t', topic, '-f', `%p\t%o\t%k\t${last}\n`, ...READ_COMMITTED);
  kcat.stderr.resume();
  createInterface(kcat.stdout.setEncoding('latin1')).on('line', (line) => visit(line.split('\t')));
  const [status] = await once(kcat, 'close');
  if (status !== 0) throw new Error(`kcat could not read ${topic}`);
}

/** Reads all three topics with kcat, and accounts for every record. */
export async function audit(witness: Witness, topics: Topics, oracle: Oracle): Promise<Audit> {
  const result = { inputs: 0, deadLetters: 0, lost: 0, repeated: 0, reordered: 0, wrong: 0, invented: 0 };
  const ledger = new Ledger();
  await scan(witness, topics.input, '%s', ([partition, offset, key, value]) => {
    ledger.add(Number(partition), Number(offset), key, oracle.learn(value));
    result.inputs++;
  });

  const settle = (id: string, key: string) => {
    const input = ledger.settle(id);
    if (!input) result.invented++;
    else if (input.repeat) result.repeated++;
    else if (input.key !== ledger.keyNumber(key)) result.wrong++;
    return input;
  };

  const lanes = new Map<string, { offset: number; outputPartition: string }>();
  await scan(witness, topics.output, '%s', ([outputPartition, , key, value]) => {
    const prediction = JSON.parse(value);
    const input = settle(prediction.id, key);
    if (!input) return;
    const { partition, offset, record, repeat } = input;
    if (!oracle.isRight(record, prediction)) result.wrong++;
    if (repeat) return;
    const before = lanes.get(`${partition} ${key}`);
    if (before && (before.offset > offset || before.outputPartition !== outputPartition)) result.reordered++;
    lanes.set(`${partition} ${key}`, { offset, outputPartition });
  });

  await scan(witness, topics.dead, '%h', ([, , key, headers]) => {
    const input = settle(/scoreline-id=([^,]+)/.exec(headers)[1], key);
    if (input && input.record !== POISON) result.wrong++;
    result.deadLetters++;
  });
  return { ...result, lost: ledger.countUnsettled() };
}

export function addAudits(a: Audit, b: Audit): Audit {
  return Object.fromEntries(Object.keys(a).map((key) => [key, a[key] + b[key]])) as unknown as Audit;
}
