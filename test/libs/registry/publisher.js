// Publishes COUNT versions of the model `m`, each filled with its own label, and prints "version label" for each.
import { openRegistry } from '../../../dist/libs/registry/index.js';

const [location, name, count, size] = process.argv.slice(2);
const registry = await openRegistry(location);
process.stdout.write('ready\n');
await new Promise((resolve) => process.stdin.once('end', resolve).resume());
for (let turn = 0; turn < Number(count); turn++) {
  const label = `${name}-${turn}`;
  const artifact = Buffer.alloc(Number(size), label);
  const { version } = await registry.publish('m', { artifact, summary: label }, { alias: 'newest' });
  process.stdout.write(`${version} ${label}\n`);
}
await registry.close();
