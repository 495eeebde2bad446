import { serveThread } from '../common/threads.ts';
import { type RunRequest, type RunTotals, runHere } from './run.ts';

serveThread<RunRequest, never, RunTotals>((request, _emit, stop) => runHere(request, stop));
