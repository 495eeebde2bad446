import type { StreamSpec } from '../../libs/engine/index.ts';
import { connectorsOf, Stream, type StreamSnapshot, snapshotOf } from '../../libs/engine/index.ts';
import {
  memoryLimit,
  neverOutliveParent,
  parentLogger,
  serveParent,
  tuneHeapForStreams,
} from '../../libs/process/index.ts';
import { openRegistry } from '../../libs/registry/index.ts';

export interface StreamSetup {
  readonly spec: StreamSpec;
  readonly baseDir: string;
  /** As `--registry` takes it. */
  readonly registry: string;
  readonly brokers: string;
  /** What the stream's last process had counted and shown, to go on from. */
  readonly earlier: StreamSnapshot;
}

let stream: Stream | undefined;
let ending = new AbortController();

async function create({ spec, registry: location, earlier, ...options }: StreamSetup): Promise<Stream> {
  if (Object.values(connectorsOf(spec)).some((configured) => configured?.connector.runsUserCode)) neverOutliveParent();
  const registry = await openRegistry(location, { logger: parentLogger({ stream: spec.name }) });
  const created = new Stream(spec, { ...options, registry, logger: parentLogger(), memoryLimit: memoryLimit() });
  Object.assign(created.observer.recorder.counters, earlier.reading.counters);
  Object.assign(created.observer, { results: earlier.results, letters: earlier.letters });
  return created;
}

const calls = {
  /** One run. The stream is kept for the next, and with it the predictions that wait for their labels. */
  async run(setup: StreamSetup): Promise<void> {
    ending = new AbortController();
    stream ??= await create(setup);
    await stream.run(ending.signal);
  },
  stop: (): void => ending.abort(),
};

export type StreamCalls = typeof calls;

tuneHeapForStreams();
serveParent(calls, () => stream && snapshotOf(stream));
