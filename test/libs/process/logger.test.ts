import { expect, it, onTestFinished, vi } from 'vitest';
import { createLogger } from '../../../libs/process/logger.ts';

it('adds to a text line only the fields that its message does not state', () => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  const logger = createLogger('text', {});
  logger.info({ topic: 'orders' }, 'Created the topic orders');
  logger.warn({ attempt: 1, error: new Error('refused') }, '1 batch failed');
  logger.debug({}, 'Not shown');
  expect(write.mock.calls.flat()).toEqual([
    'Created the topic orders\n',
    'warning: 1 batch failed (attempt=1, error=refused)\n',
  ]);
});
