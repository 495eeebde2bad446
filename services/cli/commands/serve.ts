import { type Command, Option } from 'commander';
import { brokersOption, registryOption, wholeNumber } from '../options.ts';

/** The flags of everything that listens. */
export function addServiceOptions(command: Command): Command {
  return command
    .addOption(new Option('--host <host>', 'the address to listen on').env('SCORELINE_HOST').default('127.0.0.1'))
    .addOption(
      new Option('--port <n>', 'the port to listen on; 0 takes a free one')
        .argParser(wholeNumber(0, 65_535))
        .default(8080),
    )
    .addOption(
      new Option(
        '--data-dir <folder>',
        'where data sets live (default: "data" in the registry\'s folder, or in .scoreline)',
      ).env('SCORELINE_DATA_DIR'),
    )
    .addOption(registryOption())
    .addOption(brokersOption());
}

export function insecureOption(): Option {
  return new Option('--insecure', 'listen beyond loopback with no token');
}

export function addServeCommand(program: Command): void {
  const serve = program.command('serve').description('run one service: the API, a trainer or a scorer');
  const add = (name: string, description: string): Command =>
    addServiceOptions(serve.command(name).description(description));

  add('api', 'serve the REST API, predictions and the console')
    .addOption(insecureOption())
    .addOption(
      new Option('--tables <file>', "a YAML file that binds live tables, as a stream's tables does").env(
        'SCORELINE_TABLES',
      ),
    )
    .action(async (flags) => (await import('../serve.ts')).apiCommand(flags));

  add('trainer', 'run training jobs from the queue')
    .option('--concurrency <n>', 'training jobs to run at once', wholeNumber(1, 64), 1)
    .action(async (flags) => (await import('../serve.ts')).trainerCommand(flags));

  add('scorer', 'run the streams that are stored through the API, and any that are given as files')
    .argument('[STREAM...]', 'stream specs, or folders of them')
    .action(async (paths, flags) => (await import('../serve.ts')).scorerCommand(paths, flags));
}
