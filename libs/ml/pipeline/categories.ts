import { nameKey } from '../../frame/index.ts';
import type { Wiring } from '../stage.ts';

/** The column of the data whose values reach a stage as `column`, if only renamed, filled in or filtered on the way. */
function sourceOf(earlier: readonly Wiring[], column: string): string | undefined {
  let name = column;
  for (const { derives, keepsMeaning } of earlier.toReversed()) {
    const derivation = derives.find(({ output }) => nameKey(output) === nameKey(name));
    if (!derivation) continue;
    if (!keepsMeaning || derivation.labels) return undefined;
    name = derivation.from[0];
  }
  return name;
}

/** By `nameKey`, the categories that stages know for the columns of the data. */
export function categoriesByColumn(wirings: readonly Wiring[]): Map<string, readonly string[]> {
  const found = new Map<string, readonly string[]>();
  for (const [index, { derives }] of wirings.entries()) {
    const encoded = derives.flatMap(({ from, labels, categories = [labels] }) =>
      categories.map((own, at) => ({ input: from[at], labels: own })),
    );
    for (const { input, labels } of encoded) {
      const source = labels && sourceOf(wirings.slice(0, index), input);
      if (!labels || source === undefined) continue;
      const earlier = found.get(nameKey(source));
      found.set(nameKey(source), earlier ? [...new Set([...earlier, ...labels])] : labels);
    }
  }
  return found;
}
