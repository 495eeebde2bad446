import { Random } from '../../libs/core/index.ts';

export interface Passenger {
  PassengerId: number;
  Pclass: number;
  Name: string;
  Sex: string;
  Age: number | null;
  SibSp: number;
  Parch: number;
  Ticket: string;
  Fare: number;
  Cabin: string | null;
  Embarked: string;
}

const TEXT_INPUTS = ['Sex', 'Cabin', 'Embarked'];
const NUMBER_INPUTS = ['Pclass', 'Age', 'SibSp', 'Parch', 'Fare'];

const SYLLABLES = ['an', 'ber', 'car', 'dor', 'el', 'fin', 'gus', 'hal', 'ing', 'jo', 'kel', 'lun', 'mor', 'son'];

/** Made-up passengers with the Titanic table's 11 fields, and about its shares of classes, ports and gaps. */
export function* passengers(count: number, seed: number): Generator<Passenger> {
  const random = new Random(seed);
  const pick = <T>(choices: ArrayLike<T>): T => choices[random.below(choices.length)];
  const word = (): string => `${pick('BCDGHLMRSW')}${pick(SYLLABLES)}${pick(SYLLABLES)}`;
  for (let id = 0; id < count; id++) {
    const pclass = pick([1, 2, 3, 3]);
    const sex = pick(['male', 'male', 'female']);
    yield {
      PassengerId: id,
      Pclass: pclass,
      Name: `${word()}, ${sex === 'male' ? 'Mr.' : 'Mrs.'} ${word()}`,
      Sex: sex,
      Age: random.next() < 0.2 ? null : Math.round(2 * Math.abs(30 + 14 * random.gaussian())) / 2,
      SibSp: pick([0, 0, 0, 0, 0, 1, 1, 2, 3]),
      Parch: pick([0, 0, 0, 0, 0, 0, 1, 2]),
      Ticket: `${pick(['', '', 'PC ', 'A/5 '])}${random.below(400_000)}`,
      Fare: Math.round(1e4 * Math.exp(4.8 - 0.8 * pclass + 0.6 * random.gaussian())) / 1e4,
      Cabin: random.next() < 0.75 ? null : `${pick('ABCDEF')}${1 + random.below(24)}`,
      Embarked: pick('SSSSSSSCCQ'),
    };
  }
}

/** Training rows. The outcome is noisy and depends on every input, so that trees grow to their full depth. */
export function* labelledPassengers(count: number, seed: number): Generator<Passenger & { Survived: number }> {
  const random = new Random(seed + 1);
  for (const passenger of passengers(count, seed)) {
    const { Sex, Pclass, Age, SibSp, Parch, Fare, Cabin, Embarked } = passenger;
    const margin =
      (Sex === 'female' ? 3.2 - 0.8 * Pclass : -0.5 * Pclass) +
      Math.sin((Age ?? 30) / 6) +
      0.6 * Math.sin(3 * Math.log(Fare)) +
      0.3 * (Parch - SibSp) +
      (Cabin === null ? 0 : Cabin < 'D' ? 0.7 : -0.3) +
      (Embarked === 'C' ? 0.4 : 0);
    yield { ...passenger, Survived: Number(random.next() < 1 / (1 + Math.exp(-margin))) };
  }
}

/** A CSV file with a header, in which text is quoted and a null is an empty field. */
export function asCsv(rows: readonly Passenger[]): string {
  const line = (values: unknown[]): string =>
    `${values.map((value) => (value === null ? '' : JSON.stringify(value))).join()}\n`;
  return line(Object.keys(rows[0])) + rows.map((row) => line(Object.values(row))).join('');
}

const INDEXES = TEXT_INPUTS.map((name) => `${name}Index`);
const ONE_HOT = TEXT_INPUTS.map((name) => `${name}Vector`);

const INDEXING = [
  { type: 'FillNull', value: 0 },
  { type: 'StringIndexer', inputCols: TEXT_INPUTS, outputCols: INDEXES, handleInvalid: 'keep' },
];

export function boostedTrees(numRound: number, maxDepth: number): object[] {
  return [
    ...INDEXING,
    { type: 'VectorAssembler', inputCols: [...NUMBER_INPUTS, ...INDEXES], outputCol: 'features' },
    { type: 'XGBoostClassifier', labelCol: 'Survived', numRound, maxDepth },
  ];
}

export const LOGISTIC = [
  ...INDEXING,
  { type: 'OneHotEncoder', inputCols: INDEXES, outputCols: ONE_HOT, handleInvalid: 'keep' },
  { type: 'VectorAssembler', inputCols: [...NUMBER_INPUTS, ...ONE_HOT], outputCol: 'features' },
  { type: 'LogisticRegression', labelCol: 'Survived' },
];
