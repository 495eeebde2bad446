import { z } from 'zod';
import { compileStatement, isWindowed, WindowFeatures } from '../../../sql/index.ts';
import { hiddenName, type WindowPass } from '../../enrichment.ts';
import { defineStage } from '../../stage.ts';
import { noState } from '../shared/index.ts';
import { sqlText } from './sql-text.ts';

export const sqlTransformer = defineStage({
  type: 'SQLTransformer',
  summary: 'Adds the columns of a plain `SELECT … FROM __THIS__`, with an optional `WHERE` and `WINDOW`.',
  params: z.strictObject({ statement: sqlText(compileStatement).describe('The statement.') }),
  state: noState,
  example: { statement: 'SELECT *, x + y AS total FROM __THIS__' },

  wiring({ statement }) {
    const { outputs, where } = compileStatement(statement);
    const windowed = outputs.map(({ expression }) => expression).filter(isWindowed);
    return {
      derives: outputs.map(({ name, expression }) => ({ output: name, from: expression.columns })),
      filtersOn: where?.columns,
      identifiers: windowed.flatMap(({ identifiers }) => identifiers),
      enriched: windowed.length > 0 ? 'windows' : undefined,
    };
  },

  enrich({ statement }) {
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
        run(frame, verdicts) {
          where?.filter(frame, verdicts);
          return frame;
        },
      }),
    };
    const derives = outputs.map(({ name, expression }) => ({
      output: name,
      from: isWindowed(expression) ? [hiddenName(name)] : expression.columns,
    }));
    return { derives, passes: [pass] };
  },

  load({ statement }, _state, wanted) {
    const { outputs: all, where } = compileStatement(statement);
    const outputs = all.filter(({ name }) => wanted(name));
    return (frame, verdicts) => {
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
