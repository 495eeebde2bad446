import { execFileSync } from 'node:child_process';
import { ROOT } from '../../deploy/local/index.ts';

export default function build() {
  execFileSync('npm', ['run', '--silent', 'build'], { cwd: ROOT, stdio: 'inherit' });
}
