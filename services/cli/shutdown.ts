/** A signal that is aborted by SIGINT or SIGTERM, so that work can end cleanly. A second such signal exits at once. */
export function shutdownSignal(): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => {
    if (controller.signal.aborted) process.exit(1);
    controller.abort();
  };
  process.on('SIGINT', stop).on('SIGTERM', stop);
  return controller.signal;
}

/** Exits after a second, in case something hung holds the process open. A service must never be alive but stuck. */
export function exitSoon(): void {
  setTimeout(() => process.exit(), 1000).unref();
}
