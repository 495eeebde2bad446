import { normalize } from 'node:path';
import type { z } from 'zod';
import type { DeadLetterSpec, SinkSpec } from '../../connectors/index.ts';
import { quote, ScorelineError } from '../../core/index.ts';
import type { SpecPath } from '../../spec/index.ts';
import { Query, type QuerySpec } from '../query.ts';
import type { PartialStreamSpec as Spec } from './stream.ts';

type Problem = readonly [path: SpecPath, message: string];

export function hasRunningTotals({ aggregate, outputMode }: Spec): boolean {
  return aggregate !== undefined && outputMode !== 'append';
}

/** Whether its positions are kept in the registry, and not by Kafka. */
export function isCheckpointed(spec: Spec): boolean {
  return spec.source?.type === 'file' || hasRunningTotals(spec);
}

function obstacleToExactlyOnce(spec: Spec): string | undefined {
  if (hasRunningTotals(spec))
    return "a running aggregate's totals are exact, but its updates reach the sink at least once, keyed by group";
  if (spec.source?.type === 'kafka' && spec.sink?.type === 'kafka') return undefined;
  return 'only a Kafka source and a Kafka sink can share a transaction. The file sink drops repeats by itself';
}

export function isExactlyOnce(spec: Spec): boolean {
  return spec.guarantee !== 'at-least-once' && obstacleToExactlyOnce(spec) === undefined;
}

export function deadLetterOf({
  name,
  source,
  deadLetter,
}: Pick<Spec, 'name' | 'source' | 'deadLetter'>): DeadLetterSpec {
  if (deadLetter) return deadLetter;
  return source?.type === 'kafka'
    ? { type: 'kafka', topic: `${name}.dead`, compression: 'none' }
    : { type: 'file', path: `${name}.dead.jsonl` };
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

function placeOf(end: SinkSpec | DeadLetterSpec | undefined): string | undefined {
  if (end?.type === 'kafka') return `the topic ${quote(end.topic)}`;
  return end?.type === 'file' ? `the path ${quote(normalize(`${end.path}/.`))}` : undefined;
}

/** Two ends in one place would mix their records, or feed the stream its own output without end. */
function* overlapProblems(spec: Spec): Generator<Problem> {
  const { source } = spec;
  const users = new Map<string, string>();
  if (source?.type === 'file') users.set(`the path ${quote(normalize(`${source.path}/.`))}`, 'the source');
  if (source?.type === 'kafka')
    for (const topic of source.topics ?? [source.topic ?? '']) users.set(`the topic ${quote(topic)}`, 'the source');
  const ends = [
    [['sink'], spec.sink],
    [['deadLetter'], deadLetterOf(spec)],
    [['shadow', 'sink'], spec.shadow?.sink],
  ] as const;
  for (const [path, end] of ends) {
    const place = placeOf(end);
    if (place === undefined) continue;
    if (users.has(place)) yield [path, `writes to ${place}, which ${users.get(place)} uses. Give it one of its own`];
    users.set(place, `the ${path.join("'s ")}`);
  }
}

function* problemsOf(spec: Spec): Generator<Problem> {
  for (const key of ['canary', 'shadow', 'labels'] as const)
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
