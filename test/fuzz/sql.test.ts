import { fuzz } from './runner.ts';

await fuzz(new URL('./sql-targets.ts', import.meta.url));
