import { type Command, InvalidArgumentError, Option } from 'commander';
import { ScorelineError } from '../../libs/core/index.ts';
import type { DataOptions } from '../../libs/formats/index.ts';
import { nameList, wholeNumber } from './options.ts';

/** The spec's `data` options, as commander parses their flags. */
export type DataFlags = Omit<DataOptions, 'path'>;

function trueOrFalse(text: string): boolean {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  throw new InvalidArgumentError('Give true or false.');
}

export function namesAndTypes(text: string): Record<string, string> {
  const pairs = nameList(text).map((pair) => /^(.+?)\s*:\s*(\w+)$/.exec(pair)?.slice(1));
  if (pairs.every((pair) => pair !== undefined)) return Object.fromEntries(pairs);
  throw new InvalidArgumentError('Give names and types, such as zip:string,age:double.');
}

function dataOptions(): Option[] {
  return [
    new Option('--format <format>', 'the format').choices(['csv', 'tsv', 'json', 'jsonl', 'parquet', 'avro', 'xlsx']),
    new Option('--sheet <name>', 'the sheet of a workbook: its name, or its position from 1'),
    new Option('--header [true|false]', 'the first row names the columns').argParser(trueOrFalse),
    new Option('--no-header', 'the same as --header false'),
    new Option('--delimiter <text>', 'what separates the fields: its characters, tab or space'),
    new Option('--quote <character>', 'what encloses a field').choices(['"', "'", 'none']),
    new Option('--escape <style>', 'how a quote is written inside quotes').choices(['double', 'backslash']),
    new Option('--encoding <name>', 'the text encoding, such as windows-1252'),
    new Option('--skip-lines <n>', 'lines above the table').argParser(wholeNumber(0)),
    new Option('--decimal <mark>', 'the decimal mark').choices(['point', 'comma']),
    new Option('--date-order <order>', 'how to read 01/02/2024').choices(['dmy', 'mdy']),
    new Option('--epoch-unit <unit>', 'what a time counts when it is a number').choices(['s', 'ms', 'us', 'ns']),
    new Option('--unwrap <path>', 'where the record is inside a JSON envelope'),
    new Option('--columns <A,B>', 'names for the columns of a file with no header').argParser(nameList),
    new Option('--schema <A:type,…>', 'types for some columns').argParser(namesAndTypes),
    new Option('--mode <mode>', 'what to do with a malformed row').choices(['failFast', 'dropMalformed', 'permissive']),
    new Option('--folder-col <name>', "add a column with each row's folder"),
    new Option('--file-col <name>', "add a column with each row's file"),
  ];
}

/** Adds the flags of every command that takes DATA. */
export function addDataOptions(command: Command): Command {
  for (const option of dataOptions()) command.addOption(option.helpGroup('Reading DATA (detected by default):'));
  return command;
}

/** The data options among a command's flags: only those that were given, and checked as a spec's would be. */
export async function dataOptionsOf(flags: object): Promise<DataFlags> {
  const { dataSchema } = await import('../../libs/formats/index.ts');
  const given = Object.entries(flags).filter(
    ([key, value]) => value !== undefined && Object.hasOwn(dataSchema.shape, key),
  );
  const parsed = dataSchema.omit({ path: true }).safeParse(Object.fromEntries(given));
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new ScorelineError('BAD_USAGE', `--${path.join(' ')}: ${message}`);
}
