import { z } from 'zod';
import { DATE_ORDERS, DECIMAL_MARKS, EPOCH_UNITS, type ScalarType } from '../../../frame/index.ts';

/** Spark's names for types, and the type that holds each here. */
export const SCHEMA_TYPES = {
  string: 'string',
  double: 'double',
  float: 'double',
  long: 'long',
  bigint: 'long',
  int: 'long',
  integer: 'long',
  boolean: 'boolean',
  date: 'date',
  timestamp: 'timestamp',
} as const satisfies Record<string, ScalarType>;

const DELIMITER_NAMES = new Map([
  ['tab', '\t'],
  ['\\t', '\t'],
  ['space', ' '],
  ['comma', ','],
  ['semicolon', ';'],
  ['pipe', '|'],
]);

/** The characters that a `delimiter` option stands for. Spaces around a separator are dropped from values anyway. */
export function delimiterOf(option: string): string {
  return DELIMITER_NAMES.get(option) ?? (option.replace(/^ +| +$/g, '') || ' ');
}

const name = z.string().min(1);

/** The keys that say which files to read, and how. Spread them into a schema that takes more. */
export const dataKeys = {
  path: name.describe('A file, a folder or a glob.'),
  format: z
    .enum(['csv', 'tsv', 'json', 'jsonl', 'parquet', 'avro', 'xlsx'])
    .optional()
    .describe('`csv` is any delimited text, and `json` is an array or JSON Lines. Detected by default.'),
  sheet: z
    .union([name, z.int().min(1)])
    .optional()
    .describe(
      'The sheet of a workbook: its name, or its position from 1. By default the first that is visible and not empty.',
    ),
  header: z.boolean().optional().describe('Whether the first row names the columns. Detected by default.'),
  delimiter: z
    .string()
    .regex(/^[^"\r\n]{1,16}$/, 'must be 1 to 16 characters, with no quote or line break')
    .optional()
    .describe('What separates the fields: its characters, `tab` or `space`. Detected by default.'),
  quote: z.enum(['"', "'", 'none']).optional().describe('What encloses a field. Detected by default.'),
  escape: z
    .enum(['double', 'backslash'])
    .optional()
    .describe('How a quote is written inside a quoted field. Detected by default.'),
  encoding: name.optional().describe('The text encoding, such as `utf-8` or `windows-1251`. Detected by default.'),
  skipLines: z.int().min(0).optional().describe('Lines above the table. A title is detected by default.'),
  decimal: z.enum(DECIMAL_MARKS).optional().describe('The decimal mark. Detected by default.'),
  dateOrder: z.enum(DATE_ORDERS).optional().describe('How to read a date such as 01/02/2024. Detected by default.'),
  epochUnit: z.enum(EPOCH_UNITS).optional().describe('What a time counts when it is a number. Detected by default.'),
  unwrap: name.optional().describe('For JSON: the path of the record inside an envelope.'),
  schema: z
    .record(name, z.enum(Object.keys(SCHEMA_TYPES) as (keyof typeof SCHEMA_TYPES)[]))
    .optional()
    .describe('Types, by column name. The other columns take theirs from the whole file.'),
  columns: z.array(name).min(1).optional().describe('Names for the columns of a file with no header.'),
  mode: z
    .enum(['failFast', 'dropMalformed', 'permissive'])
    .optional()
    .describe('On a malformed row: stop, leave it out, or keep it with nulls. Training stops by default.'),
  folderCol: name.optional().describe("Adds a column with the name of each row's folder."),
  fileCol: name.optional().describe("Adds a column with the name of each row's file."),
};

export const dataSchema = z.strictObject(dataKeys);

export type DataOptions = z.output<typeof dataSchema>;
