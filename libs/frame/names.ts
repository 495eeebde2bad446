/*
 * LightGBM saves the feature `unit price` as `unit_price`. So a model's input that the data lacks is read from the name that
 * has spaces in place of underscores.
 */
import { type FieldRequest, nameKey } from './frame.ts';

/** The `nameKey` of the input that a name in the data can stand for. */
export const underscoredKey = (name: string): string => nameKey(name).replaceAll(' ', '_');

/** Which of the data's names the field is read from: its own, unless that is absent and another stands for it. */
export function spellingAmong(names: readonly string[], { name, input }: FieldRequest): string {
  const key = nameKey(name);
  if (!input || !key.includes('_') || names.some((own) => nameKey(own) === key)) return name;
  return names.findLast((own) => underscoredKey(own) === key) ?? name;
}
