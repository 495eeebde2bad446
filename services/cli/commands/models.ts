import { type Command, InvalidArgumentError } from 'commander';
import type { Registry } from '../../../libs/registry/index.ts';
import { addDataOptions } from '../data-options.ts';
import type * as Models from '../models.ts';
import { jsonOption, registryOption, tableOption, wholeNumber } from '../options.ts';
import type { Result } from '../output.ts';

function versionArgument(text: string): number | 'latest' {
  if (text === 'latest') return text;
  if (/^v?[1-9]\d{0,14}$/.test(text)) return Number(text.replace('v', ''));
  throw new InvalidArgumentError('Give a version number, or latest.');
}

type Work = (actions: typeof Models, registry: Registry) => Promise<Result>;

async function run(flags: Models.Flags, work: Work): Promise<void> {
  const actions = await import('../models.ts');
  await actions.print(flags, (registry) => work(actions, registry));
}

export function addModelsCommand(program: Command): void {
  const models = program
    .command('models')
    .description('list, inspect, compare, promote, roll back, export and delete models');
  const add = (name: string, description: string): Command =>
    models.command(name).description(description).addOption(registryOption()).addOption(jsonOption());
  const addMove = (name: string, description: string): Command =>
    add(name, description)
      .argument('<NAME>', "the model's name")
      .option('--alias <alias>', 'the alias to move', 'champion')
      .option('--expected <version>', 'fail unless the alias is now at this version', wholeNumber(1));

  add('list', 'list the models, with their aliases').action((flags) =>
    run(flags, (actions, registry) => actions.list(registry)),
  );

  add('show', "show a model's versions and history, or one version in detail")
    .argument('<MODEL>', 'a name, or one version: name@alias, name/3, name/latest')
    .action((model, flags) => run(flags, (actions, registry) => actions.show(registry, model)));

  addDataOptions(
    add('compare', 'measure two versions on the same rows, and say whether they differ by more than chance')
      .argument('<MODEL>', 'name (its champion), name@alias, name/3 or name/latest')
      .argument('<MODEL>', 'the version to compare with it')
      .argument('<DATA>', 'labelled rows that neither was trained on: a file, a folder or a glob')
      .option('--metric <name>', 'the metric that decides (default: positiveAreaUnderPR, accuracy or rmse)')
      .option('--positive <class>', "of two classes, the one to measure (default: the first version's)")
      .option(
        '--key <column>',
        "resample rows that share this together (default: a version's groupBy, or its windows' key)",
      )
      .option('--no-key', 'resample each row on its own')
      .option('--seed <n>', 'seeds the resampling', wholeNumber(0), 0)
      .addOption(tableOption("read a table from this, as of each row's time if it has history"))
      .action(async (first, second, data, flags) =>
        (await import('../compare.ts')).compareModels([first, second], data, flags),
      ),
  );

  addMove('promote', 'point an alias at a version')
    .argument('<VERSION>', 'a number, or latest', versionArgument)
    .option('--force', 'promote even a version whose inputs or outputs differ')
    .action((name, version, flags) =>
      run(flags, (actions, registry) => actions.promote(registry, name, version, flags)),
    );

  addMove('rollback', "undo an alias's last promotion").action((name, flags) =>
    run(flags, (actions, registry) => actions.rollback(registry, name, flags)),
  );

  add('export', 'write one version to a file, which `scoreline import` reads')
    .argument('<MODEL>', 'name (its champion), name@alias, name/3 or name/latest')
    .argument('<FILE>', 'the file to write')
    .action((model, file, flags) => run(flags, (actions, registry) => actions.exportTo(registry, model, file)));

  add('backup', 'write the whole registry to a file: models, aliases, history, streams and checkpoints')
    .argument('<FILE>', 'the file to write')
    .action(async (file, flags) => (await import('../models.ts')).backUp(flags, file));

  add('restore', 'fill an empty registry, in Redis or a folder, from a backup')
    .argument('<FILE>', 'a file that `models backup` wrote')
    .action(async (file, flags) => (await import('../models.ts')).restore(flags, file));

  add('delete', 'delete a whole model, one version, or an alias')
    .argument('<MODEL>', 'name (everything), name/3 (that version) or name@alias (only the alias)')
    .action((model, flags) => run(flags, (actions, registry) => actions.remove(registry, model)));
}
