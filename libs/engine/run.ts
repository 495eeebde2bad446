import { resolve } from 'node:path';
import {
  type Configured,
  type ConnectorContext,
  type DeadLetterSink,
  type DeadLetterSpec,
  deadLetterSinkOf,
  type PartitionListener,
  type Sink,
  type SinkContext,
  type SinkSpec,
  type Source,
  type SourceContext,
  type SourceSpec,
  sinkOf,
  sourceOf,
} from '../connectors/index.ts';
import { type Defer, withCleanup } from '../core/index.ts';
import { durationMs } from '../spec/index.ts';
import type { Checkpoint } from './checkpoint.ts';
import { type LoopEvents, runLoop } from './loop.ts';
import type { Route } from './route.ts';
import type { Trigger } from './spec/trigger.ts';
import type { Step } from './step.ts';

/** What to run: records go from the source through the steps, and then along each route to its sink. */
export interface Topology extends Pick<SourceContext, 'exactlyOnce' | 'layout'>, Pick<SinkContext, 'sourceChanged'> {
  /** Each source or sink is a spec to create it from, or else a program's own object. */
  readonly source: SourceSpec | { readonly own: Source };
  readonly steps: readonly Step[];
  readonly routes: readonly Route<SinkSpec | { readonly own: Sink }>[];
  readonly deadLetters: DeadLetterSpec | { readonly own: DeadLetterSink };
  /** Sinks that the caller writes to by itself. As with the routes' sinks, the source does not read their files. */
  readonly otherSinks?: readonly SinkSpec[];
  /** For a stream whose positions are stored in the registry, with its state. */
  readonly checkpoint?: Checkpoint<object>;
  readonly trigger: Trigger;
  readonly stallTimeout: string;
}

export interface RunOptions extends LoopEvents {
  readonly context: ConnectorContext;
  /** Drain what is there now, commit, and end. */
  readonly once: boolean;
  /** Ends the run, after the batches in progress have been committed. */
  readonly signal: AbortSignal;
  /** Called when the source has been created, and before it is opened. */
  onSource?(source: Source): Promise<void>;
  /** Called when the source and the sinks are open, before the first batch. What it defers runs before they close. */
  onOpen?(source: Source, defer: Defer): void;
}

/** Runs a scoring stream or a learner until its source ends or the signal is aborted. It closes all that it was given. */
export function runTopology(
  topology: Topology,
  { context, once, signal, onSource, onOpen, ...events }: RunOptions,
): Promise<void> {
  const { steps, checkpoint, trigger } = topology;
  return withCleanup(async (defer) => {
    for (const step of steps) defer(() => step.close?.());
    const source = await createSource(topology, context);
    defer(() => source.close());
    const sinks = await openSinks(topology, { ...context, sourceConnection: source.connection }, defer);
    await onSource?.(source);
    await source.open({ once, resumeFrom: checkpoint?.positions, listener: partitionListener(topology, context) });
    onOpen?.(source, defer);

    await runLoop({
      ...events,
      ...sinks,
      source,
      steps,
      checkpoint,
      maxRecords: trigger.maxRecords,
      intervalMs: once || !trigger.interval ? undefined : durationMs(trigger.interval),
      stallTimeoutMs: durationMs(topology.stallTimeout),
      signal: checkpoint ? AbortSignal.any([signal, checkpoint.lease.lost]) : signal,
      logger: context.logger,
    });
    checkpoint?.lease.lost.throwIfAborted();
  });
}

async function createSource(topology: Topology, context: ConnectorContext): Promise<Source> {
  const { source, routes, deadLetters, otherSinks = [], exactlyOnce, layout } = topology;
  if ('own' in source) return source.own;
  const sinks: Configured[] = [
    ...[...routes.map(({ sink }) => sink), ...otherSinks].flatMap((sink) => ('own' in sink ? [] : sinkOf(sink))),
    ...('own' in deadLetters ? [] : [deadLetterSinkOf(deadLetters)]),
  ];
  const exclude = sinks
    .flatMap(({ connector, spec }) => connector.locations?.(spec) ?? [])
    .flatMap(({ kind, name }) => (kind === 'path' ? resolve(context.baseDir, name) : []));
  return sourceOf(source).connector.create(source, { ...context, exactlyOnce, layout, exclude });
}

async function openSinks(
  { checkpoint, sourceChanged, ...topology }: Topology,
  shared: SinkContext,
  defer: Defer,
): Promise<{ routes: Route[]; deadLetters: DeadLetterSink }> {
  const context = { ...shared, sourceChanged, confirmOwner: checkpoint && (() => checkpoint.confirmOwner()) };
  const routes: Route[] = [];
  for (const { sink: given, ...route } of topology.routes) {
    const sink =
      'own' in given ? given.own : await sinkOf(given).connector.create(given, { ...context, label: route.name });
    defer(() => sink.close?.());
    routes.push({ ...route, sink });
  }
  const given = topology.deadLetters;
  const deadLetters = 'own' in given ? given.own : await deadLetterSinkOf(given).connector.create(given, context);
  defer(() => deadLetters.close?.());
  await Promise.all([...routes.map(({ sink }) => sink), deadLetters].map((sink) => sink.open?.()));
  return { routes, deadLetters };
}

/** State belongs to the partitions that it was built from, so it goes back to the last commit when they are revoked. */
function partitionListener({ checkpoint }: Topology, { logger }: ConnectorContext): PartitionListener {
  return {
    onAssigned: (offsets) => logger.debug({ offsets: Object.fromEntries(offsets) }, 'Partitions were assigned'),
    onRevoked(partitions) {
      logger.debug({ partitions }, 'Partitions were revoked');
      checkpoint?.rewind();
    },
  };
}
