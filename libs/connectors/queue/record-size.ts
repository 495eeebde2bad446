import { type FieldRequest, nameKey } from '../../frame/index.ts';

const VALUE_BYTES = 8;

const isPlain = (value: object): boolean =>
  Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value));

/**
 * About the bytes that a program's record takes in a batch, counted no further than `max`. Instances of classes inside
 * it are not followed, since they may lead to the whole program.
 */
export function sizeOf(record: unknown, max: number): number {
  const pending = typeof record === 'object' && record !== null ? Object.values(record) : [record];
  let seen: Set<unknown> | undefined;
  let size = 0;
  while (pending.length > 0 && size <= max) {
    const value = pending.pop();
    size += typeof value === 'string' ? value.length : ArrayBuffer.isView(value) ? value.byteLength : VALUE_BYTES;
    if (typeof value !== 'object' || value === null || !isPlain(value)) continue;
    seen ??= new Set([record]);
    if (seen.has(value)) continue;
    seen.add(value);
    for (const inner of Object.values(value)) pending.push(inner);
  }
  return size;
}

/** The record with only the members that `fields` can reach. */
export function membersRead(record: unknown, fields: readonly FieldRequest[] | undefined): unknown {
  if (!fields || typeof record !== 'object' || record === null) return record;
  const isRead = (key: string): boolean =>
    fields.some(({ name }) => `${nameKey(name)}.`.startsWith(`${nameKey(key)}.`));
  return Object.fromEntries(Object.entries(record).filter(([key]) => isRead(key)));
}
