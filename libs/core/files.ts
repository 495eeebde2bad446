import { open, rm } from 'node:fs/promises';

/** Whether the operating system gave this error, with one of these codes. */
export function isErrno(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException | undefined)?.code ?? '');
}

/** The operation's result, or undefined if its file or folder does not exist. */
export async function unlessMissing<T>(operation: Promise<T>): Promise<T | undefined> {
  try {
    return await operation;
  } catch (error) {
    if (isErrno(error, 'ENOENT')) return undefined;
    throw error;
  }
}

/** Writes a file and flushes it to the disk. A write that fails leaves no file. */
export async function writeDurably(path: string, content: string | Uint8Array): Promise<void> {
  const file = await open(path, 'w');
  try {
    await file
      .writeFile(content)
      .then(() => file.datasync())
      .finally(() => file.close());
  } catch (error) {
    // On a full disk, the partial file would take the last of the space. The write's error is the one to report.
    await rm(path, { force: true }).catch(() => {});
    throw error;
  }
}

/** Makes the names in a folder survive a power cut. Does nothing where folders cannot be synced, as on Windows. */
export async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  try {
    const folder = await open(path, 'r');
    await folder.sync().finally(() => folder.close());
  } catch (error) {
    if (!isErrno(error, 'EISDIR', 'EINVAL', 'EPERM', 'ENOTSUP')) throw error;
  }
}
