import { type Command, InvalidArgumentError, Option } from 'commander';

export function registryOption(): Option {
  return new Option('--registry <url|folder>', 'where models are kept: a Redis URL or a folder')
    .env('SCORELINE_REGISTRY')
    .default('.scoreline');
}

export function brokersOption(): Option {
  return new Option('--brokers <host:port,…>', 'Kafka brokers').env('SCORELINE_BROKERS').default('127.0.0.1:9092');
}

export function jsonOption(): Option {
  return new Option('--json', 'print the result as one JSON value');
}

/** Parses a flag that takes a whole number. */
export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
    if (value >= min && value <= max) return value;
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`Give a whole number ${range}.`);
  };
}

/** Parses a flag such as `--keep A,B`. */
export function nameList(text: string): string[] {
  return text
    .split(',')
    .map((name) => name.trim())
    .filter((name) => name !== '');
}

/** `--table NAME=DATA`, which may be given once for each table. */
export function tableOption(description: string): Option {
  const parse = (text: string, earlier?: ReadonlyMap<string, string>): ReadonlyMap<string, string> => {
    const [, name, path] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
    if (!name || earlier?.has(name)) throw new InvalidArgumentError('Give NAME=DATA, once for each table.');
    return new Map(earlier).set(name, path);
  };
  return new Option('--table <NAME=DATA>', description).argParser(parse);
}

function isShare(text: string): boolean {
  return text.trim() !== '' && Number(text) >= 0 && Number(text) <= 1;
}

export function thresholdOption(): Option {
  const parse = (text: string): number => {
    if (isShare(text)) return Number(text);
    throw new InvalidArgumentError('Give a number from 0 to 1.');
  };
  return new Option('--threshold <T>', "for two classes: in place of the version's own threshold").argParser(parse);
}

/** Adds the flags that stand for a spec's `positiveClass` and `threshold`. */
export function addDecisionOptions(command: Command): Command {
  const parse = (text: string): number | object => {
    if (isShare(text)) return Number(text);
    if (text === 'f1') return { maximize: 'f1' };
    const [, metric, least = ''] = /^(precision|recall)=(.+)$/.exec(text) ?? [];
    if (isShare(least) && Number(least) > 0) return { [metric]: Number(least) };
    throw new InvalidArgumentError('Give a number from 0 to 1, or f1, or a goal such as precision=0.9 or recall=0.8.');
  };
  return command
    .option('--positive <class>', 'of two classes, the one to detect (default: 1, true or yes, or else the rarer)')
    .option('--threshold <T>', 'for two classes: a probability, or f1, precision=P or recall=R to choose one', parse);
}
