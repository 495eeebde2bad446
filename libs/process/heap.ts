import { setFlagsFromString } from 'node:v8';

/**
 * Tunes garbage collection for a scorer, which has a small heap and many large, short-lived buffers. V8 counts those
 * towards the next full collection, and by default runs several a second, for a quarter of all the processor time.
 * This lets the heap grow by V8's own largest step, so that quick collections of young objects free the buffers first.
 */
export function tuneHeapForStreams(): void {
  setFlagsFromString('--heap-growing-percent=300');
}
