import { fuzz } from './runner.ts';

await fuzz(new URL('./kafka-targets.ts', import.meta.url));
