import { type Command, InvalidArgumentError, Option } from 'commander';
import { addDataOptions, namesAndTypes } from '../data-options.ts';
import { addDecisionOptions, jsonOption, nameList, registryOption } from '../options.ts';

function anyNumber(text: string): number {
  if (text.trim() !== '' && (text.toLowerCase() === 'nan' || !Number.isNaN(Number(text)))) return Number(text);
  throw new InvalidArgumentError('Give a number.');
}

const FORMATS = `
Formats, which are told by their content:
  scikit-learn  a pickle, joblib or skops file, which is read and never run
  MLflow        a model's folder, or its zip
  ONNX          one file, from PyTorch, Keras, CatBoost or any other exporter
  Spark         a saved model's folder, or its zip
  XGBoost       JSON, UBJSON or the old binary format, or in a pickle
  LightGBM      its text file, or in a pickle
  Scoreline     a version from \`scoreline models export\`

In a chain, each takes the output of the one before:
  scoreline import scaler.pkl model.pkl --name fraud`;

export function addImportCommand(program: Command): void {
  const command = program
    .command('import')
    .description('publish a model from scikit-learn, MLflow, ONNX, Spark, XGBoost or LightGBM')
    .argument(
      '<PATH...>',
      "a model's file, folder or zip, or an exported version; several are a chain, such as a scaler and a model",
    )
    .requiredOption('--name <name>', "the model's name")
    .option('--alias <alias>', 'move this alias to the new version')
    .option('--force', 'move it even if the inputs or outputs differ')
    .option('--pick <key>', 'for a pickle that holds a dict or a list: the key or the position of the model')
    .option('--classes <A,B>', "names for a classifier's classes, in the order of its probabilities", nameList)
    .option('--data <DATA>', 'measure the model on this, and keep it as the baseline for drift')
    .option('--label <column>', "the column that holds the label (default: DATA's one obvious candidate)")
    .option('--features <A,B>', 'names for the features of a model that has none', nameList)
    .option('--missing <number>', 'for XGBoost: the value that stood for missing in training', anyNumber)
    .option(
      '--categories <file>',
      "YAML or JSON that lists each categorical feature's categories, in the order of their codes",
    )
    .option(
      '--types <A:type,…>',
      'for Spark: the types of inputs that SQL, an Imputer or a FeatureHasher reads',
      namesAndTypes,
    )
    .addOption(
      new Option('--output-kind <kind>', 'for ONNX: what the output means, if the graph does not show it').choices([
        'value',
        'probability',
        'logits',
        'reconstruction',
        'columns',
      ]),
    )
    .option('--output-name <name>', 'for ONNX: the output to predict from, of several')
    .option('--allow-missing', 'for ONNX: pass missing values to the model, which is known to handle them')
    .option('--verify <DATA EXPECTED...>', "publish only if it gives the source library's predictions for DATA")
    .option(
      '--tolerance <number>',
      'the difference that --verify allows (default: 1e-9, or 1e-6 for XGBoost)',
      anyNumber,
    )
    .addOption(registryOption())
    .addOption(jsonOption())
    .addHelpText('after', FORMATS)
    .action(async (paths, flags) => (await import('../import.ts')).importCommand(paths, flags));
  addDataOptions(addDecisionOptions(command));
}
