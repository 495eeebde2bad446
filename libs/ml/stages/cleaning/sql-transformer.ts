import { z } from 'zod';
import { type Frame, nameKey } from '../../../frame/index.ts';
import {
  columnsHashedBy,
  compileStatement,
  isWindowed,
  NARROW_TYPES,
  type NarrowType,
  WindowFeatures,
  withSqlType,
} from '../../../sql/index.ts';
import { hiddenName, type WindowPass } from '../../enrichment.ts';
import { defineStage } from '../../stage.ts';
import { noState } from '../shared/index.ts';
import { sqlText } from './sql-text.ts';

function narrowed(frame: Frame, types: Readonly<Record<string, NarrowType>> = {}): Frame {
  const byKey = new Map(Object.entries(types).map(([name, type]) => [nameKey(name), type]));
  const named = frame.columns.filter(([name]) => byKey.has(nameKey(name)));
  return frame.with(named.map(([name, column]) => [name, withSqlType(column, byKey.get(nameKey(name)))]));
}

export const sqlTransformer = defineStage({
  type: 'SQLTransformer',
  summary: 'Adds the columns of a plain `SELECT … FROM __THIS__`, with an optional `WHERE` and `WINDOW`.',
  params: z.strictObject({
    statement: sqlText(compileStatement).describe('The statement.'),
    types: z
      .record(z.string(), z.enum(NARROW_TYPES))
      .optional()
      .describe(
        "By input: its type in Spark, where that is narrower than a long or a double. It changes the input's `hash`.",
      ),
  }),
  state: noState,
  example: { statement: 'SELECT *, x + y AS total FROM __THIS__' },

  wiring({ statement }) {
    const { outputs, where } = compileStatement(statement);
    const windowed = outputs.map(({ expression }) => expression).filter(isWindowed);
    return {
      derives: outputs.map(({ name, expression }) => ({
        output: name,
        from: expression.columns,
        hasFields: expression.hasFields,
      })),
      filtersOn: where?.columns,
      lists: [...outputs.flatMap(({ expression }) => expression.lists), ...(where?.lists ?? [])],
      identifiers: [...windowed.flatMap(({ identifiers }) => identifiers), ...columnsHashedBy(statement)],
      enriched: windowed.length > 0 ? 'windows' : undefined,
    };
  },

  enrich({ statement, types }) {
    const { outputs, where, whereText = '' } = compileStatement(statement);
    const features = outputs.flatMap(({ name, expression }) =>
      isWindowed(expression) ? [[hiddenName(name), expression] as const] : [],
    );
    const pass: WindowPass = {
      kind: 'windows',
      supplies: features.map(([name]) => name),
      columns: features.flatMap(([, { columns }]) => columns),
      features: new WindowFeatures(features),
      // WHERE comes before the windows, as in SQL.
      prepare: (columns) => ({
        from: [...columns, ...(where?.columns ?? [])],
        signature: whereText,
        computed: [],
        run(given, verdicts) {
          const frame = narrowed(given, types);
          where?.filter(frame, verdicts);
          return frame;
        },
      }),
    };
    const derives = outputs.map(({ name, expression }) => ({
      output: name,
      from: isWindowed(expression) ? [hiddenName(name)] : expression.columns,
      hasFields: expression.hasFields,
    }));
    return { derives, passes: [pass] };
  },

  load({ statement, types }, _state, wanted) {
    const { outputs: all, where } = compileStatement(statement);
    const outputs = all.filter(({ name }) => wanted(name));
    return (given, verdicts) => {
      const frame = narrowed(given, types);
      where?.filter(frame, verdicts);
      return frame.with(
        outputs.map(({ name, expression }) => [
          name,
          isWindowed(expression) ? frame.column(hiddenName(name)) : expression.evaluate(frame, verdicts),
        ]),
      );
    };
  },
});
