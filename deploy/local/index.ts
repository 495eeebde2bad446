export type { Router } from './controller.ts';
export { Daemon, dataFolder } from './daemon.ts';
export { cached, fingerprint, MissingTool, mavenJars, onPath, redisBinary, requireTool, run } from './fetch.ts';
export * from './java.ts';
export * from './kafka.ts';
export * from './paths.ts';
export * from './ports.ts';
export * from './redis.ts';
export * from './releases.ts';
