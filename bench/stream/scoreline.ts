import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, run } from '../../deploy/local/index.ts';
import { CODECS, type Format } from './codecs.ts';
import type { Contender, Tables } from './contender.ts';

export interface Published {
  readonly model: string;
  readonly expected: readonly number[];
}

interface Variant {
  readonly workers?: number;
  readonly format?: Format;
  /** Keys to add to the stream spec, or to replace in it. */
  readonly spec?: object;
  readonly nodeFlags?: readonly string[];
}

function writeJson(folder: string, name: string, value: unknown): string {
  writeFileSync(join(folder, name), JSON.stringify(value));
  return join(folder, name);
}

/** Scoreline through its command, as a user runs it: default settings, and models in Redis. */
export class Scoreline {
  readonly #registry: string;
  readonly #tables: Tables;
  readonly #folder: string;

  constructor(registry: string, tables: Tables, folder: string) {
    this.#registry = registry;
    this.#tables = tables;
    this.#folder = folder;
  }

  async train(stages: readonly object[]): Promise<Published> {
    const spec = { name: 'bench', data: { path: this.#tables.train }, stages, split: { test: 0 } };
    const model = await this.#publish('train', writeJson(this.#folder, 'pipeline.json', spec));
    const lines = (await this.#run('score', model, this.#tables.sample)).trim().split('\n');
    return { model, expected: lines.map((line) => JSON.parse(line).probability[1]) };
  }

  async import(path: string, expected: readonly number[]): Promise<Published> {
    return { model: await this.#publish('import', path, '--name', 'bench'), expected };
  }

  contender(
    { model, expected }: Published,
    { workers = 1, format = 'json', spec, nodeFlags = [] }: Variant = {},
  ): Contender {
    return {
      settings: workers === 1 ? 'defaults' : `--workers ${workers}`,
      expected,
      format,
      command: ({ brokers, input, output, folder }) => {
        const codec = (end: 'source' | 'sink'): object => {
          const schema = CODECS[format][end];
          if (!schema) return {};
          const schemaFile = join(folder, `${end}.schema`);
          writeFileSync(schemaFile, schema.text);
          return { format, schemaFile, message: schema.message };
        };
        const stream = writeJson(folder, 'stream.json', {
          name: output,
          source: { type: 'kafka', topic: input, ...codec('source') },
          model,
          keep: ['PassengerId'],
          sink: { type: 'kafka', topic: output, ...codec('sink') },
          guarantee: 'exactly-once',
          ...spec,
        });
        const flags = ['--registry', this.#registry, '--brokers', brokers, '--workers', String(workers)];
        return { argv: [process.execPath, ...nodeFlags, CLI, 'run', stream, ...flags] };
      },
    };
  }

  /** Gives the new version. */
  async #publish(...args: string[]): Promise<string> {
    return `bench/${JSON.parse(await this.#run(...args, '--json')).version}`;
  }

  #run(...args: string[]): Promise<string> {
    return run(process.execPath, [CLI, ...args, '--registry', this.#registry]);
  }
}
