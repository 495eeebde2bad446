import { type Logger, quote, suggest } from '../../core/index.ts';
import { countNulls } from '../../frame/index.ts';
import type { PlannedField } from '../../ml/index.ts';
import type { BatchDecoder } from '../batch-decoder.ts';
import type { Step } from '../step.ts';
import type { StreamColumns } from './columns.ts';
import type { ModelStep } from './model-step.ts';

/**
 * Warns of each column that the spec names and no record of the first batch has. A record may lack any field, so this
 * cannot be an error, but without the warning a misspelt `where` would drop every record in silence.
 */
export function warnOfAbsentColumns(columns: StreamColumns, model: ModelStep | undefined, logger: Logger): Step {
  let checked = false;
  return {
    async apply(rows) {
      if (checked) return rows;
      checked = true;
      for (const warning of await warningsOf(rows.input, columns, model?.primary.current.plan.reads))
        logger.warn({}, warning);
      return rows;
    },
  };
}

async function warningsOf(
  input: BatchDecoder,
  columns: StreamColumns,
  reads?: readonly PlannedField[],
): Promise<string[]> {
  const { frame } = await input.decode(reads ?? columns.fields);
  const isEmpty = (name: string): boolean => {
    const column = frame.find(name);
    return !column || countNulls(column) === frame.length;
  };
  const requested: readonly PlannedField[] = reads ?? columns.requested;
  const suspects = requested.filter(
    ({ name, input: isModelInput, otherName = name }) =>
      !isModelInput && !name.startsWith('_') && isEmpty(name) && isEmpty(otherName),
  );
  if (suspects.length === 0) return [];
  // Fields that the stream does not use may be unreadable, and that must not stop it.
  const record = (await input.decode(undefined).catch(() => undefined))?.frame;
  if (!record?.names.length) return [];
  return suspects
    .filter(({ name }) => !record.find(name) && !record.find(name.split('.')[0]))
    .map(
      ({ name }) => `No record of the first batch has ${quote(name)}, so it is null. ${suggest(name, record.names)}`,
    );
}
