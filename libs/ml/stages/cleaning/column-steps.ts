/* The columns of a WithColumn stage, in order, with what each one reads. */
import { type Frame, nameKey, type Verdicts } from '../../../frame/index.ts';
import {
  compileFeature,
  type Expiry,
  type Expression,
  isWindowed,
  type NamedWindow,
  type WindowExpression,
  WindowFeatures,
} from '../../../sql/index.ts';
import { hiddenName, type Preparation, type WindowPass } from '../../enrichment.ts';

export interface ColumnStep {
  readonly output: string;
  readonly text: string;
  readonly expression: Expression | WindowExpression;
  /** The stage's inputs that it depends on, directly or through earlier steps. */
  readonly from: readonly string[];
  /** The same, where a window function's result is its hidden column. */
  readonly enrichedFrom: readonly string[];
  /** It, or an earlier step that it reads, may give a struct or a map. */
  readonly hasFields: boolean;
  /** The earlier steps whose outputs it reads. */
  readonly after: readonly ColumnStep[];
  /** The number of passes that must have run before it has a value. */
  readonly depth: number;
}

const distinct = (names: readonly string[]): string[] => [...new Set(names)];

/** The last of the steps that writes the column, or the JSON column that it is a field of. */
export function makerOf(steps: readonly ColumnStep[], name: string): ColumnStep | undefined {
  const named = (own: string): ColumnStep | undefined =>
    steps.findLast(({ output }) => nameKey(output) === nameKey(own));
  return named(name) ?? named(name.split('.')[0]);
}

export function stepsOf(
  columns: Record<string, string | number | boolean>,
  named: readonly NamedWindow[],
): ColumnStep[] {
  const steps: ColumnStep[] = [];
  const read = new Set<string>();
  // The windows of one pass read one frame. So those that follow a column's replacement need a pass of their own.
  let [deepest, firstFree] = [0, 0];
  for (const [output, given] of Object.entries(columns)) {
    const text = String(given);
    const expression = compileFeature(text, named);
    const windowed = isWindowed(expression);
    const makers = expression.columns.map((name) => makerOf(steps, name));
    const through = (sources: 'from' | 'enrichedFrom'): string[] =>
      distinct(expression.columns.flatMap((name, at) => makers[at]?.[sources] ?? name));
    const after = makers.filter((maker) => maker !== undefined);
    const depth = Math.max(windowed ? firstFree : 0, ...after.map((step) => step.depth)) + Number(windowed);
    const enrichedFrom = windowed ? [hiddenName(output)] : through('enrichedFrom');
    const hasFields = expression.hasFields || after.some((step) => step.hasFields);
    steps.push({ output, text, expression, hasFields, from: through('from'), enrichedFrom, after, depth });
    for (const name of expression.columns) read.add(nameKey(name.split('.')[0])).add(nameKey(name));
    deepest = Math.max(deepest, depth);
    if (read.has(nameKey(output))) firstFree = deepest;
  }
  return steps;
}

/** These steps, and those that they read, in order. A window function's step only reads its hidden column. */
export function withEarlier(all: readonly ColumnStep[], wanted: readonly ColumnStep[]): ColumnStep[] {
  const needed = new Set(wanted);
  for (const step of needed) for (const earlier of isWindowed(step.expression) ? [] : step.after) needed.add(earlier);
  return all.filter((step) => needed.has(step));
}

export function runSteps(steps: readonly ColumnStep[], input: Frame, verdicts: Verdicts): Frame {
  return steps.reduce((frame, { output, expression }) => {
    const column = isWindowed(expression) ? frame.column(hiddenName(output)) : expression.evaluate(frame, verdicts);
    return frame.with([[output, column]]);
  }, input);
}

function passOf(all: readonly ColumnStep[], depth: number, expiry: Expiry | undefined): WindowPass {
  const members = all.flatMap(({ output, expression, after, depth: own }) =>
    own === depth && isWindowed(expression) ? { name: hiddenName(output), expression, after } : [],
  );
  const makers = members.flatMap(({ after }) => after);
  return {
    kind: 'windows',
    supplies: members.map(({ name }) => name),
    columns: distinct(members.flatMap(({ expression }) => expression.columns)),
    features: new WindowFeatures(
      members.map(({ name, expression }) => [name, expression]),
      expiry,
    ),
    prepare(columns): Preparation {
      const steps = withEarlier(
        all,
        columns.flatMap((name) => makerOf(makers, name) ?? []),
      );
      return {
        from: distinct(columns.flatMap((name) => makerOf(makers, name)?.enrichedFrom ?? name)),
        computed: steps.map(({ output }) => output),
        signature: steps.map(({ output, text }) => JSON.stringify([output, text])).join(),
        run: (frame, verdicts) => runSteps(steps, frame, verdicts),
      };
    },
  };
}

/** One pass, and one more for each window that reads another's result. */
export function passesOf(steps: readonly ColumnStep[], expiry: Expiry | undefined): WindowPass[] {
  const length = Math.max(0, ...steps.map(({ depth }) => depth));
  return Array.from({ length }, (_, index) => passOf(steps, index + 1, expiry));
}
