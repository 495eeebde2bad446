import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { CLI } from '../../../deploy/local/index.ts';
import { every, Random } from '../../../libs/core/index.ts';
import { openRegistry, type Registry } from '../../../libs/registry/index.ts';
import { until } from '../until.ts';
import type { StateAudit } from './audit.ts';
import { folderInput, type Input, LANES, laneOf, linesOf, topicInput } from './input.ts';
import type { Kind } from './kinds.ts';
import { Worker } from './worker.ts';

const TICK_MS = 200;
const RECORDS_PER_TICK = 8 * LANES;
/** The load waits at this, so that a slow machine makes a round slower, and not longer too. */
const MAX_BACKLOG = 10 * RECORDS_PER_TICK;
/** Older files are removed, so that history has to come from snapshots. This allows for the backlog and a slow snapshot. */
const FILES_KEPT_FOR_WINDOWS = 50;
const POLL_MS = 100;
const CREW_SIZES = { group: 2, standby: 2, learner: 1 };

export interface WorldOptions {
  brokers: string;
  /** As `--registry` takes it. */
  registry: string;
  /** The round's files go into a new folder in this one. */
  folder: string;
  /** Of the topic, the group and the stream, so it must be new to the cluster and the registry. */
  name: string;
  seed: number;
  switchOff?: 'fencing' | 'replay';
}

/** One stream or learner under a steady load, with the processes that run it. */
export class World {
  readonly kind: Kind;
  readonly random: Random;
  /** Oldest first. */
  workers: Worker[] = [];
  readonly #options: WorldOptions;
  readonly #home: string;
  readonly #input: Input;
  readonly #parts = new Map<string, { n: number }[]>();
  /** By lane: the highest record that the sink shows. */
  readonly #reached = new Array(LANES).fill(-1);
  #registry: Registry;
  #load: { ending: AbortController; done: Promise<void> } | undefined;
  #failure: unknown;
  #sent = 0;
  #through = 0;
  #hired = 0;
  #setbacks = 0;

