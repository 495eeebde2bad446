import { serveThread } from '../../libs/process/index.ts';
import { type RunRequest, type RunTotals, runHere } from './run.ts';

serveThread<RunRequest, never, RunTotals>((request, _emit, stop) => runHere(request, stop));
