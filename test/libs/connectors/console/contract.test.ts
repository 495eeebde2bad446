import { onTestFinished, vi } from 'vitest';
import { consoleDeadLetters, consoleSink } from '../../../../libs/connectors/console/sink.ts';
import { jsonLines } from '../../../support/index.ts';
import { deadLetterContract, plainLetter, sinkContract } from '../contract.ts';

function printing(toRecord = (line) => line) {
  const write = vi.spyOn(process.stdout, 'write').mockImplementation((_text, done) => done());
  onTestFinished(() => write.mockRestore());
  return {
    spec: { type: 'console', format: 'json' },
    read: () => write.mock.calls.flatMap(([text]) => jsonLines(String(text))).map(toRecord),
  };
}

sinkContract(consoleSink, () => printing());
deadLetterContract(consoleDeadLetters, () => printing(plainLetter));
