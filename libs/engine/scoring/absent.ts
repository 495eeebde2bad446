import { quote, suggest } from '../../core/index.ts';
import { countNulls } from '../../frame/index.ts';
import type { PlannedField } from '../../ml/index.ts';
import type { ProcessorParts } from './processor.ts';
import type { Readings } from './readings.ts';

/**
 * A warning for each column that the spec names and no record of this batch has. A record may lack any field, so this
 * cannot be an error, but without it a misspelt `where` would drop every record in silence.
 */
export async function absentColumns(readings: Readings, { main, columns }: ProcessorParts): Promise<string[]> {
  const reads = main?.current.plan.reads;
  const { frame } = await readings.read(reads ?? columns.fields);
  const isEmpty = (name: string): boolean => {
    const column = frame.find(name);
    return !column || countNulls(column) === frame.length;
  };
  const requested: readonly PlannedField[] = reads ?? columns.requested;
  const suspects = requested.filter(
    ({ name, input, otherName = name }) => !input && !name.startsWith('_') && isEmpty(name) && isEmpty(otherName),
  );
  if (suspects.length === 0) return [];
  // Fields that the stream does not use may be unreadable, and that must not stop it.
  const record = (await readings.read(undefined).catch(() => undefined))?.frame;
  if (!record?.names.length) return [];
  return suspects
    .filter(({ name }) => !record.find(name) && !record.find(name.split('.')[0]))
    .map(
      ({ name }) => `No record of the first batch has ${quote(name)}, so it is null. ${suggest(name, record.names)}`,
    );
}
