import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../deploy/local/index.ts';

/** Makes an authority, and a certificate from it for 127.0.0.1 that serves either end. Gives the PEM files' paths. */
export async function makeCertificates(folder: string) {
  const openssl = (line: string) => run('openssl', line.split(' '), { cwd: folder });
  const newKey = '-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes';
  writeFileSync(join(folder, 'extensions'), 'subjectAltName=IP:127.0.0.1\n');
  await openssl(`req -x509 ${newKey} -keyout ca.key -out ca.pem -subj /CN=authority -days 2`);
  await openssl(`req ${newKey} -keyout key.pem -out request.pem -subj /CN=local`);
  await openssl('x509 -req -in request.pem -CA ca.pem -CAkey ca.key -out cert.pem -days 2 -extfile extensions');
  return { ca: join(folder, 'ca.pem'), cert: join(folder, 'cert.pem'), key: join(folder, 'key.pem') };
}
