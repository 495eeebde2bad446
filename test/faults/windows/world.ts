import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CLI, run } from '../../../deploy/local/index.ts';
import { Random } from '../../../libs/core/index.ts';
import type { Oracle } from '../audit.ts';
import type { Traffic } from '../load.ts';
import { withRegistry } from '../server-faults.ts';
import type { Servers } from '../servers.ts';
import { World, type WorldOptions } from '../world.ts';
import { type Mode, type Version, versionOf } from './features.ts';
import { PaymentLoad, paymentsOf } from './load.ts';
import { Reference } from './reference.ts';

/** A stream of payments whose model has windows. */
export class WindowedWorld extends World {
  readonly mode: Mode;
  readonly #versions = new Map<number, Version>();

  constructor(servers: Servers, options: WorldOptions, mode: Mode) {
    super(servers, options);
    this.mode = mode;
  }

  override get model(): string {
    return `${this.options.name}-model`;
  }

  override async start(): Promise<void> {
    await this.publishNewWindows();
    await this.publishNewWindows();
    await super.start();
  }

  /** Trains a version whose windows no earlier one had, and gives its number. */
  async publishNewWindows(): Promise<number> {
    const { folder, redis } = this.servers;
    const { features, expireAfter } = versionOf(this.mode, this.#versions.size);
    const names = Object.keys(features);
    const [data, spec] = ['jsonl', 'json'].map((extension) => join(folder, `${this.model}.${extension}`));
    const random = new Random(1);
    const rows = [0, 1, 2, 3, 4].flatMap((tick) => paymentsOf(tick, random));
    writeFileSync(data, rows.map((row) => JSON.stringify({ ...row, label: random.below(100) })).join('\n'));
    const columns = Object.fromEntries(names.map((name) => [name, features[name].sql]));
    const stages = [
      { type: 'WithColumn', columns: { at: 'CAST(at AS TIMESTAMP)' } },
      { type: 'WithColumn', columns, expireAfter: expireAfter && `${expireAfter}s` },
      { type: 'WithColumn', columns: { total: names.map((name) => `coalesce(${name}, 0)`).join(' + ') } },
      { type: 'VectorAssembler', inputCols: ['total'], outputCol: 'features' },
      { type: 'LinearRegression' },
    ];
    writeFileSync(spec, JSON.stringify({ name: this.model, data: { path: data }, stages }));
    await run(process.execPath, [CLI, 'train', spec, '--registry', redis.url]);
    const { latest } = await withRegistry(redis.url, (registry) => registry.model(this.model));
    this.#versions.set(latest, { features, expireAfter });
    return latest;
  }

  protected override get streamKeys() {
    const keep = ['Tick', ...Object.keys(versionOf(this.mode, 0).features)];
    return { keep, source: this.mode === 'shared' ? { keyedBy: 'card' } : {} };
  }

  protected override newLoad(random: Random): Traffic {
    const options = { mode: this.mode, rate: this.options.rate, partitions: () => this.partitions };
    return new PaymentLoad(this.witness, this.topics.input, options, random);
  }

  protected override newOracle(): Oracle {
    return new Reference(this.#versions);
  }
}
