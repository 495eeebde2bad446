import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import serveStatic from '@fastify/static';
import type { FastifyInstance } from 'fastify';
import { PACKAGE_ROOT } from '../../libs/process/index.ts';

const POLICY = "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'";
const STATIC = join(PACKAGE_ROOT, 'services/console/static');
const SCRIPTS = join(PACKAGE_ROOT, 'dist/services/console');
/** One module that imports nothing, so a browser can run it as it is. See services/console/preact.ts. */
const PREACT = createRequire(import.meta.url).resolve('preact');

/** The page and its files hold no data, so they need no token. The page asks for one when the API does. */
export async function addConsole(server: FastifyInstance): Promise<void> {
  await server.register(async (scope) => {
    scope.addHook('onRoute', (route) => {
      route.config = { ...route.config, access: 'public' };
    });
    scope.addHook('onSend', async (_request, reply) => {
      reply.headers({ 'content-security-policy': POLICY, 'x-content-type-options': 'nosniff' });
    });
    await scope.register(serveStatic, { root: [STATIC, SCRIPTS], prefix: '/console/', index: false });
    scope.get('/console/preact.js', (_request, reply) => reply.sendFile(basename(PREACT), dirname(PREACT)));
    scope.get('/', (_request, reply) => reply.sendFile('index.html', STATIC));
  });
}
