/* The one rule by which the names in files, records and requests are matched to the fields that are asked for. */
import { quote } from '../../core/index.ts';
import { type FieldRequest, nameKey } from '../frame.ts';

/** How well a name fits its field. Of several names that fit one field, the lowest wins. */
export const Fit = { exact: 0, otherCase: 1, near: 2 } as const;
export type Fit = (typeof Fit)[keyof typeof Fit];

/** A name apart from case, spaces, `_` and `-`. Between digits those still count, since `x_1_2` is not `x_12`. */
export function nearKey(name: string): string {
  return nameKey(name.normalize()).replace(/[\s_\u200b-]+/g, (gap, at: number, whole: string) =>
    /\d/.test(whole.charAt(at - 1)) && /\d/.test(whole.charAt(at + gap.length)) ? '_' : '',
  );
}

export function twoNamesFit(field: string, one: string, another: string): string {
  return `${quote(one)} and ${quote(another)} could both be ${quote(field)}. Give that name to one of them`;
}

export interface Match {
  /** The field's place among those that were asked for. */
  readonly slot: number;
  readonly fit: Fit;
}

/** Finds the field that a name is for. */
export class NameMatcher {
  readonly #fields: readonly FieldRequest[];
  readonly #byKey = new Map<string, number>();
  /** Undefined where a name would fit several fields, and so fits none. */
  readonly #byNearKey = new Map<string, number | undefined>();

  constructor(fields: readonly FieldRequest[]) {
    this.#fields = fields;
    const alike = new Map<string, number[]>();
    for (const [slot, { name }] of fields.entries()) {
      if (this.#byKey.has(nameKey(name))) continue;
      this.#byKey.set(nameKey(name), slot);
      const key = nearKey(name);
      if (key !== '') alike.get(key)?.push(slot) ?? alike.set(key, [slot]);
    }
    for (const [key, slots] of alike) {
      const inputs = slots.filter((slot) => fields[slot].input);
      const [one, another] = inputs.length > 0 ? inputs : slots;
      this.#byNearKey.set(key, another === undefined ? one : undefined);
    }
  }

  match(name: string): Match | undefined {
    const slot = this.#byKey.get(nameKey(name));
    if (slot !== undefined) return { slot, fit: this.#fields[slot].name === name ? Fit.exact : Fit.otherCase };
    const near = this.nearField(name);
    return near === undefined ? undefined : { slot: near, fit: Fit.near };
  }

  /** The one field that the name nearly fits, even if it is another field's own name. */
  nearField(name: string): number | undefined {
    return this.#byNearKey.get(nearKey(name));
  }

  /**
   * For each field, the names that fit it best: none, one, or several that are equally near, which is an error. A name can
   * serve two fields, as when `itemCount` is kept beside the input `item_count`.
   */
  spellings(names: readonly string[]): string[][] {
    const own = new Map(names.map((name) => [nameKey(name), name]));
    const exact = new Set(names);
    const near = new Map<number | undefined, string[]>();
    for (const name of names) {
      const slot = this.nearField(name);
      near.get(slot)?.push(name) ?? near.set(slot, [name]);
    }
    return this.#fields.map(({ name }) => {
      const found = exact.has(name) ? name : own.get(nameKey(name));
      return found === undefined ? (near.get(this.#byKey.get(nameKey(name))) ?? []) : [found];
    });
  }
}
