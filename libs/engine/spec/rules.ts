import { normalize } from 'node:path';
import type { z } from 'zod';
import {
  type Configured,
  type DeadLetterSpec,
  deadLetterSinkOf,
  defaultDeadLetters,
  type Location,
  sinkOf,
  sourceOf,
  tableOf,
} from '../../connectors/index.ts';
import { quote, ScorelineError } from '../../core/index.ts';
import type { SpecPath } from '../../spec/index.ts';
import { Query, type QuerySpec } from '../query.ts';
import type { PartialStreamSpec as Spec } from './keys.ts';
import { routesOf } from './routes.ts';

type Problem = readonly [path: SpecPath, message: string];

export function hasRunningTotals({ aggregate, outputMode }: Spec): boolean {
  return aggregate !== undefined && outputMode !== 'append';
}

/** Whether the stream's positions are stored in the registry, and not by its source. */
export function isCheckpointed(spec: Spec): boolean {
  return (spec.source && sourceOf(spec.source).connector.position) === 'checkpoint' || hasRunningTotals(spec);
}

/** Whether several scorers can share the stream's partitions. */
export function isShareable(spec: Spec): boolean {
  return (spec.source && sourceOf(spec.source).connector.position) === 'server' && !isCheckpointed(spec);
}

function obstacleToExactlyOnce(spec: Spec): string | undefined {
  if (hasRunningTotals(spec))
    return "a running aggregate's totals are exact, but its updates reach the sink at least once, keyed by group";
  const system = spec.source && sourceOf(spec.source).connector.transactions;
  const joins = routesOf(spec).some(({ sink }) => sink && sinkOf(sink).connector.transactions === system);
  if (system !== undefined && joins) return undefined;
  return 'only a Kafka source and a Kafka sink can share a transaction. The file and sql sinks drop repeats by themselves';
}

/** A sink outside the transaction, in which a batch that is written again leaves its records twice. */
function repeatingSink(spec: Spec): string | undefined {
  const { key, sink } =
    routesOf(spec).find((route) => {
      const connector = route.sink && sinkOf(route.sink).connector;
      return connector && !connector.transactions && !connector.idempotent;
    }) ?? {};
  return sink && `${key} is a ${sink.type} sink, which can get a record again after a crash`;
}

export function isExactlyOnce(spec: Spec): boolean {
  return spec.guarantee !== 'at-least-once' && obstacleToExactlyOnce(spec) === undefined;
}

export function deadLetterOf({ name, source, deadLetter }: Spec): DeadLetterSpec {
  return deadLetter ?? defaultDeadLetters(name, source);
}

/** Every source, sink and table of a stream, by its key in the spec. */
export function connectorsOf(spec: Spec): Record<string, Configured | undefined> {
  const { source, shadow, labels, tables = {} } = spec;
  return {
    ...Object.fromEntries(Object.entries(tables).map(([name, table]) => [`tables.${name}`, tableOf(table)])),
    source: source && sourceOf(source),
    ...Object.fromEntries(routesOf(spec).map(({ key, sink }) => [key, sink && sinkOf(sink)])),
    deadLetter: deadLetterSinkOf(deadLetterOf(spec)),
    'shadow.sink': shadow && sinkOf(shadow.sink),
    'labels.source': labels && sourceOf(labels.source),
  };
}

function* expressionProblems(spec: Spec): Generator<Problem> {
  const placed = [
    [[], spec] as const,
    ...routesOf(spec).map(({ path }, index) => [path, spec.sinks?.[index] ?? spec.sink] as const),
  ];
  const clauses: [SpecPath, Partial<QuerySpec>][] = placed.flatMap(([path, own]): [SpecPath, Partial<QuerySpec>][] => [
    [[...path, 'where'], { where: own?.where === undefined ? [] : [own.where] }],
    [[...path, 'select'], { select: own?.select }],
  ]);
  clauses.push([['aggregate'], { aggregate: spec.aggregate }]);
  for (const [path, clause] of clauses) {
    try {
      new Query({ outputMode: 'append', ...clause });
    } catch (error) {
      if (!(error instanceof ScorelineError)) throw error;
      yield [path, `is not valid: ${error.message}`];
    }
  }
}

function describeLocation({ kind, name }: Location): string {
  return `the ${kind} ${quote(kind === 'path' ? normalize(`${name}/.`) : name)}`;
}

/** Two connectors in one location would mix their records, or feed the stream its own output for ever. */
function* overlapProblems(spec: Spec): Generator<Problem> {
  const connectors = connectorsOf(spec);
  const users = new Map<string, string>();
  const places: { key: string; path: SpecPath }[] = [
    { key: 'source', path: ['source'] },
    ...routesOf(spec),
    ...['deadLetter', 'shadow.sink'].map((key) => ({ key, path: key.split('.') })),
  ];
  for (const { key, path } of places) {
    const configured = connectors[key];
    for (const location of configured?.connector.locations?.(configured.spec).map(describeLocation) ?? []) {
      if (users.has(location))
        yield [path, `writes to ${location}, which ${users.get(location)} uses. Give it one of its own`];
      users.set(location, key.startsWith('sinks') ? key : `the ${path.join("'s ")}`);
    }
  }
}

function* routeProblems(spec: Spec): Generator<Problem> {
  if (spec.sink && spec.sinks) yield [['sinks'], 'cannot be used with sink. Put that sink among them'];
  if (spec.aggregate && (spec.sinks?.length ?? 0) > 1)
    yield [['sinks'], 'can have only one sink in a stream with aggregate. Give the aggregate a stream of its own'];
  for (const { path, query } of routesOf(spec)) {
    const placeOf = (key: 'select' | 'explain'): SpecPath => (query[key] === spec[key] ? [key] : [...path, key]);
    if (query.explain && !spec.model) yield [placeOf('explain'), 'needs the stream to have a model'];
    if (query.explain && spec.aggregate)
      yield [placeOf('explain'), 'cannot be used with aggregate, whose rows are groups'];
    if (query.select && spec.aggregate)
      yield [placeOf('select'), 'cannot be used with aggregate, whose groupBy and columns take expressions themselves'];
  }
}

function* problemsOf(spec: Spec): Generator<Problem> {
  for (const key of ['canary', 'shadow', 'labels', 'tables', 'strict'] as const)
    if (spec[key] && !spec.model) yield [[key], 'needs the stream to have a model'];
  if (spec.threshold !== undefined && !spec.model) yield [['threshold'], 'needs the stream to have a model'];
  yield* routeProblems(spec);
  if (spec.outputMode === 'complete' && !spec.aggregate) yield [['outputMode'], 'can be complete only with aggregate'];
  const obstacle = obstacleToExactlyOnce(spec) ?? repeatingSink(spec);
  if (spec.guarantee === 'exactly-once' && obstacle) yield [['guarantee'], `cannot be exactly-once: ${obstacle}`];
  yield* expressionProblems(spec);
  yield* overlapProblems(spec);
}

/** The rules that span several keys. */
export function checkRules(spec: Spec, context: z.RefinementCtx): void {
  for (const [path, message] of problemsOf(spec)) context.addIssue({ code: 'custom', path: [...path], message });
}

export function requireSink({ sink, sinks }: Spec, context: z.RefinementCtx): void {
  if (!sink && !sinks) context.addIssue({ code: 'custom', path: ['sink'], message: 'is required, or else sinks' });
}
