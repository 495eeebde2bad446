/* The part of a regular expression's syntax that Python and Java share: choices, sequences and repeats. */
import { PatternError } from './errors.ts';

/** `Set` matches one character, and an `Anchor` none. */
export type TreeNode<Set extends { readonly type: 'set' }, Anchor> =
  | Set
  | { readonly type: 'anchor'; readonly at: Anchor }
  | { readonly type: 'sequence' | 'choice'; readonly items: readonly TreeNode<Set, Anchor>[] }
  | { readonly type: 'capture'; readonly item: TreeNode<Set, Anchor> }
  | {
      readonly type: 'repeat';
      readonly item: TreeNode<Set, Anchor>;
      readonly min: number;
      readonly max: number;
      readonly lazy: boolean;
    };

export function canBeEmpty(node: TreeNode<{ readonly type: 'set' }, unknown>): boolean {
  switch (node.type) {
    case 'set':
      return false;
    case 'anchor':
      return true;
    case 'sequence':
      return node.items.every(canBeEmpty);
    case 'choice':
      return node.items.some(canBeEmpty);
    case 'capture':
      return canBeEmpty(node.item);
    case 'repeat':
      return node.min === 0 || canBeEmpty(node.item);
  }
}

export abstract class PatternReader<Set extends { readonly type: 'set' }, Anchor> {
  readonly #source: string;
  readonly #quantifier: RegExp;
  #at = 0;

  /** `quantifier` is sticky. Its groups are an exact count, or else the least and the most. */
  constructor(source: string, quantifier: RegExp) {
    this.#source = source;
    this.#quantifier = quantifier;
  }

  /** A character, a class, an anchor or a group. */
  protected abstract atom(): TreeNode<Set, Anchor>;

  /** All that is left of the pattern. */
  protected whole(): TreeNode<Set, Anchor> {
    const root = this.choice();
    if (this.#at < this.#source.length) throw this.unreadable();
    return root;
  }

  protected choice(): TreeNode<Set, Anchor> {
    const items = [this.#sequence()];
    while (this.take(/\|/y)) items.push(this.#sequence());
    return items.length === 1 ? items[0] : { type: 'choice', items };
  }

  /** Moves past what a sticky expression matches here, if it does. */
  protected take(expected: RegExp): RegExpExecArray | undefined {
    expected.lastIndex = this.#at;
    const match = expected.exec(this.#source) ?? undefined;
    if (match) this.#at = expected.lastIndex;
    return match;
  }

  protected unreadable(): PatternError {
    return new PatternError(`is not valid at position ${this.#at}`);
  }

  #sequence(): TreeNode<Set, Anchor> {
    const items: TreeNode<Set, Anchor>[] = [];
    while (!this.take(/(?=[|)]|$)/y)) {
      if (this.take(this.#quantifier)) throw this.unreadable();
      items.push(this.#repeated(this.atom()));
    }
    return items.length === 1 ? items[0] : { type: 'sequence', items };
  }

  #repeated(item: TreeNode<Set, Anchor>): TreeNode<Set, Anchor> {
    const quantifier = this.take(this.#quantifier);
    if (!quantifier) return item;
    const [sign, exactly, least = exactly, most = exactly] = quantifier;
    const min = sign === '+' ? 1 : Number(least || 0);
    const max = sign === '?' ? 1 : Number(most || Number.POSITIVE_INFINITY);
    if (min > max) throw this.unreadable();
    if (this.take(/\+/y)) throw new PatternError('has a possessive quantifier');
    if (max > 1 && canBeEmpty(item)) throw new PatternError('repeats a part that can be empty');
    return { type: 'repeat', item, min, max, lazy: this.take(/\?/y) !== undefined };
  }
}
