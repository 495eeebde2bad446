import { expect, it, onTestFinished, vi } from 'vitest';
import { createMetrics } from '../../../../libs/monitor/index.ts';
import { MemoryWatch, memoryLimit } from '../../../../libs/process/subprocess/memory.ts';
import { countSubprocesses, usage } from '../../../../libs/process/subprocess/usage.ts';

/** Which of some processes are ended, and why, where the service itself uses 100 of 1,000 and each may use 600. */
function verdicts(...uses: number[]) {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const watch = new MemoryWatch(1000, (pid) => (pid === process.pid ? 100 : uses[-pid]));
  const ended = {};
  for (const index of uses.keys())
    watch.add({ pid: -index, limit: 600, exceeded: (limit) => Object.assign(ended, { [index]: limit }) });
  vi.advanceTimersToNextTimer();
  return ended;
}

it('ends a process that is over its own limit, or else the largest when all are over theirs', () => {
  expect(verdicts(600, 150)).toEqual({});
  expect(verdicts(50, 601, 200)).toEqual({ 1: 'own' });
  expect(verdicts(200, 351, 200)).toEqual({ 1: 'shared' });
});

it("takes the limit from its setting, or else from the container's", () => {
  const constrained = vi.spyOn(process, 'constrainedMemory').mockReturnValue(400 * 2 ** 20);
  onTestFinished(() => constrained.mockRestore());
  expect(memoryLimit(1024, {})).toBe(300 * 2 ** 20);
  constrained.mockReturnValue(0);
  expect(memoryLimit(1024, {})).toBe(768 * 2 ** 20);
  expect(memoryLimit(1024, { SCORELINE_PROCESS_MEMORY_MB: '2000' })).toBe(2000 * 2 ** 20);
  expect(() => memoryLimit(1024, { SCORELINE_PROCESS_MEMORY_MB: '2Gi' })).toThrow('whole number');
});

it("counts subprocesses in the service's CPU and memory, once however often it is scraped", async () => {
  const metrics = createMetrics('test');
  countSubprocesses(metrics);
  usage.cpuSeconds = 1e6;
  vi.spyOn(usage.memory, 'bytes', 'get').mockReturnValue(1e15);
  const read = async (name: string) => (await metrics.getSingleMetric(name).get()).values[0].value;
  for (const _ of [1, 2]) {
    expect((await read('process_cpu_seconds_total')) / 1e6).toBeCloseTo(1);
    expect((await read('process_resident_memory_bytes')) / 1e15).toBeCloseTo(1);
  }
});
