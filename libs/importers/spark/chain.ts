/* Stages that were saved one by one are joined by the names of their columns, as they were in Spark. */
import { quote, ScorelineError } from '../../core/index.ts';
import { nameKey } from '../../frame/index.ts';
import type { Wiring } from '../../ml/index.ts';
import type { ImportOptions } from '../options.ts';

/** What one path of a chain became. */
export interface Link {
  readonly name: string;
  readonly wirings: readonly Wiring[];
}

const readBy = ({ wirings }: Link): string[] =>
  wirings.flatMap(({ derives, filtersOn = [], fitsOn = [] }) => [
    ...derives.flatMap(({ from }) => from),
    ...filtersOn,
    ...fitsOn,
  ]);

/** A column that is only changed in place was there before. */
const madeBy = ({ wirings }: Link): string[] =>
  wirings.flatMap(({ derives }) => derives.flatMap(({ output, from }) => (includes(from, output) ? [] : output)));

const includes = (names: readonly string[], name: string): boolean =>
  names.some((own) => nameKey(own) === nameKey(name));

/** In the wrong order, or with a column renamed between them, the stages would still make a model, but not the user's. */
export function checkChain(links: readonly Link[], { warn }: ImportOptions): void {
  for (const [at, link] of links.entries()) {
    const later = links.slice(at + 1);
    const [read, made] = [readBy(link), madeBy(link)];
    for (const other of later) {
      const early = madeBy(other).find((name) => includes(read, name));
      if (early !== undefined)
        throw new ScorelineError(
          'BAD_USAGE',
          `${link.name} reads the column ${quote(early)} before ${other.name} makes it. Give them in the order in which Spark applied them`,
        );
    }
    const wanted = later.flatMap(readBy);
    if (later.length > 0 && made.length > 0 && !made.some((name) => includes(wanted, name)))
      warn?.(`${link.name} makes ${made.map(quote).join(', ')}, which nothing after it reads`);
  }
}
