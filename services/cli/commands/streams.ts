import { type Command, Option } from 'commander';
import { addDataOptions } from '../data-options.ts';
import { brokersOption, jsonOption, registryOption, wholeNumber } from '../options.ts';

const schemaVersion = (text: string): number | 'latest' => (text === 'latest' ? text : wholeNumber(1)(text));

export function addStreamCommands(program: Command): void {
  program
    .command('run')
    .description('run a stream until it is stopped')
    .argument('<STREAM>', 'a stream spec')
    .option('--once', 'drain what is there now, commit and exit')
    .option('--workers <n>', 'threads that share the partitions', wholeNumber(1, 64), 1)
    .option('--reset', "forget a file stream's positions, or a running aggregate's totals, and start again")
    .addOption(registryOption())
    .addOption(brokersOption())
    .addOption(jsonOption())
    .action(async (path, flags) => (await import('../run.ts')).runCommand(path, flags));

  const produce = program
    .command('produce')
    .description('write the rows of a file to a Kafka topic')
    .argument('<DATA>', 'a file, a folder or a glob')
    .requiredOption('--topic <topic>', 'the topic, which is created if it is missing')
    .option('--rate <n>', 'at most this many records a second', wholeNumber(1))
    .option('--key <column>', "the column to use as each record's key")
    .option('--repeat <n>', 'go through the data this many times', wholeNumber(1), 1)
    .addOption(
      new Option('--as <format>', 'how to write each record')
        .choices(['json', 'csv', 'avro', 'protobuf'])
        .default('json'),
    )
    .option('--schema-file <file>', 'for Avro and Protobuf: write bare records in this schema, with no Schema Registry')
    .option('--message <name>', 'for Protobuf: the message to write, if the schema has several')
    .option('--schema-version <n|latest>', "write in this version of the topic's registered schema", schemaVersion)
    .addOption(brokersOption())
    .addOption(jsonOption())
    .action(async (path, flags) => (await import('../produce.ts')).produceCommand(path, flags));
  addDataOptions(produce);
}
