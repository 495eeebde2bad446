import { Socket } from 'node:net';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { freePort } from '../../../../deploy/local/index.ts';
import { CONNECTOR_LIMITS } from '../../../../libs/connectors/limits.ts';
import { LineBuffer } from '../../../../libs/connectors/socket/lines.ts';
import { SocketSource } from '../../../../libs/connectors/socket/source.ts';
import { sliceAt } from '../../../../libs/frame/index.ts';
import { SEEDED, scratch } from '../../../support/index.ts';
import { drain, eventually, lineServer, range, recordingLogger, startStream } from '../../../support/streams.ts';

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
    const long = 'x'.repeat(CONNECTOR_LIMITS.line.max + 1);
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
