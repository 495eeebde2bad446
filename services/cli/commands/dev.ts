import type { Command } from 'commander';
import { addServiceOptions, insecureOption } from './serve.ts';

export function addDevCommand(program: Command): void {
  const command = program
    .command('dev')
    .description('run the API, a trainer and a scorer together, with two example streams')
    .option('--kafka', 'stream through Kafka, and keep models in Redis (by default, both on 127.0.0.1)')
    .option('--example-only', 'only train and feed the examples, for services that run elsewhere')
    .addOption(insecureOption())
    .action(async (flags) => {
      const inRedis = flags.kafka && command.getOptionValueSource('registry') === 'default';
      await (await import('../dev.ts')).devCommand({
        ...flags,
        registry: inRedis ? 'redis://127.0.0.1:6379' : flags.registry,
      });
    });
  addServiceOptions(command);
}
