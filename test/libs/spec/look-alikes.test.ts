import { expect, test } from 'vitest';
import { z } from 'zod';
import { parseSpec } from '../../../libs/spec/index.ts';
import { scoreline } from '../../support/index.ts';
import { folderOf } from '../formats/file-support.ts';

const schema = z.strictObject({ name: z.string(), n: z.number().optional(), list: z.array(z.string()).optional() });
const parse = (text: string) => parseSpec(text, schema, 'a.yaml').value;

test.each([
  ['name:\u00a0m\nn: 1', '1:6: There is a no-break space (U+00A0). Use a plain space'],
  ['n: 1\nname\u00a0: m', '2:5: There is a no-break space'],
  ['name: m\u202f', '1:8: There is a no-break space (U+202F)'],
  ['name: m\u00a0# note', '1:8: There is a no-break space'],
  ['name: m\nlist:\n\u00a0\u00a0- a', '3:1: There is a no-break space'],
  ['name: m\nlist:\n  -\u00a0a', '3:4: There is a no-break space'],
  ['name: m\nlist: [a,\u3000b]', '2:10: There is an unusual space (U+3000)'],
  ['name: m\n\u00a0\nn: 1', '2:1: There is a no-break space'],
  ['name: a\u200bb', '1:8: There is a zero-width space (U+200B). Delete it'],
  ['name: m\n\ufeffn: 1', '2:1: There is an invisible character (U+FEFF)'],
  ['name: “m”', '1:7: There is a curly quote, “ (U+201C). Use a straight quote'],
  ['{“name”: “m”}', '1:2: There is a curly quote'],
  ['name: "m”\nn: 1', '1:9: There is a curly quote, ”'],
  ['name: m\nn: 1\u00a0000', '2:5: There is a no-break space'],
  ['{"name\u200b": "m"}', '1:7: There is a zero-width space'],
])('the character in %j is named, with its place', (text, message) => {
  expect(() => parse(text)).toThrow(`a.yaml:${message}`);
});

test.each([
  ['```yaml\nname: m\n```', "1:1: This is Markdown's code fence"],
  ['// note\n{"name":\n"m"}', '1:1: A comment starts with #'],
])('the foreign line in %j is named', (text, message) => {
  expect(() => parse(text)).toThrow(`a.yaml:${message}`);
});

test('an accent is joined to its letter, but not in a path or from an escape', () => {
  const { value } = parseSpec('{ a: [u\u0308], b: "u\\u0308", path: [u\u0308] }', z.unknown());
  expect(value).toEqual({ a: ['\u00fc'], b: 'u\u0308', path: ['u\u0308'] });
});

test.each([
  ['name: "\u00a0“m”"', '\u00a0“m”'],
  ['name: net\u00a0price # “a”\u00a0', 'net\u00a0price'],
  ['name: the shop’s “best”', 'the shop’s “best”'],
  ['name: |- # note\n  “m”\u00a0', '“m”\u00a0'],
  ['name: می\u200cخواهم', 'می\u200cخواهم'],
])('text that may be meant is left as it is: %j', (text, name) => {
  expect(parse(text)).toEqual({ name });
});

test('the spec that train writes for such a column can be read again', async () => {
  const rows = Array.from({ length: 30 }, (_, x) => `${x / 2},${x}`);
  const cwd = folderOf({ 'm.csv': ['“x”,y', ...rows].join('\n') });
  await scoreline(['train', 'm.csv', '--label', 'y'], { cwd });
  expect(await scoreline(['train', 'm.yaml'], { cwd })).toMatchObject({ status: 0 });
});
