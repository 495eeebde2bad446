import { avroRecord } from '../record-support.ts';

/** A record of the field `x`, whose JSON is given as text, since JavaScript's numbers cannot spell every default. */
const withField = (rest: string): string => `{"type":"record","name":"Event","fields":[{"name":"x",${rest}}]}`;
const named = (extra: object): string => JSON.stringify({ ...avroRecord({ x: 'int' }), ...extra });
const TWO = '04';

/** Writers' schemas that Java reads, each with a record's bytes and what they hold. java.system.test.ts checks that. */
export const LAX_SCHEMAS: Record<string, [schema: string, hex: string, record: object]> = {
  'a null default for a later branch': [withField('"type":["string","null"],"default":null'), '000261', { x: 'a' }],
  'a number as the default of a nullable': [
    withField('"type":["null","double"],"default":0.0'),
    '02000000000000f83f',
    { x: 1.5 },
  ],
  'the largest long as a default': [withField('"type":"long","default":9223372036854775807'), TWO, { x: 2 }],
  'NaN as a default': [withField('"type":"double","default":"NaN"'), '000000000000f83f', { x: 1.5 }],
  'a default of the wrong type': [withField('"type":"int","default":"none"'), TWO, { x: 2 }],
  'a hyphen in the namespace': [named({ namespace: 'pg-prod.public.orders' }), TWO, { x: 2 }],
  'a digit at the start of a name': [named({ name: '2024.Orders' }), TWO, { x: 2 }],
  'a null namespace': [named({ namespace: null }), TWO, { x: 2 }],
  'an error for a record': [named({ type: 'error' }), TWO, { x: 2 }],
  'any letters in a field': [
    JSON.stringify(avroRecord({ größe: 'int', 'unit price': 'int' })),
    '0406',
    { größe: 2, 'unit price': 3 },
  ],
  'any letters in a symbol': [
    withField('"type":{"type":"enum","name":"E","symbols":["n/a","très"]}'),
    '02',
    { x: 'très' },
  ],
  comments: [`/* a "note" */ ${withField('"type":"int", // of "x\n"doc":"http://a/*"')}`, TWO, { x: 2 }],
  'an unknown logical type': [withField('"type":{"type":"int","logicalType":"mood"}'), TWO, { x: 2 }],
  'a logical type of another kind': [
    withField('"type":{"type":"int","logicalType":"timestamp-millis"}'),
    TWO,
    { x: 2 },
  ],
  'a name of no namespace, used inside one': [
    JSON.stringify({
      ...avroRecord({ a: { ...avroRecord({ n: 'int' }, 'Part'), namespace: '' }, b: 'Part' }),
      namespace: 'shop',
    }),
    '0406',
    { a: { n: 2 }, b: { n: 3 } },
  ],
  'a name before its definition': [
    JSON.stringify(avroRecord({ a: 'Part', b: avroRecord({ n: 'int' }, 'Part') })),
    '0406',
    { a: { n: 2 }, b: { n: 3 } },
  ],
  'a union of records': [
    JSON.stringify([avroRecord({ y: 'string' }, 'Other'), avroRecord({ x: 'int' })]),
    '0204',
    { x: 2 },
  ],
};

/** Schemas that Java refuses too, each with part of our reason. */
export const BAD_SCHEMAS: Record<string, [schema: string, reason: string]> = {
  'an unknown type': [withField('"type":"integer"'), '"integer" is not defined'],
  'no type': [withField('"doc":""'), 'nothing is not a type'],
  'a union in a union': [withField('"type":["null",["int"]]'), 'a union has a union'],
  'a fixed with no size': [withField('"type":{"type":"fixed","name":"F"}'), 'the size of F'],
  'two fields of one name': [withField('"type":"int"},{"name":"x","type":"int"'), 'two fields named "x"'],
  'two types of one name': [
    withField('"type":{"type":"enum","name":"Event","symbols":["a"]}'),
    'Event is defined twice',
  ],
  'text that is not JSON': ['{"type":', 'JSON'],
};
