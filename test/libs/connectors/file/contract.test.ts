import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileDeadLetters } from '../../../../libs/connectors/file/dead-letters.ts';
import { fileSink } from '../../../../libs/connectors/file/sink.ts';
import { fileSource } from '../../../../libs/connectors/file/source.ts';
import { jsonLines } from '../../../support/index.ts';
import { drop, recordsIn } from '../../../support/streams.ts';
import { deadLetterContract, plainLetter, sinkContract, sourceContract } from '../contract.ts';

sourceContract(fileSource, (folder) => {
  let files = 0;
  return {
    spec: { type: 'file', path: 'in' },
    write: (lines) => drop(folder, `in/${files++}.jsonl`, `${lines.join('\n')}\n`),
  };
});

sinkContract(fileSink, (folder) => ({
  spec: { type: 'file', path: 'out' },
  read: () => recordsIn(join(folder, 'out')),
}));

deadLetterContract(fileDeadLetters, (folder) => ({
  spec: { type: 'file', path: 'dead.jsonl' },
  read: () => jsonLines(readFileSync(join(folder, 'dead.jsonl'), 'utf8')).map(plainLetter),
}));
