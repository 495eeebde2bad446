import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { cached, fingerprint, run } from '../../deploy/local/index.ts';

const HELM_VERSION = 'v4.3.2';
/** No optimisation and no debug information: these tools run for a second, and compiling them takes minutes. */
const QUICK_BUILD = ['-gcflags=all=-N -l -dwarf=false', '-ldflags=-s -w'];

/** Helm, built from its Go module on first use. */
export async function helmBinary(): Promise<string> {
  const folder = await cached(`helm-${HELM_VERSION}`, (draft) =>
    run('go', ['install', ...QUICK_BUILD, `helm.sh/helm/v4/cmd/helm@${HELM_VERSION}`], {
      cwd: draft,
      env: { ...process.env, GOBIN: draft, CGO_ENABLED: '0' },
    }),
  );
  return join(folder, 'helm');
}

/** A program that loads a compose file with the library that Docker Compose uses, and prints it as JSON. */
export async function composeParser(): Promise<string> {
  const source = join(import.meta.dirname, 'compose-parser');
  const version = fingerprint(join(source, 'main.go'), join(source, 'go.mod'));
  const folder = await cached(`compose-parser-${version}`, (draft) => {
    cpSync(source, draft, { recursive: true });
    return run('go', ['build', ...QUICK_BUILD, '-o', 'compose-parser', '.'], {
      cwd: draft,
      env: { ...process.env, CGO_ENABLED: '0' },
    });
  });
  return join(folder, 'compose-parser');
}
