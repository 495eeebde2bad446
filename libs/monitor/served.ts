export type ModelRole = 'primary' | 'canary' | 'shadow';

/** A version, as a stream uses it. */
export interface ServedVersion {
  readonly role: ModelRole;
  readonly name: string;
  readonly version: number;
}

export function servedKey({ role, name, version }: ServedVersion): string {
  return `${role} ${name}/${version}`;
}
