import { z } from 'zod';
import { nameKey } from '../../../frame/index.ts';
import { compileExpression, type Expression } from '../../../sql/index.ts';
import { defineStage } from '../../stage.ts';
import { sqlText } from './sql-text.ts';

interface Step {
  readonly output: string;
  readonly expression: Expression;
  /** The stage's inputs that it depends on, directly or through earlier steps. */
  readonly from: readonly string[];
  /** The earlier steps whose outputs it reads. */
  readonly after: readonly Step[];
}

function stepsOf(columns: Record<string, string | number | boolean>): Step[] {
  const steps: Step[] = [];
  const byOutput = new Map<string, Step>();
  const makerOf = (name: string): Step | undefined =>
    byOutput.get(nameKey(name)) ?? byOutput.get(nameKey(name.split('.')[0]));
  for (const [output, text] of Object.entries(columns)) {
    const expression = compileExpression(String(text));
    const from = [...new Set(expression.columns.flatMap((name) => makerOf(name)?.from ?? name))];
    const step = { output, expression, from, after: expression.columns.flatMap((name) => makerOf(name) ?? []) };
    steps.push(step);
    byOutput.set(nameKey(output), step);
  }
  return steps;
}

export const withColumn = defineStage({
  type: 'WithColumn',
  summary: 'Adds or replaces columns by Spark SQL expressions, in order, as a chain of `withColumn` calls does.',
  params: z.strictObject({
    columns: z
      .record(z.string().min(1), z.union([sqlText(compileExpression), z.number(), z.boolean()]))
      .describe('The expression of each column, by name. It can use the columns above it.'),
  }),
  state: z.strictObject({}),
  example: { columns: { ratio: 'round(x / y, 2)', shade: "if(ratio > 1, upper(color), 'none')" } },

  wiring({ columns }) {
    const steps = stepsOf(columns);
    return {
      derives: steps.map(({ output, from }) => ({ output, from })),
      typeSensitive: steps.some(({ expression }) => expression.typeSensitive),
    };
  },

  fit: () => ({}),

  load({ columns }, _state, wanted) {
    const all = stepsOf(columns);
    const needed = new Set(all.filter(({ output }) => wanted(output)));
    for (const step of needed) for (const earlier of step.after) needed.add(earlier);
    const steps = all.filter((step) => needed.has(step));
    return (input, verdicts) =>
      steps.reduce(
        (frame, { output, expression }) => frame.with([[output, expression.evaluate(frame, verdicts)]]),
        input,
      );
  },
});
