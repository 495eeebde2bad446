import type { Stage } from '../../stage.ts';
import { dropNull } from './drop-null.ts';
import { fillNull } from './fill-null.ts';
import { filter } from './filter.ts';
import { lookup } from './lookup/stage.ts';
import { rename } from './rename.ts';
import { sqlTransformer } from './sql-transformer.ts';
import { withColumn } from './with-column.ts';

export const cleaningStages: readonly Stage[] = [
  rename,
  withColumn,
  lookup,
  filter,
  fillNull,
  dropNull,
  sqlTransformer,
];
