import { workerData as parent } from 'node:worker_threads';

setInterval(() => process.ppid === parent || process.kill(process.pid, 'SIGKILL'), 500);
