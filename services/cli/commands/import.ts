import { type Command, InvalidArgumentError } from 'commander';
import { addDataOptions, namesAndTypes } from '../data-options.ts';
import { jsonOption, nameList, registryOption } from '../options.ts';

function anyNumber(text: string): number {
  if (text.trim() !== '' && (text.toLowerCase() === 'nan' || !Number.isNaN(Number(text)))) return Number(text);
  throw new InvalidArgumentError('Give a number.');
}

export function addImportCommand(program: Command): void {
  const command = program
    .command('import')
    .description('publish a model that Spark, XGBoost or LightGBM saved')
    .argument('<PATH>', "a Spark model's folder or zip, an XGBoost or LightGBM file, or an exported version")
    .requiredOption('--name <name>', "the model's name")
    .option('--alias <alias>', 'move this alias to the new version')
    .option('--force', 'move it even if the inputs or outputs differ')
    .option('--features <A,B>', 'names for the features of a model that has none', nameList)
    .option('--missing <number>', 'for XGBoost: the value that stood for missing in training', anyNumber)
    .option(
      '--categories <file>',
      "YAML or JSON that lists each categorical feature's categories, in the order of their codes",
    )
    .option('--types <A:type,…>', 'for Spark: the types of inputs that SQL or an Imputer reads', namesAndTypes)
    .option('--verify <DATA EXPECTED...>', "publish only if it gives the source library's predictions for DATA")
    .option(
      '--tolerance <number>',
      'the difference that --verify allows (default: 1e-9, or 1e-6 for XGBoost)',
      anyNumber,
    )
    .addOption(registryOption())
    .addOption(jsonOption())
    .action(async (path, flags) => (await import('../import.ts')).importCommand(path, flags));
  addDataOptions(command);
}
