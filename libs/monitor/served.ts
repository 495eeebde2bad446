export type ModelRole = 'primary' | 'canary' | 'shadow';

/** A model version, and its role in a stream. */
export interface ServedVersion {
  readonly role: ModelRole;
  readonly name: string;
  readonly version: number;
}

export function servedKey({ role, name, version }: ServedVersion): string {
  return `${role} ${name}/${version}`;
}
