/*
 * Compares a folder of cases without fitting them again, for work on a converter:
 *
 *   python test/libs/importers/sklearn/cases/main.py FOLDER [PATTERN OF NAMES]
 *   npx tsx test/libs/importers/sklearn/check.ts FOLDER [PATTERN OF NAMES]
 */
import { problemsIn } from './compare.ts';

const [folder, pattern = ''] = process.argv.slice(2);
const problems = await problemsIn(folder, new RegExp(pattern));
console.log([...problems, `Cases that disagree: ${problems.length}`].join('\n'));
process.exitCode = problems.length > 0 ? 1 : 0;
