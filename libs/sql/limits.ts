import type { Limit } from '../core/index.ts';

export const SQL_LIMITS = {
  length: { max: 100_000, of: 'characters in an SQL expression' },
  nesting: { max: 200, of: 'levels of brackets, calls and CASE in an SQL expression' },
  chain: { max: 1000, of: 'operators applied one after another in an SQL expression' },
  pattern: { max: 2000, of: 'characters in a LIKE pattern, regular expression or date pattern' },
  regexSize: { max: 10_000, of: 'steps in a compiled regular expression' },
  regexTime: { max: 2000, of: 'milliseconds to find every match of a regular expression in one value' },
  text: { max: 4_000_000, of: 'characters in a text that an SQL function lengthens' },
  groups: { max: 100_000, of: 'groups in an aggregate' },
  groupKey: { max: 4096, of: 'characters in the key of a group' },
} satisfies Record<string, Limit>;
