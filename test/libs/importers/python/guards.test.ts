import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { compressFrameSync } from 'lz4-napi';
import { expect, test } from 'vitest';
import { ScorelineError } from '../../../../libs/core/index.ts';
import { readPython, refuseForeign } from '../../../../libs/importers/python/index.ts';
import { SEEDED, scratch } from '../../../support/index.ts';
import { zipOf } from '../support.ts';
import { described } from './support.ts';

/** These are written in pickle's text opcodes, which every protocol accepts. */
const pickle = (program: string): Buffer => Buffer.from(`\x80\x04${program}.`, 'latin1');
const call = (module: string, name: string, args = ''): string => `c${module}\n${name}\n(${args}tR`;
const array = (shape: string, dtype: string, data = 'C\0'): string =>
  `${call('numpy.core.multiarray', '_reconstruct')}(I1\n(${shape}t${call('numpy', 'dtype', `V${dtype}\n`)}(I3\nV<\ntb\x89${data}tb`;
const skops = (node: object): Buffer => zipOf({ 'schema.json': JSON.stringify(node) });

test('a file that would run code is refused by name, and nothing happens', async () => {
  const marker = join(scratch(), 'ran');
  const command = `Vtouch ${marker}\n`;
  const source = `Vopen("${marker}", "w")\n`;
  const files: [string, Buffer][] = [
    ['posix.system', pickle(call('posix', 'system', command))],
    ['os.system', pickle(`(${command}ios\nsystem\n`)],
    ['os.popen', pickle(`Vos\nVpopen\n\x93(${command}tR`)],
    ['subprocess.Popen', pickle(`${call('subprocess', 'Popen', `(Vtouch\nV${marker}\nl`)}0N`)],
    ['builtins.eval', pickle(call('__builtin__', 'eval', source))],
    ['builtins.exec', gzipSync(pickle(`${call('functools', 'partial', `cbuiltins\nexec\n${source}`)})R`))],
    ['logging.os.system', pickle(call('logging', 'os.system', command))],
    [
      'os.system',
      pickle(
        `${call('builtins', 'getattr', `${call('cloudpickle.cloudpickle', 'subimport', 'Vos\n')}Vsystem\n`)}(${command}tR`,
      ),
    ],
    ['posix.system', skops({ __loader__: 'FunctionNode', __module__: 'posix', __class__: 'system' })],
  ];
  for (const [name, file] of files) {
    const refusal = {
      code: 'UNSUPPORTED',
      message: expect.stringContaining(`would run code if Python loaded it: it uses ${name},`),
    };
    await expect(readPython(file)).rejects.toMatchObject(refusal);
  }
  expect(existsSync(marker)).toBe(false);
});

test('a call that is on no list is kept as data', async () => {
  const marker = join(scratch(), 'ran');
  const value = await readPython(pickle(call('pathlib', 'Path.touch', call('pathlib', 'Path', `V${marker}\n`))));
  expect(described(value)).toMatchObject({ type: 'pathlib.Path.touch', args: [{ args: [marker] }] });
  expect(existsSync(marker)).toBe(false);
});

/** 128 MiB of zeros, as Python's bz2 compresses them. */
const BZIP2_BOMB =
  'QlpoOTFBWSZTWQ4J4t8BX45AAMAAAAggADCATUZCoCWpCoCXMUFZJlNZDgni3wFfjkAAwAAACCAAMIBNRkKgJakKgJcxQVkmU1mB85rjAUTnQADEAAAIIAAwzAUpplRUQmxVFRCeLuSKcKEhS4+oQg==';

const longKeys = Array.from({ length: 500 }, (_, at) => `V${String(at).padStart(17_000)}\nN`).join('');
const nestedLists = (depth: number): object =>
  Array.from({ length: depth }).reduce<object>(
    (inner) => ({ __loader__: 'ListNode', __module__: 'builtins', __class__: 'list', content: [inner] }),
    {},
  );

test.for<[string, () => Buffer, RegExp]>([
  ['a list that doubles 60 times', () => pickle(`]${'2\x86'.repeat(60)}`), /shared references/],
  ['one long text many times over', () => pickle(`(V${'x'.repeat(1e6)}\n${'2'.repeat(1e4)}l`), /shared references/],
  [
    'copies of one long list',
    () => pickle(`(${'N'.repeat(1e6)}lp0\n${call('builtins', 'list', 'g0\n').repeat(99)}`),
    /memory/,
  ],
  ['many long ranges', () => pickle(call('builtins', 'range', 'I0\nI1000000\nI1\n').concat('0').repeat(99)), /memory/],
  ['a memo with a huge index', () => pickle('Nr\xff\xff\xff\x7f'), /memory/],
  ['a huge bytearray', () => pickle(call('builtins', 'bytearray', 'I1000000000000\n')), /memory/],
  ['a huge length', () => pickle('\x8e\0\0\0\0\0\x01\0\0'), /cut short/],
  ['a huge shape', () => pickle(array('I1000000000000\n', 'f8')), /does not fit its shape/],
  ['endless rows of nothing', () => pickle(array('I1000000000000\nI0\n', 'f8')), /memory/],
  ['endless empty text', () => pickle(array('I1000000000000\n', 'U0')), /memory/],
  ['a number of a million digits', () => pickle(`L${'9'.repeat(1e6)}L\n`), /number/],
  ['keys that collide', () => pickle(`(${longKeys}d`), /memory/],
  ['deep nesting', () => pickle(`N${'\x85'.repeat(1e5)}`), /nesting/],
  ['deep nesting that is met in short steps', () => pickle(`(N${'2\x85'.repeat(600)}l`), /nesting/],
  ['deep nesting in skops', () => skops(nestedLists(600)), /nesting/],
  [
    'a dtype that is its own field',
    () =>
      pickle(
        `${call('numpy', 'dtype', 'VV8\n')}p0\n(I3\nV|\nN(Va\nt(Va\n(g0\nI0\ntdtb${call('numpy.core.multiarray', 'scalar', 'g0\nC\0')}`,
      ),
    /dtype.*limit/,
  ],
  ['a bzip2 bomb', () => Buffer.from(BZIP2_BOMB, 'base64'), /times its own size/],
  ['a gzip bomb', () => Buffer.concat(new Array(20).fill(gzipSync(Buffer.alloc(2 ** 24)))), /times its own size/],
  ['an LZ4 bomb', () => Buffer.concat(new Array(300).fill(compressFrameSync(Buffer.alloc(2 ** 22)))), /once unpacked/],
  ['a huge LZMA dictionary', () => Buffer.from('5d000000f0ffffffffffffffff00', 'hex'), /dictionary/],
  ['data outside the pickle', () => pickle('Pweights\n'), /kept outside/],
  ['a newer protocol', () => Buffer.from([0x80, 6, 0x4e, 0x2e]), /protocol 6/],
  ["PyTorch's old format", () => pickle('L119547037146038801333356L\n'), /PyTorch.*ONNX/],
  ['gzip of something else', () => gzipSync('{}'), /gzip, and holds no pickle/],
])('refuses %s', async ([, file, message]) => {
  const error = await readPython(file()).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ScorelineError);
  expect(error.message).toMatch(message);
});

