import { type Command, Option } from 'commander';
import { addDataOptions } from '../data-options.ts';
import {
  addDecisionOptions,
  brokersOption,
  jsonOption,
  nameList,
  registryOption,
  tableOption,
  thresholdOption,
  wholeNumber,
} from '../options.ts';

export function addDataCommands(program: Command): void {
  const add = (name: string, description: string): Command =>
    program.command(name).description(description).addOption(jsonOption());
  const keep = (what: string): Option => new Option('--keep <A,B>', what).argParser(nameList);
  const MODEL = ['<MODEL>', 'name (its champion), name@alias, name/3 or name/latest'] as const;
  const DATA = ['<DATA>', 'a file, a folder or a glob'] as const;

  const commands = [
    add('describe', 'show the columns of a data set: types, nulls and ranges')
      .argument(...DATA)
      .addOption(
        new Option('--corr [method]', 'add the correlation matrix').choices(['pearson', 'spearman']).preset('pearson'),
      )
      .action(async (data, flags) => (await import('../describe.ts')).describe(data, flags)),

    addDecisionOptions(add('train', 'fit a pipeline and publish it as the next version'))
      .argument('<SPEC|DATA>', 'a pipeline spec or, with --label, the data to choose a pipeline for')
      .option('--label <column>', 'the column to predict; the chosen spec is saved for editing')
      .addOption(
        new Option('--task <task>', 'with --label: override the guess').choices(['classification', 'regression']),
      )
      .option(
        '--key <column>',
        'with --label: add history features for each value of this column; repeat it for more keys',
        (key: string, earlier: string[] = []) => [...earlier, key],
      )
      .option('--time <column>', 'with --label: order history by this column, and hold out the latest rows')
      .option('--data <DATA>', "train on this in place of the spec's data.path")
      .option('--name <name>', "the model's name")
      .option('--alias <alias>', 'move this alias to the new version')
      .option('--force', 'move it even if the inputs or outputs differ')
      .option('--once', 'with trainOn: learn what is there now, publish and exit')
      .option('--reset', 'with trainOn: forget what has been learned, and start again')
      .addOption(registryOption())
      .addOption(brokersOption())
      .action(async (path, flags) => (await import('../train.ts')).train(path, flags)),

    add('prepare', "write the rows as a spec's cleaning stages leave them")
      .argument('<SPEC>', 'a pipeline spec')
      .requiredOption('--out <folder>', 'where to write')
      .option('--data <DATA>', "read this in place of the spec's data.path")
      .addOption(new Option('--split <side>', "only one side of the spec's split").choices(['train', 'test']))
      .option('--files <n>', 'how many files to write', wholeNumber(1, 99_999), 1)
      .addOption(keep('write only these columns'))
      .addOption(new Option('--as <format>', 'the format to write').choices(['csv', 'jsonl', 'json']).default('csv'))
      .action(async (path, flags) => (await import('../train.ts')).prepare(path, flags)),

    add('evaluate', 'measure a model on labelled data')
      .argument(...MODEL)
      .argument(...DATA)
      .addOption(thresholdOption())
      .addOption(tableOption("read a table from this, as of each row's time if it has history"))
      .addOption(registryOption())
      .action(async (model, data, flags) => (await import('../evaluate.ts')).evaluateModel(model, data, flags)),

    add('score', 'print a prediction for each row, one JSON record a line')
      .argument(...MODEL)
      .argument(...DATA)
      .addOption(keep('input or computed columns to carry into each prediction'))
      .option('--explain <N|all>', 'give this many inputs as the reasons for each prediction', (text) =>
        text === 'all' ? text : wholeNumber(1)(text),
      )
      .addOption(thresholdOption())
      .addOption(tableOption('read a table from this, in place of the rows in the model'))
      .addOption(registryOption())
      .action(async (model, data, flags) => (await import('../score.ts')).scoreData(model, data, flags)),
  ];
  for (const command of commands) addDataOptions(command);
}
