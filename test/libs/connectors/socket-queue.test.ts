import { Socket } from 'node:net';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../../../deploy/local/index.ts';
import { QueueSource, SocketSource, STREAM_LIMITS } from '../../../libs/connectors/index.ts';
import { LineBuffer } from '../../../libs/connectors/socket/lines.ts';
import { sliceAt } from '../../../libs/frame/index.ts';
import { SEEDED, scratch } from '../../support/index.ts';
import { drain, eventually, lineServer, range, recordingLogger, startStream } from '../engine/support.ts';

const valuesOf = (batches) => batches.flat().map(({ value }) => value);

describe('a socket source', () => {
  test('finds the same lines however the bytes are cut', () => {
    const line = fc.string({ unit: fc.constantFrom('a', ' ', 'é', '𝄞') });
    const size = fc.integer({ min: 1, max: 9 });
    const property = fc.property(fc.array(line), fc.constantFrom('\n', '\r\n'), size, size, (lines, end, cut, most) => {
      const bytes = Buffer.from(lines.map((text) => text + end).join(''));
      const [buffer, found] = [new LineBuffer(), []];
      for (let at = 0; at < bytes.length || buffer.bytes > 0; at += cut) {
        buffer.add(bytes.subarray(at, at + cut));
        const taken = buffer.take(most);
        found.push(...range(taken.starts.length).map((row) => sliceAt(taken, row).toString()));
      }
      expect(found).toEqual(lines);
    });
    fc.assert(property, SEEDED);
  });

  test('waits for its server, and connects again when the server hangs up', async () => {
    const port = await freePort();
    const running = await startStream(scratch(), { source: { type: 'socket', host: '127.0.0.1', port } });
    await eventually(() => running.log.join()).toContain('ECONNREFUSED');
    await lineServer((socket, count) => (count < 3 ? socket.end(`a${count}\nb${count}`) : socket.write('c\n')), port);
    await eventually(() => valuesOf(running.batches)).toEqual(['a1', 'b1', 'a2', 'b2', 'c']);
  });

  test('with --once, fails if nobody listens', async () => {
    const source = { type: 'socket', host: '127.0.0.1', port: await freePort() };
    await expect(drain(scratch(), { source })).rejects.toThrow('Is a server listening there?');
  });

  test('an endless line and one that is not text are dead letters', async () => {
    const long = 'x'.repeat(STREAM_LIMITS.line.max + 1);
    const source = await lineServer((socket) => socket.end(Buffer.from(`a\n${long}\n\xff\nb\n`, 'latin1')));
    const { batches, letters } = await drain(scratch(), { source });
    expect(valuesOf(batches)).toEqual(['a', 'b']);
    expect(letters.map(({ error }) => error.code)).toEqual(['RECORD_TOO_LARGE', 'MALFORMED_RECORD']);
    expect(letters[1].recordBase64).toBe('/w==');
  });

  test.for([
    [{ format: 'json' }, '{"n":1,"s":"a"}\n'],
    [{ format: 'csv', columns: ['n', 's'], delimiter: ';' }, '1;a\n'],
  ])('reads lines as %o', async ([options, line]) => {
    const source = { ...(await lineServer((socket) => socket.end(line))), ...options };
    expect((await drain(scratch(), { source })).rows).toEqual([{ n: 1, s: 'a' }]);
  });

  test('a clean stop commits the lines that were waiting for the next trigger', async () => {
    const source = await lineServer((socket) => socket.write('a\nb\nc\n'));
    const running = await startStream(scratch(), { source, trigger: { interval: '1h', maxRecords: 1 } });
    await eventually(() => valuesOf(running.batches)).toEqual(['a']);
    await running.stop();
    expect(valuesOf(running.batches)).toEqual(['a', 'b', 'c']);
  });

  test.for([
    ['long', 500_000, 60, 33],
    ['empty', 0, 1_000_000, 200_000],
  ])('holds a bounded number of %s lines while nothing takes them', async ([, bytes, count, most]) => {
    const address = await lineServer((socket) => socket.end(`${'x'.repeat(bytes)}\n`.repeat(count)));
    const pause = vi.spyOn(Socket.prototype, 'pause');
    onTestFinished(() => pause.mockRestore());
    const source = new SocketSource({ ...address, logger: recordingLogger() });
    await source.open({ once: true });
    await eventually(() => pause.mock.contexts.some(({ remotePort }) => remotePort === address.port)).toBe(true);
    const next = () => source.next({ maxRecords: count, signal: new AbortController().signal });
    const lengths = [];
    for (let batch = await next(); batch; batch = await next()) lengths.push(batch.length);
    expect(Math.max(...lengths)).toBeLessThanOrEqual(most);
    expect(lengths.reduce((sum, length) => sum + length)).toBe(count);
  });
});

describe('a queue source', () => {
  test('makes a batch of each push, cut at maxRecords', async () => {
    const source = new QueueSource();
    const pushes = [[1, 2, 3], [], [4]].map((numbers) => source.push(numbers.map((n) => ({ n }))));
    const { batches } = await drain(scratch(), { trigger: { maxRecords: 2 } }, { source });
    expect(batches).toEqual([[{ n: 1 }, { n: 2 }], [{ n: 3 }], [{ n: 4 }]]);
    expect(await Promise.all(pushes)).toEqual([true, true, true]);
    expect(() => source.push([{}])).toThrow('has ended');
  });

  test('holds a batch until the next trigger, and says so if the stream stops first', async () => {
    const source = new QueueSource();
    const running = await startStream(scratch(), { trigger: { interval: '1h' } }, { source });
    const [first, second] = [source.push([{ n: 1 }]), source.push([{ n: 2 }])];
    expect(await first).toBe(true);
    await running.stop();
    expect(await second).toBe(false);
    expect(running.batches).toEqual([[{ n: 1 }]]);
  });

  test('goes on at each trigger', async () => {
    const source = new QueueSource();
    const running = await startStream(scratch(), { trigger: { interval: '20ms' } }, { source });
    for (const n of range(3)) source.push([{ n }]);
    source.end();
    expect(await running.finished).toMatchObject({ in: 3, out: 3 });
  });

  test('cuts a push by its bytes, and a record that is too large fails alone unless that part is not read', async () => {
    const [large, huge] = [6, 17].map((megabytes) => 'x'.repeat(megabytes * 2 ** 20));
    const circular = { n: 5, inner: {} };
    circular.inner.outer = circular;
    const source = new QueueSource();
    source.push([...range(3).map((n) => ({ n, s: large })), { n: 3, s: huge }, { n: 4, other: [huge] }, circular]);
    const { batches, letters } = await drain(scratch(), { select: ['n', 's IS NULL AS bare'] }, { source });
    expect(batches.map((rows) => rows.map(({ n }) => n))).toEqual([[0, 1], [2], [4], [5]]);
    expect(letters).toMatchObject([{ error: { code: 'RECORD_TOO_LARGE' } }]);
  });

  test('refuses more than its limit', () => {
    expect(() => new QueueSource().push(new Array(STREAM_LIMITS.queue.max + 1))).toThrow('Await push');
  });

  test('what is not a record is a dead letter', async () => {
    const source = new QueueSource();
    source.push([{ n: 1 }, 'text', null, undefined]);
    const { rows, letters } = await drain(scratch(), {}, { source });
    expect(rows).toEqual([{ n: 1 }]);
    expect(letters.map(({ record }) => record)).toEqual(['"text"', 'null', 'null']);
  });
});
