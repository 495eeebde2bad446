import { expect, test } from 'vitest';
import { EDITS, initialize } from './switches.js';

test.for(Object.keys(EDITS))('the edits that switch off %s still match the built code', (safeguard) => {
  expect(() => initialize(safeguard)).not.toThrow();
});
