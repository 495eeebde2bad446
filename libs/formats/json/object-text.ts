/* Finds the JSON object in a message that does not simply start with one, or says what the message is. */
import { RecordFault } from '../shared/records/fault.ts';
import { Lexer, QUOTE } from './lexer.ts';

const [OPEN_OBJECT, OPEN_ARRAY] = Buffer.from('{[');

export interface Text {
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
}

export const wholeText = (bytes: Buffer): Text => ({ bytes, start: 0, end: bytes.length });

const BINARY = new RecordFault(
  'The record is binary, not JSON. If it is Avro, set format: avro, and for Protobuf, format: protobuf',
);
const GZIP = new RecordFault('The record is compressed with gzip. Let the producer compress with its compression.type');
const ARRAY = new RecordFault(
  'The record is a JSON array, not an object of named fields. Send each record as a message of its own',
);
export const PYTHON_REPR = new RecordFault(
  'The record is a Python repr, with single quotes, and not JSON. Write it with json.dumps, not with str',
);

const REMARKS = [
  ['//', 'a comment'],
  ['#', 'a comment'],
  ['```', 'a Markdown fence'],
];

export const isPythonRepr = ({ bytes, start, end }: Text): boolean =>
  /^\s*(?:\{\s*u?'|b['"]\{|\w+\((?:\w+=|\[\('|\{'))/.test(bytes.toString('latin1', start, Math.min(end, start + 64)));

/** .NET's "Unicode", with a byte-order mark or without. */
function fromUtf16({ bytes, start, end }: Text): Text | undefined {
  const head = bytes.toString('hex', start, Math.min(end, start + 4));
  const encoding = /^(?:fffe|7b00)/.test(head) ? 'utf-16le' : /^(?:feff|007b00)/.test(head) ? 'utf-16be' : undefined;
  try {
    return (
      encoding && wholeText(Buffer.from(new TextDecoder(encoding, { fatal: true }).decode(bytes.subarray(start, end))))
    );
  } catch {
    throw new RecordFault('The record starts as UTF-16, but is not valid UTF-16');
  }
}

/** The text of the JSON string at the lexer, if that text is an object: a record that was serialized twice. */
export function objectInString(lexer: Lexer): Text | undefined {
  if (lexer.peek() !== QUOTE) return undefined;
  const inner = lexer.text(lexer.at, lexer.string());
  return inner.trimStart().startsWith('{') ? wholeText(Buffer.from(inner)) : undefined;
}

export function lexerOf({ bytes, start, end }: Text): Lexer {
  const lexer = new Lexer(bytes);
  [lexer.start, lexer.at, lexer.end] = [start, start, end];
  return lexer;
}

export function objectText(message: Text): Text {
  const text = fromUtf16(message) ?? message;
  const lexer = lexerOf(text);
  const head = text.bytes.toString('hex', text.start, Math.min(text.end, text.start + 3));
  if (head === 'efbbbf') lexer.at += 3;
  if (lexer.atEnd) throw new RecordFault('The record is empty');
  const [first, start] = [lexer.peek(), lexer.at];
  if (first === OPEN_OBJECT) return { ...text, start };
  if (first === OPEN_ARRAY) throw ARRAY;
  if (head === '1f8b08') throw GZIP;
  if (first < 0x20) throw BINARY;
  const remark = REMARKS.find(([mark]) => text.bytes.toString('latin1', start, start + mark.length) === mark);
  if (remark) throw new RecordFault(`The record is ${remark[1]}, which JSON does not have. Remove it`);
  const inner = objectInString(lexer);
  if (inner && lexer.atEnd) return inner;
  return lexer.unexpected('an object of named fields', start);
}
