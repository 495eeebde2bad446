import type { Limit } from '../core/index.ts';

export const SPEC_LIMITS = {
  bytes: { max: 2 ** 20, of: 'bytes in a spec' },
  depth: { max: 32, of: 'levels of nesting in a spec' },
  aliases: { max: 1000, of: 'YAML aliases in a spec' },
  values: { max: 500_000, of: 'values in a spec, once its aliases are expanded' },
} satisfies Record<string, Limit>;
