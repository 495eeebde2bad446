import { parseDouble } from '../../../frame/index.ts';

/** A label as a number, so that 1, "1", "1.0" and true are one class. */
export function numberInLabel(label: string): number | undefined {
  const word = label.trim().toLowerCase();
  return word === 'true' ? 1 : word === 'false' ? 0 : parseDouble(label);
}

/** Finds a label's class by its text, or else by its number. `names` has, for each class, the labels that mean it. */
export function labelMatcher(names: readonly (readonly string[])[]): (label: string) => number | undefined {
  const byText = new Map<string, number>();
  const byNumber = new Map<number, number | undefined>();
  for (const [index, labels] of names.entries())
    for (const label of labels) {
      byText.set(label, index);
      const number = numberInLabel(label);
      // Of the classes "1" and "01", the label 1.0 is neither.
      if (number !== undefined)
        byNumber.set(number, byNumber.has(number) && byNumber.get(number) !== index ? undefined : index);
    }
  return (label) => {
    const number = byText.has(label) ? undefined : numberInLabel(label);
    return number === undefined ? byText.get(label) : byNumber.get(number);
  };
}
