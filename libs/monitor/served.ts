export type ModelRole = 'primary' | 'canary' | 'shadow';

/** A version, as a stream uses it. */
export interface Served {
  readonly role: ModelRole;
  readonly name: string;
  readonly version: number;
}

export function servedKey({ role, name, version }: Served): string {
  return `${role} ${name}/${version}`;
}
