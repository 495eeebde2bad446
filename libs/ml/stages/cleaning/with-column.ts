import { z } from 'zod';
import { durationMs, longDuration } from '../../../spec/index.ts';
import { compileFeature, type Expiry, isWindowed, type NamedWindow, parseWindow } from '../../../sql/index.ts';
import { defineStage } from '../../stage.ts';
import { type ColumnStep, makerOf, passesOf, runSteps, stepsOf, withEarlier } from './column-steps.ts';
import { reportAt, sqlText } from './sql-text.ts';

const keys = z.strictObject({
  columns: z
    .record(z.string().min(1), z.union([z.string(), z.number(), z.boolean()]))
    .describe('The expression of each column, by name. It can use the columns above it, and window functions.'),
  windows: z
    .record(z.string().min(1), sqlText(parseWindow))
    .optional()
    .describe("Windows by name, as in SQL's WINDOW clause: `PARTITION BY card ORDER BY at`, with an optional frame."),
  expireAfter: z
    .union([longDuration, z.number().positive()], { error: 'must be a time with its unit, such as 30d, or a number' })
    .optional()
    .describe('How long an idle key is remembered: a time, or a number if ORDER BY is one. By default, for ever.'),
});

type Params = z.output<typeof keys>;

function namedWindows({ windows = {} }: Params): NamedWindow[] {
  return Object.entries(windows).map(([name, text]) => [name, parseWindow(text)]);
}

function expiryOf({ expireAfter }: Params): Expiry | undefined {
  if (expireAfter === undefined) return undefined;
  if (typeof expireAfter === 'number') return { unit: 'number', after: expireAfter };
  return { unit: 'time', after: durationMs(expireAfter) };
}

const stepsFor = (params: Params): ColumnStep[] => stepsOf(params.columns, namedWindows(params));

/** An expression can be checked only together with the windows that it names. */
function checkExpressions(params: Params, context: z.RefinementCtx): void {
  if (context.issues.length > 0) return;
  const named = namedWindows(params);
  for (const [name, text] of Object.entries(params.columns))
    reportAt(context, ['columns', name], () => compileFeature(String(text), named));
  if (context.issues.length > 0) return;
  reportAt(context, ['columns'], () => {
    const timelines = passesOf(stepsFor(params), expiryOf(params)).flatMap(({ features }) => features.timelines);
    if (params.expireAfter === undefined || timelines.some(({ orderBy }) => orderBy.length > 0)) return;
    const message = 'needs a window with ORDER BY, since keys expire by event time';
    context.addIssue({ code: 'custom', path: ['expireAfter'], message });
  });
}

export const withColumn = defineStage({
  type: 'WithColumn',
  summary: 'Adds or replaces columns by Spark SQL expressions, in order, as a chain of `withColumn` calls does.',
  params: keys.superRefine(checkExpressions),
  state: z.strictObject({}),
  example: { columns: { ratio: 'round(x / y, 2)', shade: "if(ratio > 1, upper(color), 'none')" } },

  wiring(params) {
    const steps = stepsFor(params);
    const identifiersOf = ({ expression, after }: ColumnStep): readonly string[] =>
      isWindowed(expression) ? expression.identifiers.flatMap((name) => makerOf(after, name)?.from ?? name) : [];
    return {
      derives: steps.map(({ output, from, hasFields }) => ({ output, from, hasFields })),
      typeSensitive: steps.some(({ expression }) => expression.typeSensitive),
      lists: steps.flatMap(({ expression, after }) => expression.lists.filter((name) => !makerOf(after, name))),
      identifiers: steps.flatMap(identifiersOf),
      times: steps.flatMap(({ expression, after }) =>
        isWindowed(expression) ? expression.times.filter((name) => !makerOf(after, name)) : [],
      ),
      enriched: steps.some(({ expression }) => isWindowed(expression)) ? 'windows' : undefined,
    };
  },

  fit: () => ({}),

  enrich(params) {
    const steps = stepsFor(params);
    const derives = steps.map(({ output, enrichedFrom, hasFields }) => ({ output, from: enrichedFrom, hasFields }));
    return { derives, passes: passesOf(steps, expiryOf(params)) };
  },

  load(params, _state, wanted) {
    const all = stepsFor(params);
    const steps = withEarlier(
      all,
      all.filter(({ output }) => wanted(output)),
    );
    return (frame, verdicts) => runSteps(steps, frame, verdicts);
  },
});
