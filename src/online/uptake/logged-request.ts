/** One line of an access log, whatever its format. */
export interface LoggedRequest {
  readonly address: string;
  /** In milliseconds, though logs have whole seconds. */
  readonly time: number;
  readonly method: string;
  /** The path and the query, percent-encoded as the client sent them. */
  readonly target: string;
  readonly status: number;
  /** The bytes sent, with or without the headers. */
  readonly bytes?: number;
  readonly userAgent: string;
  /** Text in which the ETag of the answer stands, if it was logged. */
  readonly etag: string;
  /** Whether the whole answer was sent, if the log says. */
  readonly completed?: boolean;
}

/** Undefined for a line that is not in the format. */
export type LineParser = (line: string) => LoggedRequest | undefined;
