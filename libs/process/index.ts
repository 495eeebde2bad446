export { tuneHeapForStreams } from './heap.ts';
export { createLogger, type LogFormat } from './logger.ts';
export { askParent, neverOutliveParent, parentLogger, serveParent } from './subprocess/child.ts';
export { memoryLimit } from './subprocess/memory.ts';
export { Subprocess, SubprocessEnded, type SubprocessOptions } from './subprocess/parent.ts';
export { countSubprocesses } from './subprocess/usage.ts';
export { runThread, serveThread } from './threads.ts';
export { PACKAGE_ROOT, VERSION } from './version.ts';
