import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';

const RECORDS_PER_MS = 200;
const REPORT_EVERY = 1_000_000;

let records = 0;

/** `maxRSS` would start from the size of the parent process. */
const peakMegabytes = () => Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]) / 1024;

/** Slower than the scorer, so that a backlog presses on it. It prints the peak memory in MB at each million records. */
export default {
  async addBatch(_batchId, { length }) {
    await delay(length / RECORDS_PER_MS);
    const before = Math.floor(records / REPORT_EVERY);
    records += length;
    if (Math.floor(records / REPORT_EVERY) > before) console.log(peakMegabytes());
  },
};
