/* Numbers with a currency or a unit: `$1,200`, `12%`, `120 sqm`, `1.5 kg` beside `800 g`, and `2h 50m`. */
import type { DecimalMark } from '../../../frame/index.ts';
import {
  type Form,
  longestFirst,
  type Notation,
  notationOf,
  oneOf,
  type Style,
  sqlText,
  type Texts,
  times,
} from './style.ts';
import { familyOf, sizeIn } from './unit-families.ts';

const NUMBER = String.raw`(?:\d+(?:[.,]\d+| \d{3}\b)*|\.\d+)(?:[eE][-+]?\d+)?`;
const CURRENCY = String.raw`[A-Z]{0,2}\p{Sc}|Rs\.?|USD|EUR|GBP|JPY|CHF|INR|CAD|AUD|CNY|BRL|SEK|PLN|AED`;
const UNIT = String.raw`[\p{L}\p{Sc}%°'"/][\p{L}\p{Sc}°²³/. ]{0,14}(?:(?<=m|ft)[23])?`;
const SINGLE = new RegExp(`^[-+]?(?:(${CURRENCY}) ?-?)?(${NUMBER}) ?(${UNIT})?$`, 'u');
const PART = /(\d+(?:[.,]\d+)?) ?([a-z]+|['"]) ?/gi;
/** These make a date or a time of the number before them. */
const NO_UNIT =
  /^(?:(?:jan|febr?)(?:uary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|(?:sept?|nov|dec)(?:ember)?|oct(?:ober)?|[ap]m)\.?$/i;
/** A unit with a smaller share of the rows is a flag or a slip, unless it converts to another. */
const MIN_UNIT_SHARE = 0.05;
const MAX_SCALES = 3;

interface Written {
  readonly prefix: string;
  readonly number: string;
  readonly suffix: string;
  readonly rows: number;
}

const rowsOf = (all: readonly { rows: number }[]): number => all.reduce((sum, { rows }) => sum + rows, 0);

/** The groups with the most rows come first. */
function grouped<T extends { rows: number }, Key>(all: readonly T[], keyOf: (one: T) => Key): [Key, T[]][] {
  const groups = new Map<Key, T[]>();
  for (const one of all) groups.get(keyOf(one))?.push(one) ?? groups.set(keyOf(one), [one]);
  const sizes = new Map([...groups].map(([key, members]) => [key, rowsOf(members)]));
  return [...groups].sort(([a], [b]) => Number(sizes.get(b)) - Number(sizes.get(a)));
}

const familyAmong = (all: readonly { suffix: string; rows: number }[]) =>
  familyOf(new Map(grouped(all, ({ suffix }) => suffix).map(([suffix, members]) => [suffix, rowsOf(members)])));

const isBare = ({ prefix, suffix }: Written): boolean => prefix + suffix === '';

/** `takesBare` also lets a number stand with no unit. */
function formOf(members: readonly Written[], notation: Notation, factor: number, takesBare: boolean): Form {
  const [prefixes, suffixes] = (['prefix', 'suffix'] as const).map((side) =>
    longestFirst(members.map((one) => one[side]).filter(Boolean)),
  );
  const isOptional = (side: 'prefix' | 'suffix'): boolean => takesBare || members.some((one) => one[side] === '');
  const sign = isOptional('prefix') ? '|[-+]?' : '';
  const before = prefixes.length > 0 ? `(?:[-+]?${oneOf(prefixes)} ?|${oneOf(prefixes)} ?-${sign})` : '[-+]?';
  const after = suffixes.length > 0 ? ` ?${oneOf(suffixes)}` : '';
  const units = longestFirst([...prefixes, ...suffixes]);
  return {
    pattern: `^${before}${notation.pattern}${after && isOptional('suffix') ? `(?:${after})?` : after}$`,
    value: (text) =>
      times(factor, notation.read(units.reduce((rest, unit) => `replace(${rest}, ${sqlText(unit)})`, text))),
  };
}

/** One number and its unit. Units of one family are converted to the commonest. */
export function singleStyle(texts: Texts, decimal: DecimalMark | undefined): Style | undefined {
  const all = [...texts].flatMap(([text, rows]): Written[] => {
    const [, prefix = '', number, suffix = ''] = SINGLE.exec(text) ?? [];
    return number === undefined || NO_UNIT.test(suffix) ? [] : [{ prefix, number, suffix, rows }];
  });
  // A leading zero marks a code.
  if (all.length === 0 || all.filter(({ number }) => /^0\d/.test(number)).length > 0.05 * all.length) return undefined;
  const family = familyAmong(all);
  const scaleOf = ({ prefix, suffix }: Written): string => {
    if (sizeIn(family, suffix) !== undefined) return prefix;
    return `${prefix} ${suffix.length > 3 ? suffix.toLowerCase().replace(/[. ]|s$/g, '') : suffix}`;
  };
  const least = MIN_UNIT_SHARE * rowsOf(all);
  const common = grouped(all, scaleOf)
    .map(([, members]) => members)
    .filter((members) => rowsOf(members) >= least);
  const named = common.filter((members) => !members.every(isBare));
  const sizesOf = (members: readonly Written[]) => grouped(members, ({ suffix }) => sizeIn(family, suffix) ?? 1);
  // Beside 12%, a bare 0.12 has two meanings, as 500 has beside kg and g.
  const takesBare = named.length === 1 && sizesOf(named[0]).length === 1 && named[0][0].suffix !== '%';
  const scales = takesBare ? [common.flat()] : common;
  // Seats and flats, such as 12A and 12B, are no quantities.
  const isLettered = scales.length > 1 && named.every(([{ suffix }]) => /^[A-Z]$/.test(suffix));
  if (scales.length === 0 || scales.length > MAX_SCALES || isLettered) return undefined;

  const kept = scales.flat();
  const usual = decimal ?? (kept.some(({ prefix }) => /^[$£¥]$/.test(prefix)) ? 'point' : undefined);
  const notation = notationOf(
    kept.map(({ number }) => number),
    usual,
  );
  return {
    kind: named.length > 0 ? 'unit' : 'plain',
    scales: scales.map((members) => {
      const sizes = takesBare ? [[1, members] as const] : sizesOf(members);
      const [unitSize, [{ prefix, suffix }]] = sizes[0];
      // JSON's number 1.234 arrives as that text, which decimal commas would read as over a thousand.
      const bare = takesBare && notation.mark === 'point';
      return { unit: prefix + suffix, forms: sizes.map(([size, own]) => formOf(own, notation, size / unitSize, bare)) };
    }),
  };
}

/** A sum of parts, largest first, as in `2h 50m`, `PT2H50M` or `5'11"`. It is counted in its smallest unit. */
export function compoundStyle(texts: Texts, decimal: DecimalMark | undefined): Style | undefined {
  const sums = [...texts]
    .filter(([text]) => /^(?:PT)?$/.test(text.replace(PART, '')))
    .map(([text, rows]) => [...text.matchAll(PART)].map(([, number, suffix]) => ({ number, suffix, rows })));
  const family = sums.some(({ length }) => length > 1) ? familyAmong(sums.flat()) : undefined;
  const parts = sums.flat().filter(({ suffix }) => sizeIn(family, suffix) !== undefined);
  const units = grouped(parts, ({ suffix }) => Number(sizeIn(family, suffix)))
    .map(([size, members]) => ({ size, spelling: oneOf(members.map(({ suffix }) => suffix)) }))
    .sort((a, b) => b.size - a.size);
  if (units.length < 2) return undefined;

  const notation = notationOf(
    parts.map(({ number }) => number),
    decimal,
  );
  const number = `[0-9]+(?:${notation.mark === 'point' ? '[.]' : ','}[0-9]+)?`;
  const lead = [...texts.keys()].some((text) => text.startsWith('PT')) ? '(?:PT)?' : '';
  const pattern = `^${lead}${units.map(({ spelling }) => `(?:${number} ?${spelling} ?)?`).join('')}$`;
  const value = (text: string): string =>
    units
      .map(({ size, spelling }) => {
        const part = `regexp_extract(${text}, ${sqlText(`([0-9.,]+) ?${spelling}(?:[ 0-9]|$)`)})`;
        const read = notation.mark === 'point' ? `double(${part})` : notation.read(part);
        return times(size / units[units.length - 1].size, `coalesce(${read}, 0)`);
      })
      .join(' + ');
  return { kind: 'unit', scales: [{ unit: '', forms: [{ pattern, value }] }] };
}
