import { z } from 'zod';
import { compileStatement } from '../../../sql/index.ts';
import { defineStage } from '../../stage.ts';
import { noState } from '../shared/index.ts';
import { sqlText } from './sql-text.ts';

export const sqlTransformer = defineStage({
  type: 'SQLTransformer',
  summary: 'Adds the columns of a plain `SELECT … FROM __THIS__`, with an optional `WHERE`.',
  params: z.strictObject({ statement: sqlText(compileStatement).describe('The statement.') }),
  state: noState,
  example: { statement: 'SELECT *, x + y AS total FROM __THIS__' },
  wiring({ statement }) {
    const { select, where } = compileStatement(statement);
    return {
      derives: select.outputs.map(({ name, expression }) => ({ output: name, from: expression.columns })),
      filtersOn: where?.columns,
    };
  },
  load({ statement }, _state, wanted) {
    const { select, where } = compileStatement(statement);
    const outputs = select.outputs.filter(({ name }) => wanted(name));
    return (frame, verdicts) => {
      where?.filter(frame, verdicts);
      return frame.with(outputs.map(({ name, expression }) => [name, expression.evaluate(frame, verdicts)]));
    };
  },
});
