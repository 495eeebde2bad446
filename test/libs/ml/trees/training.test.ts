import { test } from 'vitest';
import { CONTESTS, expectLevel, recordedScores } from './contests.ts';

const contests = Object.keys(CONTESTS).flatMap((peer) => Object.keys(CONTESTS[peer]).map((name) => [name, peer]));

test.for(contests)('%s is within 0.01 of the held-out score recorded from %s', ([name, peer]) => {
  expectLevel(peer, name, recordedScores(peer)[name]);
});
