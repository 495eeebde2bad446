/*
 * LightGBM's Python package saves the categories of each pandas column that had any, but not which columns those were. They are
 * usually the categorical features. But an ordered column has a list and is not categorical, and a column of integers can be
 * the reverse.
 */
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { counted, quote, ScorelineError } from '../core/index.ts';
import { checkSpec } from '../spec/index.ts';
import { type Boosted, slotNamed } from './boosted.ts';
import type { ImportOptions } from './options.ts';

type List = readonly string[];

export interface Features {
  readonly names: readonly string[] | undefined;
  /** By slot, as in `feature_infos`: a range such as `[0:1]`, or the codes of a categorical feature such as `-1:0:1`. */
  readonly infos: readonly string[];
  /** The categorical features, in order. */
  readonly slots: readonly number[];
}

const listsSchema = z.array(z.array(z.union([z.string(), z.number(), z.boolean()]).transform(String))).nullable();

const ADVICE = "Give each column's list with --categories";

function valuesIn(info = ''): number[] {
  return info.replace(/[[\]]/g, '').split(':').map(Number);
}

const largestIn = (info?: string): number => valuesIn(info).reduce((most, value) => Math.max(most, value), 0);

/** The model's lists by slot, if there is one for each of these features, and each has all of its feature's codes. */
function paired(lists: readonly List[], owners: readonly number[], { infos }: Features): Map<number, List> | undefined {
  if (lists.length !== owners.length || lists.some((list, at) => largestIn(infos[owners[at]]) >= list.length))
    return undefined;
  return new Map(owners.map((slot, at) => [slot, lists[at]]));
}

/**
 * Text that is given to the wrong column fails every row, and a list of the codes themselves changes nothing. Any other list of
 * numbers would be misread in silence, so no plain feature may look as much like its codes as the categorical one does.
 */
function checkOwner(
  slot: number,
  list: List,
  plain: readonly number[],
  features: Features,
  options: ImportOptions,
): void {
  if (list.some((label) => Number.isNaN(Number(label))) || list.every((label, code) => Number(label) === code)) return;
  const { names, infos } = features;
  const isCode = (value: number): boolean => Number.isInteger(value) && value >= 0 && value < list.length;
  const rivals = plain.filter((other) => valuesIn(infos[other]).every(isCode));
  if (rivals.length === 0) return;
  const closest = rivals.find((other) => largestIn(infos[other]) >= largestIn(infos[slot]));
  const [owner, rival] = [slot, closest ?? rivals[0]].map((own) => quote(names?.[own] ?? `f${own}`));
  const shown = `[${list.slice(0, 5).join(', ')}${list.length > 5 ? ', …' : ''}]`;
  const doubt = `The model does not say whether the categories ${shown} are those of ${owner} or of ${rival}`;
  if (closest !== undefined) throw new ScorelineError('AMBIGUOUS_FILE', `${doubt}. ${ADVICE}`);
  options.warn?.(`${doubt}, and they are taken as those of ${owner}. ${ADVICE}`);
}

/** The categorical features, and any others that the model has a list for, each with its list if that is known. */
export function pandasCategories(text: string, features: Features, options: ImportOptions): Boosted['categorical'] {
  const { names, infos, slots } = features;
  const saved = JSON.parse(/^pandas_categorical:(.+)$/m.exec(text)?.[1] ?? 'null');
  const lists = checkSpec(saved, listsSchema, 'pandas_categorical', { code: 'BAD_MODEL' }) ?? [];
  const given = new Map(
    Object.entries(options.categories ?? {}).map(([name, list]) => [
      slotNamed(names ?? infos.map((_, slot) => `f${slot}`), name),
      list.map(String),
    ]),
  );
  const isSaved = (list: List): boolean => lists.some((own) => isDeepStrictEqual(own, list));
  const claimed = [...given].flatMap(([slot, list]) => (slot >= 0 && isSaved(list) ? slot : []));
  const owners = [...new Set([...slots, ...claimed])].sort((a, b) => a - b);
  const known = paired(lists, owners, features);
  if (!known && lists.length > given.size)
    throw new ScorelineError(
      'AMBIGUOUS_FILE',
      `The model has ${counted(lists.length, 'list')} of categories for ${counted(slots.length, 'categorical feature')}, and they do not pair up. ${ADVICE}`,
    );

  const plain = [...infos.keys()].filter((slot) => infos[slot].startsWith('[') && !given.has(slot));
  for (const [slot, list] of known ?? []) if (!given.has(slot)) checkOwner(slot, list, plain, features, options);
  return new Map(owners.map((slot) => [slot, known?.get(slot)]));
}
