import { expect, test } from 'vitest';
import { decodeJson } from '../../../../libs/formats/json/decode.ts';
import { slicesOf, toRows, Verdicts } from '../../../../libs/frame/index.ts';

test('peeking at one field gives its values in any layout, and only a full decode finds damage after it', () => {
  const lines = ['{"a":0,"t":1,"b":0}', '{"a":0,"t":2,"b":0}', '{"t":3}', '{"a":0}', '{"a":0,"t":5,"b":?}'];
  const decoded = (peek) => {
    const verdicts = new Verdicts(lines.length);
    const frame = decodeJson(slicesOf(lines), [{ name: 't', type: 'long', peek }], verdicts);
    return [toRows(frame).map(({ t }) => t), verdicts.failed];
  };
  expect(decoded(true)).toEqual([[1, 2, 3, null, 5], 0]);
  expect(decoded(false)).toEqual([[1, 2, 3, null, null], 1]);
});
