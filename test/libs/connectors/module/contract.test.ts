import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { moduleDeadLetters, moduleSink } from '../../../../libs/connectors/module/sink.ts';
import { jsonLines } from '../../../support/index.ts';
import { drop } from '../../../support/streams.ts';
import { deadLetterContract, plainLetter, sinkContract } from '../contract.ts';

const APPENDING = `import { appendFileSync } from 'node:fs';
export default ({ file }) => ({
  addBatch: (_id, batch) => appendFileSync(file, JSON.stringify(batch.records()) + '\\n'),
});`;

function appending(folder, toRecord = (line) => line) {
  const file = join(folder, 'written.jsonl');
  drop(folder, 'sink.mjs', APPENDING);
  return {
    spec: { type: 'module', path: 'sink.mjs', options: { file } },
    read: () => jsonLines(readFileSync(file, 'utf8')).flat().map(toRecord),
  };
}

sinkContract(moduleSink, (folder) => appending(folder));
deadLetterContract(moduleDeadLetters, (folder) => appending(folder, plainLetter));
