import type { Model } from '../../ml/index.ts';
import type { ImportOptions } from '../options.ts';

const IR_VERSION_TAG = 0x08;
const MAX_IR_VERSION = 31;
/** The tags of a model's producer, its version, domain, own version, description, graph and operator sets. */
const NEXT_TAGS = [0x12, 0x1a, 0x22, 0x28, 0x32, 0x3a, 0x42];

/**
 * The format has no magic number. But exporters write its small version number first, and then another of a model's fields,
 * and nothing else that is imported starts so. A model that is cut short is still recognised, and is called damaged.
 */
export function isOnnx([tag, version, next]: Uint8Array): boolean {
  return tag === IR_VERSION_TAG && version >= 1 && version <= MAX_IR_VERSION && NEXT_TAGS.includes(next);
}

/** The code is loaded here, so that other imports do not pay for it. */
export async function importOnnx(bytes: Uint8Array, options: ImportOptions = {}): Promise<Model> {
  return (await import('./import.ts')).convertOnnx(bytes, options);
}
