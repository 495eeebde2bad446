import type { StreamTotals } from '../../libs/monitor/index.ts';
import { serveThread } from '../../libs/process/index.ts';
import { type RunRequest, runHere } from './run.ts';

serveThread<RunRequest, never, StreamTotals>((request, _emit, stop) => runHere(request, stop));
