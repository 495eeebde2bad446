import { basename, dirname } from 'node:path';
import {
  type Column,
  Converter,
  nameKey,
  parseLong,
  RowSelection,
  type ScalarType,
  Verdicts,
} from '../../frame/index.ts';
import type { DataFile } from '../shared/files/list.ts';
import type { DataOptions } from '../shared/files/options.ts';

/** A value that every row of a file takes from its path. */
export interface PathValue {
  readonly name: string;
  readonly text: string | null;
  readonly type: ScalarType | undefined;
}

const NULL_PARTITION = '__HIVE_DEFAULT_PARTITION__';

function partitionValue(folder: string): PathValue[] {
  const match = /^([^=]+)=(.*)$/.exec(folder);
  if (!match) return [];
  const text = match[2].replace(/%([0-7][0-9A-F])/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  if (text === NULL_PARTITION) return [{ name: match[1], text: null, type: undefined }];
  return [{ name: match[1], text, type: parseLong(text) === undefined ? 'string' : 'long' }];
}

/** By `nameKey`: folders named `column=value`, as Spark writes partitions, then `folderCol` and `fileCol`. */
export function pathValues(file: DataFile, { folderCol, fileCol }: DataOptions): Map<string, PathValue> {
  const values = file.name.split('/').slice(0, -1).flatMap(partitionValue);
  if (folderCol) values.push({ name: folderCol, text: basename(dirname(file.path)), type: 'string' });
  if (fileCol) values.push({ name: fileCol, text: basename(file.path), type: 'string' });
  return new Map(values.map((value) => [nameKey(value.name), value]));
}

export function pathColumn({ name, text }: PathValue, type: ScalarType, verdicts: Verdicts): Column {
  const { length } = verdicts;
  const alone = new Verdicts(1);
  const converter = new Converter(name, type, alone);
  converter.set(0, text);
  const failure = alone.failure(0);
  for (let row = 0; failure && row < length; row++) verdicts.fail(row, failure.code, failure.message);
  return new RowSelection(new Int32Array(length)).column(converter.build());
}
