import { serveThread } from '../common/threads.ts';
import { scoreFolds } from './tune.ts';

serveThread(scoreFolds);
