import { join } from 'node:path';
import { mavenJars, requireTool } from './fetch.ts';

/** The releases of Apache Kafka that Scoreline is tested on: the oldest that it supports, and the last of each major. */
export const RELEASES = ['2.5.1', '2.8.2', '3.9.2', '4.4.0'] as const;
export const NEWEST = RELEASES[RELEASES.length - 1];

/** What the stack starts unless it is told otherwise. */
export const DEFAULT_RELEASE = releaseNamed(process.env.SCORELINE_TEST_KAFKA || NEWEST);

/** `2.8` stands for the tested release of that line. Any full version number is taken as it is. */
export function releaseNamed(name: string): string {
  const release = /^\d+\.\d+\.\d+$/.test(name) ? name : RELEASES.findLast((known) => known.startsWith(`${name}.`));
  if (release) return release;
  throw new Error(`Kafka ${name} is not known. Give a full version number, or one of ${RELEASES.join(', ')}.`);
}

export function isAtLeast(release: string, line: string): boolean {
  return release.localeCompare(line, 'en', { numeric: true }) >= 0;
}

export function usesZooKeeper(release: string = DEFAULT_RELEASE): boolean {
  return !isAtLeast(release, '3.3');
}

/** The Java class path of a release's broker and clients. The newest also has kafka-tools. */
export async function kafkaClassPath(release: string = NEWEST): Promise<string> {
  requireTool('java', 'Kafka needs Java 17 or later.');
  const flags = [`-Dkafka.version=${release}`, ...(release === NEWEST ? ['-Ptools'] : [])];
  return join(await mavenJars(`kafka-${release}`, join(import.meta.dirname, 'pom.xml'), flags), '*');
}
