export { Daemon, dataFolder } from './daemon.ts';
export { cached, fingerprint, kafkaClassPath, MissingTool, mavenJars, onPath, requireTool, run } from './fetch.ts';
export * from './kafka.ts';
export * from './ports.ts';
export * from './redis.ts';
