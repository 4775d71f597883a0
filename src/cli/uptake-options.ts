import type { Command } from './command.js';

/** For the commands that add what was observed to what they estimate. */
export const LOGS = {
  logs: {
    type: 'string',
    array: true,
    describe: 'Access logs, to see who has fetched what; - is standard input',
  },
} as const;

/** yargs drops a lone "-" from a list without a word, unless it is told to take unknown flags for values. */
export function withStandardInput(command: Command): Command {
  return {
    ...command,
    declare(parser) {
      if (process.argv.includes('-')) {
        parser.parserConfiguration({
          'parse-numbers': false,
          'parse-positional-numbers': false,
          'dot-notation': false,
          'unknown-options-as-args': true,
        });
      }
      return command.declare(parser);
    },
  };
}
