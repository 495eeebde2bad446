import { expect, test } from 'vitest';
import { KeyCheck } from '../../../../libs/engine/history/keyed-by.ts';
import { fromRows, sequentialIds, Verdicts } from '../../../../libs/frame/index.ts';

test.for([
  ['000807', 7, true],
  ['000807', 8, false],
  ['000a026162', 'ab', true],
  ['000a026162', 'a', false],
  ['020208ffffffffffffffffff01', -1, true],
  ['0202', 0, true],
  ['046162', 0, false],
])('the framed key %s is %j in Protobuf: %s', ([body, card, matches]) => {
  const bytes = Buffer.from(`0000000001${body}`, 'hex');
  const keys = { bytes, starts: Int32Array.of(0), ends: Int32Array.of(bytes.length) };
  const verdicts = new Verdicts(1);
  const batch = { keys, ids: sequentialIds('t:0:', 0, 1), ranges: [{ origin: 't:0' }] };
  new KeyCheck('card').apply(batch, fromRows([{ card }]), verdicts);
  expect(verdicts.isLive(0)).toBe(matches);
});