  constructor(kind: Kind, options: WorldOptions) {
    this.kind = kind;
    this.random = new Random(options.seed);
    this.#options = options;
    this.#home = resolve(options.folder, options.name);
    const kept = kind.stages && FILES_KEPT_FOR_WINDOWS;
    this.#input =
      kind.input === 'topic' ? topicInput(options.brokers, options.name) : folderInput(this.#path('in'), kept);
  }

  async start(): Promise<void> {
    mkdirSync(this.#home, { recursive: true });
    this.#registry = await openRegistry(this.#options.registry);
    await this.#input.create();
    if (this.kind.stages) await this.#train(this.kind.stages);
    this.#startLoad();
    this.hire();
    await this.flowing();
    await this.restaff();
  }

  /** Each has its own batch size, so that records come again in other batches than they first did. */
  hire(): Worker {
    const { name, brokers, registry, switchOff } = this.#options;
    const { source } = this.#input;
    const learns = this.kind.crew === 'learner';
    const spec = {
      name,
      ...(learns ? { trainOn: source } : { source, sink: { type: 'file', path: 'out' } }),
      ...this.kind.spec,
      model: this.kind.stages && name,
      deadLetter: { type: 'file', path: 'dead.jsonl' },
      trigger: { maxRecords: 30 + this.random.below(150) },
    };
    const path = this.#path(`${this.#hired++}.json`);
    writeFileSync(path, JSON.stringify(spec));
    const env = { SCORELINE_BROKERS: brokers, SCORELINE_REGISTRY: registry, SWITCH_OFF: switchOff };
    this.workers.push(new Worker([learns ? 'train' : 'run', path], env));
    return this.workers.at(-1);
  }

  /** Brings the crew back to its size, and waits until each has its share or stands by. */
  async restaff(): Promise<void> {
    this.workers = this.workers.filter(({ ended }) => !ended);
    while (this.workers.length < CREW_SIZES[this.kind.crew]) this.hire();
    const settled = { group: /Reading \d+ partition/, standby: /Standing by/, learner: /READY/ }[this.kind.crew];
    // The first may have found nobody to stand by for.
    const isSettled = ({ ready, log }: Worker, at: number) =>
      ready && (settled.test(log) || (at === 0 && this.kind.crew === 'standby'));
    await this.until('the crew has started', () => this.workers.every(isSettled));
  }

  /** Waits, and meanwhile does what a supervisor would: on a busy machine a lease can pass with no fault. */
  until(what: string, condition: () => unknown): Promise<void> {
    const check = () => {
      if (this.#failure) throw this.#failure;
      for (const worker of this.workers.filter(({ ended, doomed }) => ended && !doomed)) {
        if (!worker.superseded) throw new Error(`A process ended by itself. Its log ends:\n${worker.log.slice(-3000)}`);
        this.workers = this.workers.filter((other) => other !== worker);
        this.hire();
      }
      return condition();
    };
    return until(what, check, POLL_MS);
  }

  /** Waits until records that are yet to be sent have come through, in every lane. One tick may be on its way. */
  flowing(): Promise<void> {
    return this.#reach(this.#sent + 2 * RECORDS_PER_TICK);
  }

  /** Runs `act` with the load stopped and all of it through, so that no later batch can cover up what `act` does. */
  async atRest(act: () => Promise<void>): Promise<void> {
    await this.#drain();
    const [position, parts] = [await this.#storedPosition(), this.#parts.size];
    await act();
    this.#readNewParts();
    if ((await this.#storedPosition()) < position || this.#parts.size > parts) this.#setbacks++;
    this.#startLoad();
  }

  /** What the sink's folder shows, in the order of its files' names. */
  results() {
    this.#readNewParts();
    return [...this.#parts.keys()].sort().flatMap((name) => this.#parts.get(name));
  }

  async champion(): Promise<Buffer> {
    const { name, registry } = this.#options;
    const path = this.#path('champion.model');
    await promisify(execFile)(process.execPath, [CLI, 'models', 'export', name, path, '--registry', registry]);
    return readFileSync(path);
  }

  async finish(): Promise<StateAudit> {
    await this.flowing();
    await this.#drain();
    for (const worker of this.workers.toReversed()) await worker.end('SIGTERM');
    const audit = await this.kind.audit(await this.#input.read(), this);
    return { ...audit, reordered: audit.reordered + this.#setbacks };
  }

  async close(): Promise<void> {
    await this.#stopLoad();
    await Promise.all(this.workers.map((worker) => worker.end('SIGKILL')));
    await this.#registry?.close();
  }

  async #train(stages: object[]): Promise<void> {
    const { name, registry } = this.#options;
    const rows = Array.from({ length: 200 }, (_, n) => JSON.stringify({ n, label: n % 7 }));
    writeFileSync(this.#path('train.jsonl'), rows.join('\n'));
    writeFileSync(this.#path('model.json'), JSON.stringify({ name, data: { path: 'train.jsonl' }, stages }));
    await promisify(execFile)(process.execPath, [CLI, 'train', this.#path('model.json'), '--registry', registry]);
  }

  #startLoad(): void {
    const ending = new AbortController();
    const done = every(TICK_MS, ending.signal, async () => {
      if (this.#sent - (await this.#progress()) >= MAX_BACKLOG) return;
      await this.#input.write(Array.from({ length: RECORDS_PER_TICK }, (_, at) => this.#sent + at));
      this.#sent += RECORDS_PER_TICK;
    }).catch((error) => {
      this.#failure = error;
    });
    this.#load = { ending, done };
  }

  async #stopLoad(): Promise<void> {
    this.#load?.ending.abort();
    await this.#load?.done;
  }

  async #drain(): Promise<void> {
    await this.#stopLoad();
    await this.#reach(this.#sent);
  }

  #reach(records: number): Promise<void> {
    return this.until(`${records} records have come through`, async () => (await this.#progress()) >= records);
  }

  /** The most records that have been seen to come through. */
  async #progress(): Promise<number> {
    this.#readNewParts();
    const now = this.kind.crew === 'learner' ? (await this.#stored())?.read : Math.min(...this.#reached) + LANES;
    this.#through = Math.max(this.#through, now ?? 0);
    return this.#through;
  }

  #readNewParts(): void {
    const out = this.#path('out');
    for (const name of existsSync(out) ? readdirSync(out) : []) {
      if (name.startsWith('.') || this.#parts.has(name)) continue;
      this.#parts.set(name, linesOf(readFileSync(join(out, name), 'utf8')));
      for (const { n } of this.#parts.get(name)) this.#reached[laneOf(n)] = Math.max(this.#reached[laneOf(n)], n);
    }
  }

  async #stored() {
    const documents = this.#registry.documents(this.kind.crew === 'learner' ? 'learners' : 'checkpoints');
    return (await documents.get(this.#options.name))?.value;
  }

  /** A number that grows as the stored positions advance. That of a finished file is negative. */
  async #storedPosition(): Promise<number> {
    const positions: number[] = Object.values((await this.#stored())?.positions ?? {});
    return positions.reduce((total, position) => total + Math.abs(position), 0);
  }

  #path(name: string): string {
    return join(this.#home, name);
  }
}
