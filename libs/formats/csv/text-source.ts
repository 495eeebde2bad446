import { enforceLimit } from '../../core/index.ts';
import type { Piece } from '../shared/files/bytes.ts';
import type { FileContext } from '../shared/files/contract.ts';
import { readLines, tooLongChunk } from '../shared/files/long-records.ts';
import { FILE_LIMITS } from '../shared/limits.ts';
import { detectDialect, readSample } from './dialect.ts';
import { RecordReader } from './records.ts';
import type { RecordRun, RecordSource, SampledSource } from './source.ts';

const NOTHING = Buffer.alloc(0);

function* split(reader: RecordReader, piece: Piece, maxRecords: number): Generator<RecordRun> {
  for (let { bytes } = piece; ; [bytes, reader.rest] = [reader.rest, NOTHING]) {
    const records = reader.read(bytes, piece.last, maxRecords);
    const more = records.length === maxRecords && reader.rest.length > 0;
    yield { records, position: piece.position, last: piece.last && reader.rest.length === 0 };
    if (!more) return;
  }
}

/** The records of delimited text, in the dialect that its `start` shows. */
export function textSource(context: FileContext, start: Piece): SampledSource {
  const { file, options } = context;
  const dialect = detectDialect(start, options);
  const source: RecordSource = {
    name: file.name,
    unit: 'line',
    delimiter: dialect.delimiter,
    async *read(skipLines, header, maxRecords) {
      const reader = new RecordReader(dialect, skipLines, header);
      for await (const piece of readLines(context)) {
        const { position, tooLong } = piece;
        if (tooLong) {
          // A quote that is still open cannot close within the limit.
          for (const run of split(reader, { bytes: NOTHING, position, last: true }, maxRecords))
            yield { ...run, last: false };
          if (reader.line <= skipLines)
            enforceLimit(FILE_LIMITS.recordBytes, Number.POSITIVE_INFINITY, `${file.name}, line ${reader.line}`);
          yield { records: tooLongChunk(tooLong, reader.line, position), position, last: false };
        }
        yield* split(reader, piece, maxRecords);
      }
    },
  };
  return [source, readSample(start, dialect, options.skipLines ?? 0)];
}
