/** A signal that is raised by SIGINT or SIGTERM, so that work can end cleanly. A second one exits at once. */
export function shutdownSignal(): AbortSignal {
  const controller = new AbortController();
  const stop = (): void => {
    if (controller.signal.aborted) process.exit(1);
    controller.abort();
  };
  process.on('SIGINT', stop).on('SIGTERM', stop);
  return controller.signal;
}

/** Whatever hung may still hold the process open when its work has ended. A service must never be alive but stuck. */
export function exitSoon(): void {
  setTimeout(() => process.exit(), 1000).unref();
}
