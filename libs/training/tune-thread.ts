import { serveThread } from '../process/index.ts';
import { scoreFolds } from './tune.ts';

serveThread(scoreFolds);