test('cuts a cycle through a list, a dict or an object, and keeps what is only shared', async () => {
  const cut = { type: 'builtins.<a reference to itself>', args: [], state: null };
  expect(described(await readPython(pickle(']2a')))).toEqual([cut]);
  expect(described(await readPython(pickle('}p0\nVa\ng0\ns')))).toEqual({ dict: [['a', cut]] });
  expect(described(await readPython(pickle(`${call('a', 'B')}2b`)))).toEqual({ type: 'a.B', args: [], state: cut });
  expect(await readPython(pickle('(I1\nl2\x86'))).toEqual([[1], [1]]);
});

test('several dumps in one file are a list', async () => {
  expect(await readPython(Buffer.concat([pickle('I1\n'), pickle('I2\n')]))).toEqual([1, 2]);
});

test('any program gives values that can be walked, or a refusal', async () => {
  const opcodes = fc.constantFrom(
    ...'()]}N012abdelstuRo\x81\x85\x86\x87\x8f\x90\x91\x92\x94',
    ...['K\x01', 'h\0', 'h\x01', 'Va\n', 'C\x01a', 'ca\nB\n', 'cbuiltins\nset\n', 'ccollections\nOrderedDict\n'],
    ...['ccopyreg\n_reconstructor\n', call('a', 'B'), array('I1\n', 'O8', '(Nl')],
  );
  let accepted = 0;
  const property = fc.asyncProperty(fc.array(opcodes, { maxLength: 12, size: 'max' }), async (program) => {
    const value = await readPython(pickle(`]\x94}\x94${program.join('')}`)).catch((error) => error);
    if (value instanceof Error) expect(value).toBeInstanceOf(ScorelineError);
    else accepted += Number(described(value) !== undefined);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 2000 });
  expect(accepted).toBeGreaterThan(200);
});

test.for<[string, Buffer, RegExp]>([
  ['a Git LFS pointer', Buffer.from('version https://git-lfs.github.com/spec/v1\noid sha256:00\n'), /git lfs pull/],
  ['a PyTorch file', zipOf({ 'net/data.pkl': '', 'net/data/0': '', 'net/version': '3' }), /PyTorch.*ONNX.*RemoteModel/],
  ['a Keras file', zipOf({ 'metadata.json': '', 'config.json': '', 'model.weights.h5': '' }), /Keras.*ONNX/],
  ['an HDF5 file', Buffer.from('\x89HDF\r\n\x1a\n', 'latin1'), /Keras.*ONNX/],
])('says what to do with %s', ([, file, message]) => {
  expect(() => refuseForeign(file)).toThrow(message);
});

test('a zip that only has a data.pkl is not taken for PyTorch', () => {
  expect(() => refuseForeign(zipOf({ 'model/data.pkl': '', 'model/version.txt': '' }))).not.toThrow();
});
