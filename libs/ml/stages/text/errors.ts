/** A token pattern cannot be matched exactly as Python or Java does, in linear time. The message says what it has. */
export class PatternError extends Error {}

/** One text needs more work than a limit allows, so its rows fail. The message starts "over the limit of". */
export class TextTooLarge extends Error {}
