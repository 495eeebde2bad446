export { apiGuardOptions } from './guards.ts';
export { type Address, closeServer, createServer, listen, type ServerOptions } from './server.ts';
