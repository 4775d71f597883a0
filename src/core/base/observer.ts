/** How the library tells its caller what is going on. It never prints. */
export interface Observer {
  /** Something that a person should read, though the work goes on. */
  warn?(message: string): void;
  /** The step under way. Each call replaces the last. */
  progress?(message: string): void;
}
