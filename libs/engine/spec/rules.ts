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
  const { source, sink } = connectorsOf(spec);
  const system = source?.connector.transactions;
  if (system !== undefined && sink?.connector.transactions === system) return undefined;
  return 'only a Kafka source and a Kafka sink can share a transaction. The file sink drops repeats by itself';
}

export function isExactlyOnce(spec: Spec): boolean {
  return spec.guarantee !== 'at-least-once' && obstacleToExactlyOnce(spec) === undefined;
}

export function deadLetterOf({ name, source, deadLetter }: Spec): DeadLetterSpec {
  return deadLetter ?? defaultDeadLetters(name, source);
}

type ConnectorKey = 'source' | 'sink' | 'deadLetter' | 'shadow.sink' | 'labels.source';

/** Every source, sink and table of a stream, by its key in the spec. */
export function connectorsOf(spec: Spec): Record<ConnectorKey, Configured | undefined> {
  const { source, sink, shadow, labels, tables = {} } = spec;
  return {
    ...Object.fromEntries(Object.entries(tables).map(([name, table]) => [`tables.${name}`, tableOf(table)])),
    source: source && sourceOf(source),
    sink: sink && sinkOf(sink),
    deadLetter: deadLetterSinkOf(deadLetterOf(spec)),
    'shadow.sink': shadow && sinkOf(shadow.sink),
    'labels.source': labels && sourceOf(labels.source),
  };
}

function* expressionProblems({ where, select, aggregate }: Spec): Generator<Problem> {
  const clauses: [SpecPath, Partial<QuerySpec>][] = [
    [['where'], { where }],
    [['select'], { select }],
    [['aggregate'], { aggregate }],
  ];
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
  for (const key of ['source', 'sink', 'deadLetter', 'shadow.sink'] as const) {
    const [configured, path] = [connectors[key], key.split('.')];
    for (const location of configured?.connector.locations?.(configured.spec).map(describeLocation) ?? []) {
      if (users.has(location))
        yield [path, `writes to ${location}, which ${users.get(location)} uses. Give it one of its own`];
      users.set(location, `the ${path.join("'s ")}`);
    }
  }
}

function* problemsOf(spec: Spec): Generator<Problem> {
  for (const key of ['canary', 'shadow', 'labels', 'tables', 'strict'] as const)
    if (spec[key] && !spec.model) yield [[key], 'needs the stream to have a model'];
  if (spec.select && spec.aggregate)
    yield [['select'], 'cannot be used with aggregate, whose groupBy and columns take expressions themselves'];
  if (spec.outputMode === 'complete' && !spec.aggregate) yield [['outputMode'], 'can be complete only with aggregate'];
  const obstacle = obstacleToExactlyOnce(spec);
  if (spec.guarantee === 'exactly-once' && obstacle) yield [['guarantee'], `cannot be exactly-once: ${obstacle}`];
  yield* expressionProblems(spec);
  yield* overlapProblems(spec);
}

/** The rules that span several keys. */
export function checkRules(spec: Spec, context: z.RefinementCtx): void {
  for (const [path, message] of problemsOf(spec)) context.addIssue({ code: 'custom', path: [...path], message });
}
