import { InvalidArgumentError, Option } from 'commander';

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

export function thresholdOption(): Option {
  const parse = (text: string): number => {
    const value = text.trim() === '' ? Number.NaN : Number(text);
    if (value >= 0 && value <= 1) return value;
    throw new InvalidArgumentError('Give a number from 0 to 1.');
  };
  return new Option('--threshold <T>', "for two classes: in place of the version's own threshold").argParser(parse);
}
