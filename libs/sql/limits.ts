import type { Limit } from '../core/index.ts';

export const SQL_LIMITS = {
  length: { max: 100_000, of: 'characters in an SQL expression' },
  nesting: { max: 200, of: 'levels of brackets, calls and CASE in an SQL expression' },
  chain: { max: 1000, of: 'operators applied one after another in an SQL expression' },
  pattern: { max: 2000, of: 'characters in a LIKE pattern, regular expression, date pattern or JSON path' },
  regexSize: { max: 10_000, of: 'steps in a compiled regular expression' },
  matchSteps: {
    max: 1_000_000_000,
    of: "steps (characters read, times the pattern's size) to match a LIKE pattern or regular expression in one value",
  },
  extraSteps: {
    max: 5_000_000,
    of: 'steps to match a pattern in one value, beyond those of reading the value 16 times',
  },
  text: { max: 4_000_000, of: 'characters in a text that an SQL function lengthens' },
  constants: { max: 16_000_000, of: 'characters in all the texts that an SQL expression computes from constants' },
  editCells: { max: 25_000_000, of: 'pairs of characters that levenshtein compares in one row' },
  lambdaSteps: {
    max: 50_000_000,
    of: 'steps of a lambda in one row: 16 for each element and each operation on it, and 1 for each character read or made',
  },
  groups: { max: 100_000, of: 'groups in an aggregate' },
  groupKey: { max: 4096, of: 'characters in the key of a group' },
  totalsText: { max: 32_000_000, of: "characters in all of an aggregate's keys, or in all its minimums and maximums" },
  windowText: { max: 4096, of: "characters in a window's key, or in a text that a window remembers" },
  windowKeys: { max: 16_000_000, of: 'keys of one PARTITION BY, or distinct values that its windows remember' },
  frameRows: { max: 100_000_000, of: "rows in a window's ROWS frame, or that lag looks back" },
} satisfies Record<string, Limit>;
