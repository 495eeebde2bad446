import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type DataOptions, readData } from '../../../libs/formats/index.ts';
import { toRows } from '../../../libs/frame/index.ts';
import { scratch } from '../../support/index.ts';

/** A folder that holds these files, by path. */
export function folderOf(files: Record<string, string | Uint8Array>): string {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export async function readPath(path: string, options: Partial<DataOptions> = {}, request = {}) {
  const warnings: string[] = [];
  const { frame } = await readData({ path, ...options }, { ...request, warn: (message) => warnings.push(message) });
  const types = Object.fromEntries(frame.schema.map(({ name, type }) => [name, type]));
  return { frame, rows: toRows(frame), types, warnings };
}

export function read(content: string | Uint8Array, options: Partial<DataOptions> = {}, name = 'data.csv') {
  return readPath(join(folderOf({ [name]: content }), name), options);
}

/** The type and values of a column whose cells are written like this, beside a column of numbers. */
export async function readCells(cells: string[], options: Partial<DataOptions> = {}, delimiter = ',') {
  const lines = [`id${delimiter}value`, ...cells.map((cell, row) => `${row}${delimiter}${cell}`)];
  const { rows, types } = await read(lines.join('\n'), options);
  return [types.value, ...rows.map(({ value }) => value)];
}
