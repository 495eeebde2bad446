import { createRequire } from 'node:module';
import { dirname } from 'node:path';

const require = createRequire(import.meta.url);

export const VERSION: string = require('scoreline/package.json').version;

/** The folder of the installed package, which also holds the console's static files and the examples. */
export const PACKAGE_ROOT = dirname(require.resolve('scoreline/package.json'));
