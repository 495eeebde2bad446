import { Command } from 'commander';
import { VERSION } from '../../libs/process/index.ts';
import { addDataCommands } from './commands/data.ts';
import { addDevCommand } from './commands/dev.ts';
import { addImportCommand } from './commands/import.ts';
import { addModelsCommand } from './commands/models.ts';
import { addServeCommand } from './commands/serve.ts';
import { addStreamCommands } from './commands/streams.ts';

/** Commands only declare their flags here. Each loads its service when it runs, which keeps start-up short. */
export function createProgram(): Command {
  const program = new Command('scoreline')
    .description('Train Spark-style ML pipelines, and score Kafka streams with them exactly once.')
    .version(VERSION)
    .showHelpAfterError('Add --help to see the usage.')
    .exitOverride();
  const groups = [
    addDevCommand,
    addDataCommands,
    addImportCommand,
    addModelsCommand,
    addStreamCommands,
    addServeCommand,
  ];
  for (const add of groups) add(program);
  return program;
}
