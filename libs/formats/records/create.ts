import { ScorelineError } from '../../core/index.ts';
import type { RecordDecoder, RecordEncoder } from './codec.ts';
import { decodeJson } from './json/decode.ts';
import { encodeJson } from './json/encode.ts';
import type { CodecContext, DecoderOptions, EncoderOptions } from './options.ts';
import { decodeText } from './text.ts';

export async function createDecoder(options: DecoderOptions, _context: CodecContext = {}): Promise<RecordDecoder> {
  if (options.format === 'json') return { decode: async (...batch) => decodeJson(...batch) };
  if (options.format === 'text') return { decode: async (...batch) => decodeText(...batch) };
  throw new ScorelineError('UNSUPPORTED', `Messages cannot be read as ${options.format}`);
}

export async function createEncoder(options: EncoderOptions, _context: CodecContext = {}): Promise<RecordEncoder> {
  if (options.format === 'json') return { encode: async (output) => encodeJson(output) };
  throw new ScorelineError('UNSUPPORTED', `Messages cannot be written as ${options.format}`);
}
