export { Daemon, dataFolder } from './daemon.ts';
export { cached, fingerprint, MissingTool, mavenJars, onPath, requireTool, run } from './fetch.ts';
export * from './java.ts';
export * from './kafka.ts';
export * from './ports.ts';
export * from './proxy.ts';
export * from './redis.ts';
export * from './releases.ts';
