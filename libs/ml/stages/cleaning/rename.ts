import { z } from 'zod';
import { Frame, type NamedColumn, nameKey } from '../../../frame/index.ts';
import { defineStage } from '../../stage.ts';

const distinct = (names: readonly string[]): boolean => new Set(names.map(nameKey)).size === names.length;

export const rename = defineStage({
  type: 'Rename',
  summary: 'Gives columns new names, all at once, so two can swap. A column that already has a new name is replaced.',
  params: z.strictObject({
    columns: z
      .record(z.string().min(1), z.string().min(1))
      .refine((columns) => distinct(Object.keys(columns)), 'renames a column twice')
      .refine((columns) => distinct(Object.values(columns)), 'gives two columns the same name')
      .describe('The new name of each column, by its old name.'),
  }),
  state: z.strictObject({}),
  example: { columns: { x: 'first' } },

  wiring: ({ columns }) => ({
    derives: Object.entries(columns).map(([from, output]) => ({ output, from: [from] })),
    renames: true,
    keepsMeaning: true,
    keepsIndexes: true,
  }),

  fit(frame, { columns }) {
    for (const name of Object.keys(columns)) frame.column(name);
    return {};
  },

  load({ columns }, _state, wanted) {
    const renames = Object.entries(columns).filter(([, to]) => wanted(to));
    const newNames = new Map(renames.map(([from, to]) => [nameKey(from), to]));
    const taken = new Set(renames.map(([, to]) => nameKey(to)));
    return (frame) =>
      new Frame(
        frame.length,
        frame.columns.flatMap(([name, column]): NamedColumn[] => {
          const newName = newNames.get(nameKey(name));
          if (newName !== undefined) return [[newName, column]];
          return taken.has(nameKey(name)) ? [] : [[name, column]];
        }),
      );
  },
});
