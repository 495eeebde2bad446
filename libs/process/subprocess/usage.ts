import type { Counter, Gauge, Registry } from 'prom-client';
import { MemoryWatch } from './memory.ts';

/** What all the subprocesses of this process use. */
export const usage = {
  memory: new MemoryWatch(),
  /** Since this process started, so those that have ended still count. */
  cpuSeconds: 0,
};

/** Adds the subprocesses to the service's CPU and memory metrics, since they do most of its work. */
export function countSubprocesses(metrics: Registry): void {
  const add = (name: string, amount: () => number): void => {
    const metric = metrics.getSingleMetric(name) as (Counter | Gauge) & { collect?(): void };
    const own = metric.collect;
    metric.collect = () => {
      own?.call(metric);
      metric.inc(amount());
    };
  };
  let counted = 0;
  add('process_cpu_seconds_total', () => {
    const more = usage.cpuSeconds - counted;
    counted = usage.cpuSeconds;
    return more;
  });
  add('process_resident_memory_bytes', () => usage.memory.bytes);
}
